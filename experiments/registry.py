"""The list of figures. A module in a paper's folder adds to it with `@figure(name)`."""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from textwrap import fill
from typing import Any

from matplotlib.figure import Figure

from experiments.claims import reported_for
from experiments.study import Measured, Study
from experiments.verdicts import SUFFIX, save_scores
from hybridtts.reporting import markdown, write_csv

_LONGEST_TABLE, _NOTE_WIDTH = 60, 120


@dataclass(frozen=True)
class Result:
    """A plot, the numbers in it, and any scores by sentence, from which verdicts are derived."""

    plot: Figure
    rows: list[dict[str, Any]]
    by_sentence: Mapping[str, Measured] = field(default_factory=dict)

    def save(self, folder: Path, name: str) -> None:
        write_csv(folder / f"{name}.csv", self.rows)
        if self.by_sentence:
            save_scores(folder / f"{name}{SUFFIX}", self.by_sentence)
        notes = [f"In the paper. {note}" for note in reported_for(name)]
        if len(self.rows) <= _LONGEST_TABLE:
            page = "\n".join([markdown(self.rows), *(f"{note}\n" for note in notes)])
            (folder / f"{name}.md").write_text(page, encoding="utf-8")
        if notes:
            self.plot.supxlabel("\n".join(fill(note, _NOTE_WIDTH) for note in notes), size=7)
        for suffix in ("pdf", "png"):
            self.plot.savefig(folder / f"{name}.{suffix}", dpi=130)


Maker = Callable[[Study], Result]
_makers: dict[str, Maker] = {}


def figure(name: str) -> Callable[[Maker], Maker]:
    """Register a figure as `paper-number`. Its docstring's first line is its caption."""

    def register(maker: Maker) -> Maker:
        _makers[name] = maker
        return maker

    return register


def all_figures() -> dict[str, Maker]:
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], "experiments."):
        if module.name.count(".") > 1:
            import_module(module.name)
    return dict(sorted(_makers.items()))
