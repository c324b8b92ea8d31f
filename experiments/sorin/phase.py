"""§2: cepstra of a frame's amplitude and phase, and what the phase is worth."""

import torch

from experiments.drawing import as_rows, copies, decibels
from experiments.registry import Result, figure
from experiments.study import Study
from hybridtts.reporting import draw_curves, legend_below, panels
from hybridtts.vocoders import Mrcc, Sinusoidal, World


@figure("sorin-1")
def one_frame(study: Study) -> Result:
    """The loudest frame's lines, with the MRCC amplitude and WMRCC phase fitted to them."""
    (samples, *_), layout = study.recordings
    features = Mrcc().analyze(samples, layout)
    loudest = int(features["energy"][:, 0].masked_fill(~features.voiced, -torch.inf).argmax())
    fit = Mrcc().frame_fit(samples, layout, loudest)
    hz = fit["hz"]
    columns = {
        "line dB": decibels(fit["amplitude"]),
        "MRCC dB": decibels(fit["fitted_amplitude"]),
        "line phase": fit["phase"],
        "WMRCC phase": fit["fitted_phase"],
    }
    plot, axes = panels(2, size=(7, 4.5), share_x=True)
    for panel, label, (points, curve) in zip(
        axes, ("dB", "radians"), (list(columns)[:2], list(columns)[2:]), strict=True
    ):
        draw_curves(panel, hz, {"fit": columns[curve]})
        draw_curves(panel, hz, {"lines": columns[points]}, linestyle="", marker="*")
        panel.set_ylabel(label)
    axes[-1].set_xlabel("Hz")
    legend_below(plot, axes[0])
    return Result(plot, as_rows({"Hz": hz, **columns}))


@figure("sorin-table-1")
def copy_synthesis(study: Study) -> Result:
    """Copies of the test recordings with WMRCC phase and with minimum phase."""
    return copies(study, {"mrcc": Mrcc(), "mrcc, minimum phase": Mrcc(phase=False)})


@figure("sorin-other-vocoders")
def other_vocoders(study: Study) -> Result:
    """The same copies by Tiomkin's sinusoidal vocoder and by WORLD."""
    return copies(study, {"sinusoidal": Sinusoidal(), "world": World()})
