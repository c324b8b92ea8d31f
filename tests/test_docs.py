"""The manual's examples run, and its links lead somewhere."""

import doctest
import os
import re
import shlex
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def commands(page):
    """Those that call hybridtts, but not those that install it, need a shell or serve a page."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    words = [shlex.split(line, comments=True) for line in lines]
    called = (own for own in words if own[:1] == ["hybridtts"])
    return [own[1:] for own in called if "|" not in own and own[1] != "explore"]


@pytest.mark.parametrize(
    "page", ["../README", "building", "explorer", "generation", "pipelines", "text", "vocoders"]
)
def test_examples_run(page, cli, small, tmp_path):
    page = f"docs/{page}.md"
    (tmp_path / "CORPUS").symlink_to(small)
    (tmp_path / "IN.wav").symlink_to(small / "wavs" / "synthetic_0001.wav")
    for arguments in commands(page):
        if "language=tr" not in arguments or find_spec("zeyrek"):
            cli(*arguments)
    for code in blocks(page, "python"):
        exec(code, {})
    assert commands(page) or blocks(page, "python")


def test_the_worked_example_adds_a_method(cli, tmp_path, monkeypatch):
    page = "docs/extending.md"
    (tmp_path / "mine/generation").mkdir(parents=True)
    (tmp_path / "widen.py").write_text(blocks(page, "python")[0])
    (tmp_path / "mine/generation/widen.yaml").write_text(blocks(page, "yaml")[0])
    monkeypatch.syspath_prepend(tmp_path)
    arguments = shlex.split(blocks(page, "sh")[0])[2:]
    cli(*arguments)
    cli(*arguments[:-1], "generation.gain=1", "-o", "plain.wav")
    assert (tmp_path / "wide.wav").read_bytes() != (tmp_path / "plain.wav").read_bytes()


def test_the_differentiable_vocoder_works_as_shown():
    (example,) = blocks("docs/devices.md", "python")
    exec(example, {})


def test_the_aligned_corpus_loads_as_shown(small, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "CORPUS").symlink_to(small)
    exec(blocks("docs/extending.md", "python")[1], {})
    assert "'spectrum': 39" in capsys.readouterr().out


def test_docstring_examples_hold():
    files = [file for file in ROOT.glob("hybridtts/**/*.py") if b">>>" in file.read_bytes()]
    names = [".".join(file.relative_to(ROOT).with_suffix("").parts) for file in files]
    results = [doctest.testmod(import_module(name)) for name in names]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = Path(os.path.normpath(page.parent / file)) if file else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings]
            assert anchor in slugs, link
