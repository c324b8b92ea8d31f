"""What a figure shows, as plain numbers that can be saved and drawn again."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field
from typing import Any, Literal

import numpy as np
from torch import Tensor

from hybridtts.voice import Segment

Numbers = Sequence[float] | Tensor | np.ndarray
# A `level` has one point, and is drawn across its panel. `faint` curves share a name.
Look = Literal["line", "marked", "points", "faint", "level"]


@dataclass(frozen=True)
class Curve:
    """`low` and `high`, if there are any, give each point an interval."""

    name: str
    x: list[float]
    y: list[float]
    look: Look = "line"
    low: list[float] = field(default_factory=list)
    high: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class Panel:
    """One pair of axes.

    Attributes:
        ticks: names for some values of x, in place of the numbers.
        marks: named vertical lines.
        systems: turns the panel on its side, with x counting these rows from the top.
        segments: phones and natural spans to draw behind curves over seconds.
        waveform: samples whose spectrogram lies behind the curves.
    """

    x_label: str
    y_label: str
    curves: list[Curve]
    _: KW_ONLY
    title: str = ""
    log_x: bool = False
    ticks: list[tuple[float, str]] = field(default_factory=list)
    marks: dict[str, float] = field(default_factory=dict)
    systems: list[str] = field(default_factory=list)
    segments: Sequence[Segment] = ()
    frame_shift_s: float = 0.0
    waveform: list[float] = field(default_factory=list)
    sample_rate: int = 0


@dataclass(frozen=True)
class Chart:
    """Panels, row by row. It is one column of a page wide, or both if it is `wide`."""

    panels: list[Panel]
    columns: int = 1
    wide: bool = False
    legend: bool = True

    def to_json(self) -> str:
        """A gap in a curve is null."""
        strict = json.loads(json.dumps(asdict(self)), parse_constant=lambda _: None)
        return json.dumps(strict, ensure_ascii=False, separators=(",", ":")) + "\n"

    @classmethod
    def from_json(cls, text: str) -> "Chart":
        def curve(saved: dict[str, Any]) -> Curve:
            saved.update({key: numbers(saved[key]) for key in ("x", "y", "low", "high")})
            return Curve(**saved)

        def panel(saved: dict[str, Any]) -> Panel:
            segments = [Segment(**own) for own in saved["segments"]]
            saved.update(curves=list(map(curve, saved["curves"])), segments=segments)
            return Panel(**saved)

        chart = json.loads(text)
        return cls(**chart | {"panels": list(map(panel, chart["panels"]))})

    def rows(self) -> list[dict[str, Any]]:
        """The plotted numbers, with a row for each value of x and a column for each curve."""
        rows: dict[tuple[str, float], dict[str, Any]] = {}
        for panel in self.panels:
            above = [panel.title, panel.y_label] if len(self.panels) > 1 else []
            for number, curve in enumerate(panel.curves):
                name = f"{curve.name} {number}" if curve.look == "faint" else curve.name
                heading = ": ".join(filter(None, [*above, name])) or panel.y_label
                for side, values in (("", curve.y), (", low", curve.low), (", high", curve.high)):
                    for x, value in zip(curve.x, values, strict=False):
                        first = {panel.x_label: panel.systems[int(x)] if panel.systems else x}
                        rows.setdefault((panel.x_label, x), first)[heading + side] = value
        return list(rows.values())


def numbers(values: Numbers) -> list[float]:
    """To seven figures, which is all that float32 holds."""
    array = values.detach().cpu().numpy() if isinstance(values, Tensor) else values
    return [float(f"{x:.7g}") if math.isfinite(x) else math.nan for x in np.asarray(array, float)]


def curves(x: Numbers, by_name: Mapping[str, Numbers], look: Look = "line") -> list[Curve]:
    return [Curve(name, numbers(x), numbers(y), look) for name, y in by_name.items()]


def lines(
    x_label: str,
    x: Numbers,
    y_label: str,
    by_name: Mapping[str, Numbers],
    look: Look = "line",
    **panel: Any,
) -> Chart:
    """One panel of curves."""
    return stacked(x_label, x, {y_label: by_name}, look, **panel)


def stacked(
    x_label: str,
    x: Numbers,
    by_label: Mapping[str, Mapping[str, Numbers]],
    look: Look = "line",
    *,
    wide: bool = False,
    **panel: Any,
) -> Chart:
    """A panel of curves for each y label, one above another."""
    panels = [Panel(x_label, y, curves(x, own, look), **panel) for y, own in by_label.items()]
    return Chart(panels, wide=wide)


def dots(names: Sequence[str], by_label: Mapping[str, Numbers], heading: str = "System") -> Chart:
    """A panel for each label, side by side, with a point for each name."""
    rows = range(len(names))
    panels = [
        Panel(heading, label, curves(rows, {"": own}, "points"), systems=list(names))
        for label, own in by_label.items()
    ]
    return Chart(panels, len(panels), wide=len(panels) > 1)
