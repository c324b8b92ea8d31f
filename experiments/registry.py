"""The list of figures. A module in a paper's folder adds to it with `@figure(name)`."""

import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from experiments.charts import Chart
from experiments.comparisons import side_by_side
from experiments.scores import Scores
from experiments.study import Study

Maker = TypeVar("Maker", bound=Callable[..., Any])
Charter = Callable[[Scores], Chart]
_JUDGES = side_by_side("panel", "wer")


@dataclass(frozen=True)
class Entry:
    """A figure.

    Attributes:
        source: the figure whose saved data it is drawn from: itself, unless it is a `view`.
        maker: measures that data, as a `Chart` or as `Scores`.
        chart: what is drawn of scores.
        systems: if given, `maker` takes one of these at a time, and processes can share them.
    """

    caption: str
    source: str
    maker: Callable[..., Any] | None = None
    chart: Charter = _JUDGES
    systems: Callable[[Study], Sequence[str]] | None = None

    def measure(self, study: Study, system: str | None = None) -> Chart | Scores:
        assert self.maker is not None
        if self.systems is None:
            return self.maker(study)
        return {
            own: self.maker(study, own) for own in ([system] if system else self.systems(study))
        }


_entries: dict[str, Entry] = {}


def figure(
    name: str, chart: Charter = _JUDGES, systems: Callable[[Study], Sequence[str]] | None = None
) -> Callable[[Maker], Maker]:
    """Register a figure as `paper-number`. Its docstring's first line is its caption."""

    def register(maker: Maker) -> Maker:
        _entries[name] = Entry(_caption(maker), name, maker, chart, systems)
        return maker

    return register


def view(name: str, of: str) -> Callable[[Charter], Charter]:
    """Register a figure that is drawn from another's scores."""

    def register(chart: Charter) -> Charter:
        _entries[name] = Entry(_caption(chart), of, chart=chart)
        return chart

    return register


def all_figures() -> dict[str, Entry]:
    for module in pkgutil.walk_packages([str(Path(__file__).parent)], "experiments."):
        if module.name.count(".") > 1:
            import_module(module.name)
    return dict(sorted(_entries.items()))


def paper_of(name: str) -> str:
    return name.partition("-")[0]


def _caption(function: Callable[..., Any]) -> str:
    return (function.__doc__ or "\n").splitlines()[0]
