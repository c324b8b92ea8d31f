"""The one style of figures that are meant for a paper."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from hybridtts.runtime.files import atomic_path
from hybridtts.synthesis.display.plots import COLOURS

# In inches: 86 and 178 mm, one column and both of an IEEE page.
SINGLE_COLUMN, DOUBLE_COLUMN = 3.39, 7.0
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)), (0, (2, 2.5)))
_MARKERS = "os^DvPX"  # one more than the colours, so that 42 series all differ
_STYLE: dict[str, Any] = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],  # both come with Matplotlib
    "mathtext.fontset": "stix",
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 8,
    "figure.labelsize": 8,
    "pdf.fonttype": 42,  # TrueType: publishers refuse Type 3
    "axes.prop_cycle": cycler(color=COLOURS) + cycler(linestyle=_DASHES),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "errorbar.capsize": 2,
    "image.cmap": "cividis",  # its lightness only rises
    "legend.frameon": False,
    "legend.handlelength": 3,
    "legend.columnspacing": 1.2,
    "savefig.dpi": 300,
}


@contextmanager
def paper_style() -> Iterator[None]:
    """Draw inside this block, or in a function that it decorates. Your rcParams then come back."""
    with matplotlib.style.context(_STYLE, after_reset=True):
        yield


@paper_style()
def paper_panels(
    rows: int = 1,
    columns: int = 1,
    width: float = SINGLE_COLUMN,
    height: float | None = None,
    **subplots: Any,
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes row by row, whose curves differ in dashes as well as in colour.

    Sizes are in inches. Other keywords, such as `sharex`, go to Matplotlib's `subplots`.
    """
    figure = Figure((width, height or 0.8 + 1.5 * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **subplots).ravel())


def series_look(index: int) -> dict[str, Any]:
    """The colour, dashes and marker of a series of measured points, as keywords of `plot`."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
    }


@paper_style()
def legend_outside(figure: Figure, title: str | None = None) -> None:
    """One legend for all the panels, above them, in as many columns as the width allows."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    for rows in range(1, len(entries) + 1):
        columns = -(-len(entries) // rows)
        legend = figure.legend(
            entries.values(), entries, loc="outside upper center", ncols=columns, title=title
        )
        if columns == 1 or legend.get_window_extent().width < 0.98 * figure.bbox.width:
            return
        legend.remove()


@paper_style()
def save_figure(figure: Figure, folder: Path, name: str) -> None:
    """Write `name`.pdf and `name`.png. The same figure always gives the same bytes."""
    unstamped: dict[str, dict[str, Any]] = {
        "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
        "png": {"Software": None},
    }
    for suffix, metadata in unstamped.items():
        with atomic_path(folder / f"{name}.{suffix}") as scratch:
            figure.savefig(scratch, format=suffix, metadata=metadata)
        figure.set_layout_engine("none")  # the layout is slow to find, and serves both
