"""Plots of a recording's glottal cycles."""

from collections.abc import Sequence

import numpy as np
import torch
from matplotlib.figure import Figure
from torch import Tensor

from hybridtts.errors import require
from hybridtts.glottal import LF, WORKING_RATE, GlottalCycles, GlottalSource
from hybridtts.glottal.cycles import integrated
from hybridtts.synthesis.display import plots

_CYCLES_IN_DETAIL = 6


def source_overview(
    speech: np.ndarray, source: GlottalSource, cycles: GlottalCycles, span: Sequence[float] | None
) -> Figure:
    """Speech at the working rate, its trusted cycles' shapes, and the fit over `span` in seconds.

    By default the span is about the strongest cycle.
    """
    seconds = len(speech) / WORKING_RATE
    require(
        span is None or 0 <= span[0] < min(span[1], seconds),
        f"--span must be a start and an end within the recording's {seconds:.2f} s",
    )
    figure, (wave, shapes, flow, derivative) = plots.panels(4, size=(10, 9))
    wave.plot(np.arange(len(speech)) / WORKING_RATE, speech, color="0.6", linewidth=0.4)
    wave.plot(source.closures, torch.zeros_like(source.closures), "|", markersize=5)
    wave.set(xlabel="s", ylabel="speech, and its closures")
    lf, times = cycles.lf[cycles.trusted], source.closures[cycles.trusted]
    curves = {"OQ": lf.oq, "SQ": lf.sq, "RQ": lf.rq, "Rd": lf.rd}
    plots.draw_curves(shapes, times, curves, linestyle="", marker=".", markersize=3)
    shapes.sharex(wave)
    shapes.set(xlabel="s", yscale="log", ylim=(0.005, 12))
    shapes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, markerscale=3)
    flow.set(xlabel="s", ylabel="flow")
    derivative.set(xlabel="s", ylabel="flow derivative")
    if len(source.closures):
        start, end = span or _strongest(source, cycles.lf)
        wave.axvspan(start, min(end, seconds), color="0.9", zorder=0)
        both = _with_model(source, cycles.lf)
        plots.draw_curves(flow, *_cut({k: integrated(v) for k, v in both.items()}, start, end))
        plots.draw_curves(derivative, *_cut(both, start, end))
        flow.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def strongest_fits(source: GlottalSource, cycles: LF) -> tuple[Tensor, dict[str, Tensor]]:
    """Times in seconds about the strongest cycle, and the estimated and fitted source there.

    `cycles` is what `source.fit()` gives. The pair returned is the x and curves of `draw_curves`.
    """
    return _cut(_with_model(source, cycles), *_strongest(source, cycles))


def _with_model(source: GlottalSource, cycles: LF) -> dict[str, Tensor]:
    return {"inverse filtered": source.derivative, "LF model": source.modelled(cycles)}


def _strongest(source: GlottalSource, cycles: LF) -> tuple[float, float]:
    middle = int(cycles.ee.argmax())
    closure, reach = float(source.closures[middle]), float(source.periods[middle])
    return closure - reach * _CYCLES_IN_DETAIL / 2, closure + reach * _CYCLES_IN_DETAIL / 2


def _cut(signals: dict[str, Tensor], start: float, end: float) -> tuple[Tensor, dict[str, Tensor]]:
    times = torch.arange(max(map(len, signals.values()))).double() / WORKING_RATE
    shown = (times >= start) & (times <= end)
    return times[shown], {name: signal[shown] for name, signal in signals.items()}
