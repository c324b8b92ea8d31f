"""§2: cepstra of a frame's amplitude and phase, and what the phase is worth."""

import torch

from experiments.drawing import as_rows, copies, decibels
from experiments.registry import Result, figure
from experiments.study import Study
from hybridtts.dsp.harmonics import wrapped
from hybridtts.reporting import plots
from hybridtts.vocoders import Mrcc, Sinusoidal, World
from hybridtts.vocoders.harmonic.lines import Lines
from hybridtts.vocoders.harmonic.recorded_phase import PHASE_BAND_HZ


@figure("sorin-1")
def one_frame(study: Study) -> Result:
    """The loudest frame's lines, with the MRCC amplitude and WMRCC phase fitted to them."""
    (samples, *_), layout = study.recordings
    features, measured = Mrcc().analyze(samples, layout), Lines.of(samples, layout).harmonics
    frames, excess, position = Mrcc().phased(features, layout)
    t = int(features["energy"][:, 0].masked_fill(~features.voiced, -torch.inf).argmax())
    count = int((frames.hz[t] < PHASE_BAND_HZ).sum())
    hz, lines, fitted = (
        frames.hz[t, :count],
        measured[t, :count],
        frames.harmonics(excess)[t, :count],
    )
    linear = 2 * torch.pi * position[t] * torch.arange(1, count + 1)
    phase = (frames.minimum_phase + excess)[t, :count] + linear
    columns = {
        "line dB": decibels(lines),
        "MRCC dB": decibels(fitted),
        "line phase": phase + wrapped(lines.angle() - fitted.angle()),
        "WMRCC phase": phase,
    }
    plot, axes = plots.panels(2, size=(7, 4.5), share_x=True)
    for panel, label, (points, curve) in zip(
        axes, ("dB", "radians"), (list(columns)[:2], list(columns)[2:]), strict=True
    ):
        plots.draw_curves(panel, hz, {"fit": columns[curve]})
        plots.draw_curves(panel, hz, {"lines": columns[points]}, linestyle="", marker="*")
        panel.set_ylabel(label)
    axes[-1].set_xlabel("Hz")
    plots.legend_below(plot, axes[0])
    return Result(plot, as_rows({"Hz": hz, **columns}))


@figure("sorin-table-1")
def copy_synthesis(study: Study) -> Result:
    """Copies of the test recordings with WMRCC phase and with minimum phase."""
    return copies(study, {"mrcc": Mrcc(), "mrcc, minimum phase": Mrcc(phase=False)})


@figure("sorin-other-vocoders")
def other_vocoders(study: Study) -> Result:
    """The same copies by Tiomkin's sinusoidal vocoder and by WORLD."""
    return copies(study, {"sinusoidal": Sinusoidal(), "world": World()})
