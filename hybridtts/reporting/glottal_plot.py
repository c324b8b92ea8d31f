"""Plots of a recording's glottal cycles."""

import numpy as np
import torch
from matplotlib.figure import Figure
from torch import Tensor

from hybridtts.glottal import LF, GlottalSource
from hybridtts.glottal.inverse import WORKING_RATE
from hybridtts.synthesis.display import plots

_CYCLES_IN_DETAIL = 6


def source_overview(speech: np.ndarray, source: GlottalSource, cycles: LF) -> Figure:
    """Speech at the working rate with its closures, the cycles' shapes, and a few of the fits."""
    figure, (wave, shapes, detail) = plots.panels(3, size=(10, 7))
    wave.plot(np.arange(len(speech)) / WORKING_RATE, speech, color="0.6", linewidth=0.4)
    wave.plot(source.closures, torch.zeros_like(source.closures), "|", markersize=5)
    wave.set(xlabel="s", ylabel="speech, and its closures")
    curves = {"OQ": cycles.oq, "SQ": cycles.sq, "RQ": cycles.rq, "Rd": cycles.rd}
    plots.draw_curves(shapes, source.closures, curves, linestyle="", marker=".", markersize=3)
    shapes.sharex(wave)
    shapes.set(xlabel="s", yscale="log", ylim=(0.005, 12))
    shapes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=3)
    detail.set(xlabel="s", ylabel="flow derivative")
    if len(source.closures):
        plots.draw_curves(detail, *strongest_fits(source, cycles))
        detail.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def strongest_fits(source: GlottalSource, cycles: LF) -> tuple[Tensor, dict[str, Tensor]]:
    """Times in seconds about the strongest cycle, and the estimated and fitted source there.

    `cycles` is what `source.fit()` gives. The pair returned is the x and curves of `draw_curves`.
    """
    middle, reach = int(cycles.ee.argmax()), _CYCLES_IN_DETAIL / 2
    edges = source.closures[middle] + torch.tensor([-reach, reach]) * source.periods[middle]
    index = torch.arange(*(edges * WORKING_RATE).long().clamp(0, len(source.derivative)).tolist())
    times = index.double() / WORKING_RATE
    owner = torch.searchsorted(source.closures, times).clamp(max=len(source.closures) - 1)
    cycle, before = cycles[owner], times - source.closures[owner]
    fitted = cycle.waveform((cycle.te + before)[:, None])[:, 0]
    fitted[(before < -cycle.t0) | (before > 0)] = torch.nan
    return times, {"inverse filtered": source.derivative[index], "LF model": fitted}
