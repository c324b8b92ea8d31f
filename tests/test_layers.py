import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]


def source(module, name):
    is_module = ROOT.joinpath(*module.split("."), f"{name}.py").exists()
    return f"{module}.{name}" if is_module else module


def imports():
    """Each module's imports from the package, those inside functions included."""
    graph = {}
    for file in (ROOT / "hybridtts").rglob("*.py"):
        name = ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        nodes = [n for n in ast.walk(ast.parse(file.read_bytes())) if isinstance(n, ast.ImportFrom)]
        graph[name] = {source(n.module, alias.name) for n in nodes for alias in n.names}
        graph[name] = {module for module in graph[name] if module.startswith("hybridtts.")}
    return graph


def test_packages_import_only_from_those_above_them_in_the_docs():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8").partition("## What")[0]
    order = re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)
    assert set(order) == {file.parent.name for file in ROOT.glob("hybridtts/*/__init__.py")}
    for module, imported in imports().items():
        own = module.partition(".")[2].partition(".")[0]
        for other in {name.split(".")[1] for name in imported} & set(order):
            assert own in ("", "__main__") or order.index(other) <= order.index(own), (
                module,
                other,
            )


def test_modules_import_in_no_cycle():
    graph = imports()
    assert set(TopologicalSorter(graph).static_order()) >= set(graph)
