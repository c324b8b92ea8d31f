"""A chart on paper, in the style that `hybridtts collect` has too."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from experiments.charts import Chart, Curve, Panel
from hybridtts.reporting import (
    DOUBLE_COLUMN,
    SINGLE_COLUMN,
    draw_segments,
    draw_spectrogram,
    legend_outside,
    paper_panels,
    paper_style,
    series_look,
)

# What the others are measured against is black and solid, like a curve with no name.
_REFERENCES = ("natural", "recordings")
_MOST_MARKERS, _MOST_STATES = 40, 50
_ROW_INCHES, _PANEL_INCHES = 0.16, 1.35


@paper_style()
def draw(chart: Chart) -> Figure:
    rows, systems = len(chart.panels) // chart.columns, chart.panels[0].systems
    height = 0.6 + (_ROW_INCHES * len(systems) if systems else _PANEL_INCHES * rows + 0.2)
    plot, axes = paper_panels(
        rows, chart.columns, DOUBLE_COLUMN if chart.wide else SINGLE_COLUMN, height
    )
    every = dict.fromkeys(c.name for panel in chart.panels for c in panel.curves if c.name)
    names = [name for name in every if name not in _REFERENCES]
    for number, (panel, own) in enumerate(zip(chart.panels, axes, strict=True)):
        for curve in panel.curves:
            _draw_curve(
                own, curve, _look(curve, names, len(every) - len(names)), sideways=bool(systems)
            )
        if systems:
            _label_rows(own, panel, named=number == 0)
        else:
            below = chart.panels[number + chart.columns :][:1]
            _label(own, panel, with_x=not below or below[0].x_label != panel.x_label)
    if chart.legend and len(every) > 1:
        legend_outside(plot)
    return plot


def drawn(plot: Figure) -> list[object]:
    """What a figure shows and how, without the ticks and pixels that Matplotlib's versions vary."""

    def written(text: Text) -> object:
        return text.get_text(), text.get_fontsize(), text.get_fontfamily()

    found: list[object] = [plot.get_size_inches().round(2).tolist()]
    found += [written(text) for legend in plot.legends for text in legend.get_texts()]
    for axes in plot.axes:
        found += [axes.get_xscale(), axes.get_yscale(), axes.get_title("left"), len(axes.patches)]
        found += map(written, [axes.xaxis.label, axes.yaxis.label, *axes.texts])
        for line in axes.lines:
            points = np.asarray(line.get_xydata(), float).round(4).tolist()
            look = line.get_color(), line.get_linestyle(), line.get_marker(), line.get_linewidth()
            found.append((points, look))
    return found


def _look(curve: Curve, names: list[str], references: int) -> dict[str, Any]:
    if curve.name in names:
        number = names.index(curve.name)
        look = series_look(number) | {"linestyle": series_look(number + references)["linestyle"]}
    else:
        look = series_look(0) | {"color": "0.7" if curve.look == "faint" else "black"}
    if curve.look == "faint":
        look |= {"linewidth": 0.4}
    if curve.look == "points":
        crowded = len(curve.x) > _MOST_MARKERS
        return look | {"linestyle": "none"} | ({"markersize": 1.8} if crowded else {})
    return look if curve.look == "marked" else look | {"marker": "none"}


def _draw_curve(axes: Axes, curve: Curve, look: dict[str, Any], sideways: bool) -> None:
    x, y = np.array(curve.x), np.array(curve.y)
    if curve.look == "level":
        axes.axhline(y[0], label=curve.name, **look | {"linewidth": 0.6})
        for ends in zip(curve.low, curve.high, strict=True):
            axes.axhspan(*ends, color="0.9", linewidth=0, zorder=0)
        return
    axes.plot(*((y, x) if sideways else (x, y)), label=curve.name, **look)
    if curve.low:
        bars = axes.hlines if sideways else axes.vlines
        bars(x, curve.low, curve.high, color=look["color"], linewidth=0.7)


def _label_rows(axes: Axes, panel: Panel, named: bool) -> None:
    rows = range(len(panel.systems))
    axes.set_yticks(rows, panel.systems if named else [""] * len(rows))
    axes.set(xlabel=panel.y_label, ylim=(len(rows) - 0.5, -0.5))
    axes.grid(axis="y", color="0.92", linewidth=0.5)
    axes.locator_params(axis="x", nbins=4)


def _label(axes: Axes, panel: Panel, with_x: bool) -> None:
    if panel.waveform:
        draw_spectrogram(axes, np.array(panel.waveform), panel.sample_rate)
        axes.images[0].set_cmap("Greys")
    if panel.segments:
        draw_segments(axes, panel.segments, panel.frame_shift_s)
        if len(panel.segments) > _MOST_STATES:
            axes.collections[-2].remove()  # the states' boundaries; the phones' stay
    for height, (name, x) in enumerate(panel.marks.items()):
        axes.axvline(x, color="0.7", linewidth=0.5, zorder=0)
        axes.text(
            x, 1.03 + 0.12 * (height % 2), name, ha="center", transform=axes.get_xaxis_transform()
        )
    if panel.ticks:
        axes.set_xticks(*zip(*panel.ticks, strict=True))
    if panel.log_x:
        axes.set_xscale("log")
    axes.set(xlabel=panel.x_label if with_x else "", ylabel=panel.y_label)
    axes.set_title(panel.title, loc="left")
