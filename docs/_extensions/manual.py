"""What the built manual adds to its pages, which are plain Markdown in the repository."""

import os
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

from sphinx.application import Sphinx

_ROOT = Path(__file__).parents[2]
_PACKAGES = (
    "", "voice", "building", "editing", "generation", "glottal", "vocoders", "text", "corpus",
    "models", "selection", "synthesis", "alignment", "evaluation", "reporting",
    "reporting.listening", "cli",
)  # fmt: skip
_FROM_THE_TOP = {
    "README.md": "overview",
    "CONTRIBUTING.md": "contributing",
    "NOTICES.md": "notices",
}
_NOTEBOOK = "---\nfile_format: mystnb\nkernelspec: {name: python3, display_name: Python 3}\n---\n"


def _as_notebook(page: str, name: str) -> str:
    page = page.replace("```python\n", "```{code-cell} ipython3\n")
    page = page.replace("```sh\n", "```{code-cell} ipython3\n%%bash\n")
    title, _, rest = page.partition("\n")
    offer = f"This page is also {{nb-download}}`a notebook <{name}.ipynb>`."
    return f"{_NOTEBOOK}{title}\n\n{offer}\n{rest}"


def _reference() -> str:
    """Each name once, in the first package that exports it."""
    sections, seen = [], set()
    for package in (f"hybridtts.{own}".strip(".") for own in _PACKAGES):
        module = import_module(package)
        exported = {name: getattr(module, name) for name in module.__all__}
        names = [name for name, own in exported.items() if (name, id(own)) not in seen]
        seen |= {(name, id(own)) for name, own in exported.items()}
        entries = (_entry(f"{package}.{name}", exported[name]) for name in names)
        sections.append(f"\n## {package}\n\n{module.__doc__}\n\n{''.join(entries)}")
    return "".join(sections)


def _entry(name: str, value: object) -> str:
    if not callable(value):
        return f"```{{eval-rst}}\n.. py:data:: {name}\n   :value: {value!r}\n```\n"
    if not isinstance(value, type):
        return f"```{{eval-rst}}\n.. autofunction:: {name}\n```\n"
    listed = (_ROOT / "tests/public_interface.txt").read_text(encoding="utf-8")
    public = set(re.findall(rf"^{re.escape(name)}\.(\w+)$", listed, re.MULTILINE))
    members = f"   :members: {', '.join(sorted(public))}\n   :undoc-members:\n" if public else ""
    return f"```{{eval-rst}}\n.. autoclass:: {name}\n{members}```\n"


def _samples(app: Sphinx) -> str:
    voice, folder = os.environ.get("HYBRIDTTS_DOCS_VOICE"), Path(app.outdir, "audio")
    command = [sys.executable, str(_ROOT / "scripts/make_samples.py"), "-o", str(folder)]
    subprocess.run([*command, *(["-v", voice] if voice else [])], check=True)
    table = (folder / "index.html").read_text(encoding="utf-8").replace('src="', 'src="audio/')
    return f"\n```{{raw}} html\n{table}\n```\n"


def _from_the_top(name: str) -> str:
    """A page from the repository's top folder, with its links made to start from this one."""
    (file,) = (file for file, own in _FROM_THE_TOP.items() if own == name)
    page = (_ROOT / file).read_text(encoding="utf-8").replace("](docs/", "](")
    for other, own in _FROM_THE_TOP.items():
        page = page.replace(f"]({other})", f"]({own}.md)")
    page = re.sub(r"\[([^\]]+)\]\(([^)]+\.mp3)\)", r"{download}`\1 <\2>`", page)
    return page.replace("[LICENSE](LICENSE)", "{download}`LICENSE <../LICENSE>`")


def _prepare(app: Sphinx, name: str, source: list[str]) -> None:
    page = source[0]
    for file, own in _FROM_THE_TOP.items():
        page = page.replace(f"{'../' * (name.count('/') + 1)}{file})", f"/{own}.md)")
    if name.startswith("tutorials/"):
        page = _as_notebook(page, Path(name).name)
    elif name in _FROM_THE_TOP.values():
        page = _from_the_top(name)
    elif name == "api":
        page += _reference()
    elif name == "samples":
        page += _samples(app)
    source[0] = page


def setup(app: Sphinx) -> None:
    app.connect("source-read", _prepare)
