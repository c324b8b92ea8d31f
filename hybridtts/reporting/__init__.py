"""What people look at: TensorBoard logs, plots, run folders and listening tests."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hybridtts.reporting.tables import markdown, write_csv

if TYPE_CHECKING:
    from hybridtts.reporting.glottal_plot import strongest_fits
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
    "draw_curves",
    "draw_segments",
    "draw_spectrogram",
    "legend_below",
    "markdown",
    "panels",
    "progress_bars",
    "strongest_fits",
    "write_csv",
]
_OUTSIDE_PLOTS = {"progress_bars": "runtime.parallel", "strongest_fits": "reporting.glottal_plot"}


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that a command that only prints a table needs no Matplotlib.
    if name in __all__:
        module = _OUTSIDE_PLOTS.get(name, "synthesis.display.plots")
        return getattr(import_module(f"hybridtts.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
