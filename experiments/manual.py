"""The manual's tables and pictures, made from the data in `docs/scores/`."""

import re
from pathlib import Path

from PIL import Image

from experiments.drawing import draw
from experiments.pictures import chart_of, picture_digest
from experiments.registry import all_figures
from experiments.scores import SENTENCES
from experiments.study import Study
from experiments.tables import figures_of, with_tables
from experiments.texts import read_text
from hybridtts.reporting import paper_style

PAGES = ("README.md", "docs/results.md")
SCORES, PICTURES = "docs/scores", "docs/figures"
_DOTS_AN_INCH = 200
_RUSSIAN_UTTERANCES = 300
# Its nine voices each analyse their corpus anew, and STRAIGHT takes about as long as the speech.
_CABRAL_UTTERANCES = 600


def manual_figures(root: Path) -> list[str]:
    """Those that the pages use, in their order. A script measures any that is not listed."""
    used = (name for page in PAGES for name in figures_of(read_text(root / page)))
    return [name for name in dict.fromkeys([*used, *_pictures(root)]) if name in all_figures()]


def manual_study(name: str, study: Study) -> Study:
    """The corpus and sentences that the manual gives a figure."""
    if name.startswith("demiroglu"):
        return study.on_data("festvox-ru", language="ru").shortened(_RUSSIAN_UTTERANCES)
    woman = study.on_data("arctic_slt", SENTENCES)
    woman.male_corpus = study.male_corpus
    if name.startswith("cabral"):
        woman.learnt_from = _CABRAL_UTTERANCES
    return woman


def outdated(root: Path) -> list[Path]:
    """The pages and pictures that are not what the saved data and the code now give."""
    pages = [root / page for page in PAGES]
    found = [p for p in pages if with_tables(read_text(p), root / SCORES) != read_text(p)]
    for name in _pictures(root):
        chart, path = chart_of(root / SCORES, name), root / PICTURES / f"{name}.png"
        if _stamp(path) != picture_digest(draw(chart), chart):
            found.append(path)
    return found


def refresh(root: Path) -> list[Path]:
    """Make those again."""
    paths = outdated(root)
    for path in paths:
        if path.suffix == ".md":
            path.write_text(with_tables(read_text(path), root / SCORES), encoding="utf-8")
        else:
            plot = draw(chart := chart_of(root / SCORES, path.stem))
            stamp = {"Comment": picture_digest(plot, chart), "Software": None}
            with paper_style():
                plot.savefig(path, dpi=_DOTS_AN_INCH, metadata=stamp)
    return paths


def _pictures(root: Path) -> list[str]:
    text = "".join(read_text(root / page) for page in PAGES)
    shown = dict.fromkeys(re.findall(r"figures/([\w.-]+)\.png\)", text))
    return [name for name in shown if name in all_figures()]


def _stamp(path: Path) -> str | None:
    if not path.is_file():
        return None
    with Image.open(path) as image:
        return image.info.get("Comment")
