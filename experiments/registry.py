"""The list of figures. A module in a paper's folder adds to it with `@figure(name)`."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from experiments.study import Study
from hybridtts.files import atomic_path, write_text
from hybridtts.reporting.tables import markdown, write_csv

_LONGEST_TABLE = 60


@dataclass(frozen=True)
class Result:
    """A plot and the numbers in it."""

    plot: Figure
    rows: list[dict[str, Any]]

    def save(self, folder: Path, name: str) -> None:
        write_csv(folder / f"{name}.csv", self.rows)
        if len(self.rows) <= _LONGEST_TABLE:
            write_text(folder / f"{name}.md", markdown(self.rows))
        for suffix in ("pdf", "png"):
            with atomic_path(folder / f"{name}.{suffix}") as scratch:
                self.plot.savefig(scratch, format=suffix, dpi=130)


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
