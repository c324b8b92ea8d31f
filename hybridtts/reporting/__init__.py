"""What people look at: TensorBoard logs, plots, run folders and listening tests."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hybridtts.reporting.labels import Label, measure_label
from hybridtts.reporting.tables import EstimateRow, EstimateTable, markdown, write_csv

if TYPE_CHECKING:
    from hybridtts.reporting.glottal_plot import strongest_fits
    from hybridtts.reporting.own_writer import log_trace, log_trajectories
    from hybridtts.reporting.style import (
        DOUBLE_COLUMN,
        SINGLE_COLUMN,
        legend_outside,
        paper_panels,
        paper_style,
        save_figure,
        series_look,
    )
    from hybridtts.runtime.parallel import progress_bars
    from hybridtts.synthesis.display.plots import (
        COLOURS,
        draw_curves,
        draw_segments,
        draw_spectrogram,
        legend_below,
        panels,
    )

__all__ = [
    "COLOURS",
    "DOUBLE_COLUMN",
    "SINGLE_COLUMN",
    "EstimateRow",
    "EstimateTable",
    "Label",
    "draw_curves",
    "draw_segments",
    "draw_spectrogram",
    "legend_below",
    "legend_outside",
    "log_trace",
    "log_trajectories",
    "markdown",
    "measure_label",
    "panels",
    "paper_panels",
    "paper_style",
    "progress_bars",
    "save_figure",
    "series_look",
    "strongest_fits",
    "write_csv",
]
_OUTSIDE_PLOTS = {"progress_bars": "runtime.parallel", "strongest_fits": "reporting.glottal_plot"}
_OUTSIDE_PLOTS |= dict.fromkeys(("log_trace", "log_trajectories"), "reporting.own_writer")
_OUTSIDE_PLOTS |= dict.fromkeys(
    (
        "DOUBLE_COLUMN",
        "SINGLE_COLUMN",
        "legend_outside",
        "paper_panels",
        "paper_style",
        "save_figure",
        "series_look",
    ),
    "reporting.style",
)


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a command that only prints a table needs no Matplotlib.
    if name in __all__:
        module = _OUTSIDE_PLOTS.get(name, "synthesis.display.plots")
        return getattr(import_module(f"hybridtts.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
