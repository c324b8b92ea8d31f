"""Plots of a sweep. Every point is one system: the keys off the axes choose its line and panel."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.transforms import ScaledTranslation

from hybridtts.evaluation import Estimate
from hybridtts.reporting import style
from hybridtts.reporting.labels import Label, measure_label, setting_label
from hybridtts.reporting.sweeps.jobs import System
from hybridtts.reporting.sweeps.summary import OVERSHOOT_NOTE, Summary
from hybridtts.reporting.tables import rounded
from hybridtts.synthesis.display.plots import literal

Named = Iterator[tuple[str, Figure]]

_LAMBDA0, _THETA = "generation.lambda0", "generation.theta"
_MOST_LINES, _MOST_ROWS = 6, 4
_DODGE_INCHES, _CHARACTERS_AN_INCH, _CELL_INCHES = 0.05, 17, 0.62
_MISSING = Estimate(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class _Quantity:
    """What a plot shows, for each system that has it. A difference has a line at zero."""

    label: Label
    points: Mapping[System, Estimate]
    difference_from: str = ""

    @classmethod
    def of(
        cls, measure: str, found: Mapping[System, Mapping[str, Estimate]], baseline: str = ""
    ) -> "_Quantity":
        points = {system: own[measure] for system, own in found.items() if measure in own}
        return cls(measure_label(measure), points, baseline)

    @property
    def keys(self) -> list[str]:
        return list(next(iter(self.points)).values) if self.points else []


def sweep_figures(summary: Summary, measure: str) -> Named:
    """Named plots of a measure. Draw them inside `paper_style`."""
    means = _Quantity.of(measure, summary.means)
    level = {x: {measure: Estimate(0, 0, 0)} for x in means.points if x is summary.baseline}
    gains = _Quantity.of(measure, summary.differences | level, summary.baseline_text())
    if {_LAMBDA0, _THETA} <= set(means.keys):
        yield from _heat_maps("lambda0_theta", means, summary.overshooting)
        if measure != "variance_ratio":
            ratios = _Quantity.of("variance_ratio", summary.means)
            yield from _heat_maps("lambda0_theta_variance_ratio", ratios, summary.overshooting)
    sizes = _Quantity.of("footprint_mb", summary.means)
    if key := _size_key(sizes):
        yield from _curves("quality_footprint", means, key, sizes)
    for key in means.keys:
        name = re.sub(r"\W", "_", key)
        yield from _curves(name, means, key)
        if len(gains.points) > 1:
            yield from _curves(f"{name}_difference", gains, key)


def _size_key(sizes: _Quantity) -> str | None:
    """The key that moves the footprint most, if any moves it."""

    def reach(key: str) -> float:
        lines = _split(list(sizes.points), [other for other in sizes.keys if other != key])
        return max(float(np.ptp([sizes.points[x].mean for x in line])) for line in lines.values())

    return max((key for key in sizes.keys if reach(key) > 0), key=reach, default=None)


def _curves(name: str, quantity: _Quantity, key: str, sizes: _Quantity | None = None) -> Named:
    """Along `key`, or along the `sizes` that it gives."""
    systems = [x for x in quantity.points if sizes is None or x in sizes.points]
    levels, others = _levels(systems, key), [other for other in quantity.keys if other != key]
    counts = {other: len(_levels(systems, other)) for other in others}
    by = sorted((x for x in others if counts[x] <= _MOST_LINES), key=lambda x: -counts[x])[:1]
    lines, scale = list(_split(systems, by)), quantity.label.scale
    numeric = sizes is not None or all(_is_number(x.values[key]) for x in systems)
    panels = _split(systems, [other for other in others if other not in by])
    for page_name, figure, page in _pages(name, panels, 3):
        for axes, members in page:
            for line, own in _split(members, by).items():
                # A level that the line lacks leaves a gap in it.
                at = {system.text(key): system for system in own}
                row = [at.get(level) for level in levels]
                if sizes is not None:
                    row = [*sorted(own, key=lambda system: sizes.points[system].mean)]
                    x = [sizes.points[system].mean for system in row if system]
                else:
                    x = [*levels.values()] if numeric else [*range(len(levels))]
                y = [astuple(quantity.points[own] if own else _MISSING) for own in row]
                _draw_line(axes, x, scale * np.array(y).T, line, lines, joined=numeric)
            if quantity.difference_from:
                axes.axhline(0, color="0.5", linewidth=0.5, linestyle="-", zorder=0)
            axes.margins(x=0.04 + 0.015 * len(lines))
            if sizes is None:
                _mark_levels(axes, levels, numeric)
            axes.set_xlabel(_typeset(sizes.label if sizes else setting_label(key)))
        y_label = f"{quantity.label}"
        if quantity.difference_from:
            y_label += f",\nless {quantity.difference_from}"
        figure.supylabel(_typeset(y_label), multialignment="center")
        if by:
            style.legend_outside(figure)
        yield page_name, figure


def _draw_line(
    axes: Axes, x: Sequence[float], y: np.ndarray, line: str, lines: Sequence[str], joined: bool
) -> None:
    """`y` is (3, N): the means, and the ends of their intervals."""
    index, (mean, low, high) = lines.index(line), y
    look = style.series_look(index)
    if not joined:
        look["linestyle"] = "none"
    errors = np.abs([mean - low, high - mean])
    drawn = axes.errorbar(x, mean, errors, label=_typeset(line), elinewidth=0.6, **look)
    # Lines stand a little apart, or their intervals would hide each other.
    inches = _DODGE_INCHES * (index - (len(lines) - 1) / 2)
    shift = ScaledTranslation(inches, 0, axes.figure.dpi_scale_trans)
    for artist in drawn.get_children():
        artist.set_transform(axes.transData + shift)


def _mark_levels(axes: Axes, levels: Mapping[str, float], numeric: bool) -> None:
    places = list(levels.values()) if numeric else list(range(len(levels)))
    if numeric and min(places) > 0 and max(places) >= 100 * min(places):
        axes.set_xscale("log")
    elif not numeric:
        texts = [_typeset(fill(level, 24)) for level in levels]
        axes.set_xticks(places, texts)
        if sum(map(len, levels)) > 24:
            axes.set_xticklabels(texts, rotation=30, ha="right", rotation_mode="anchor")
        axes.set_xlim(-0.5, len(levels) - 0.5)
    elif min(np.diff(places), default=1) >= np.ptp(places) / 10:
        axes.set_xticks(places, list(levels))


def _heat_maps(name: str, quantity: _Quantity, marked: frozenset[System]) -> Named:
    """λ0 by θ, on one scale of colours. The `marked` cells are pink, and have no say in it."""
    systems, label = list(quantity.points), quantity.label
    if not systems:
        return
    lambdas, thetas = list(_levels(systems, _LAMBDA0)), list(_levels(systems, _THETA))
    values = [quantity.points[system].mean for system in systems if system not in marked]
    shade = Normalize(min(values, default=0), max(values, default=1))
    texts = rounded(quantity.points, label)
    panels = _split(systems, [key for key in quantity.keys if key not in (_LAMBDA0, _THETA)])
    width = 0.5 + _CELL_INCHES * len(lambdas)
    across = max(int(style.DOUBLE_COLUMN // width), 1)
    for page_name, figure, page in _pages(name, panels, across, 0.4 + 0.36 * len(thetas), width):
        for axes, members in page:
            grid = np.full((len(thetas), len(lambdas)), np.nan)
            for system in members:
                cell = thetas.index(system.text(_THETA)), lambdas.index(system.text(_LAMBDA0))
                mean, *ends = texts[system]
                if system in marked:
                    mean, corner = f"{mean}*", (cell[1] - 0.5, cell[0] - 0.5)
                    axes.add_patch(Rectangle(corner, 1, 1, color="mistyrose", linewidth=0))
                else:
                    grid[cell] = quantity.points[system].mean
                text = f"{mean}\n({', '.join(ends)})" if ends else mean
                colour = "white" if shade(grid[cell]) < 0.5 else "black"
                size = min(7, 7 * style.DOUBLE_COLUMN / width)
                axes.text(*cell[::-1], text, ha="center", va="center", color=colour, size=size)
            edges = (np.arange(len(own) + 1) - 0.5 for own in (lambdas, thetas))
            axes.pcolormesh(*edges, grid, norm=shade)
            axes.set_xticks(range(len(lambdas)), map(_typeset, lambdas))
            axes.set_yticks(range(len(thetas)), map(_typeset, thetas))
            axes.set_xlabel(_typeset(setting_label(_LAMBDA0)))
        figure.supylabel(str(setting_label(_THETA)))
        figure.suptitle(_typeset(label))
        if any(system in marked for _, members in page for system in members):
            figure.supxlabel(OVERSHOOT_NOTE, size=7)
        yield page_name, figure


def _pages(
    name: str,
    panels: Mapping[str, list[System]],
    across: int,
    panel_height: float = 1.6,
    panel_width: float = 2.2,
) -> Iterator[tuple[str, Figure, list[tuple[Axes, list[System]]]]]:
    """Titled panels on shared axes, in as many figures as they need."""
    titles = list(panels)
    across = 2 if len(titles) == 4 and across == 3 else min(across, len(titles))
    wide = across * panel_width > style.SINGLE_COLUMN
    width = style.DOUBLE_COLUMN if wide else style.SINGLE_COLUMN
    size = across * _MOST_ROWS
    for number, first in enumerate(range(0, len(titles), size), 1):
        own = titles[first : first + size]
        rows = math.ceil(len(own) / across)
        height = 0.6 + rows * panel_height
        figure, axes = style.paper_panels(rows, across, width, height, sharex=True, sharey=True)
        for panel, title in zip(axes, own, strict=False):
            panel.set_title(_typeset(fill(title, int(_CHARACTERS_AN_INCH * width / across))))
            panel.tick_params(labelbottom=True)
        for spare in axes[len(own) :]:
            spare.remove()
        page = [(panel, panels[title]) for panel, title in zip(axes, own, strict=False)]
        yield name if number == 1 else f"{name}_{number}", figure, page


def _split(systems: Sequence[System], keys: Sequence[str]) -> dict[str, list[System]]:
    """By their values of the keys, in order, under titles that give those values."""
    parts: dict[str, list[System]] = {}
    for system in sorted(systems, key=lambda system: [_order(system, key) for key in keys]):
        parts.setdefault(", ".join(map(system.setting, keys)), []).append(system)
    return parts


def _levels(systems: Sequence[System], key: str) -> dict[str, float]:
    """A key's values in order, by their text."""
    return {x.text(key): x.values[key] for x in sorted(systems, key=lambda x: _order(x, key))}


def _order(system: System, key: str) -> tuple[bool, float, str]:
    value = system.values[key]
    return (False, value, "") if _is_number(value) else (True, 0, system.text(key))


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _typeset(text: object) -> str:
    return literal(text).replace("₀", "$_0$")  # the font has no subscripts
