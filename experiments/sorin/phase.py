"""§2: cepstra of a frame's amplitude and phase, and what the phase is worth."""

import torch

from experiments.charts import Chart, Panel, curves
from experiments.comparisons import copies, side_by_side
from experiments.registry import figure
from experiments.scores import Scores
from experiments.spectra import decibels
from experiments.study import Study
from hybridtts.vocoders import Mrcc, Sinusoidal, World


@figure("sorin-1")
def one_frame(study: Study) -> Chart:
    """The loudest frame's lines, with the MRCC amplitude and WMRCC phase fitted to them."""
    (samples, *_), layout = study.recordings
    features = Mrcc().analyze(samples, layout)
    loudest = int(features["energy"][:, 0].masked_fill(~features.voiced, -torch.inf).argmax())
    fit = Mrcc().frame_fit(samples, layout, loudest)
    pairs = {
        "Amplitude (dB)": (decibels(fit["amplitude"]), decibels(fit["fitted_amplitude"])),
        "Phase (rad)": (fit["phase"], fit["fitted_phase"]),
    }
    hz, panels = fit["hz"], []
    for label, (measured, fitted) in pairs.items():
        own = curves(hz, {"fit": fitted}) + curves(hz, {"lines": measured}, "points")
        panels.append(Panel("Frequency (Hz)", label, own))
    return Chart(panels)


@figure("sorin-table-1", side_by_side("panel", "pesq"))
def copy_synthesis(study: Study) -> Scores:
    """Copies of the test recordings with WMRCC phase and with minimum phase."""
    return copies(study, {"mrcc": Mrcc(), "mrcc, minimum phase": Mrcc(phase=False)})


@figure("sorin-other-vocoders", side_by_side("panel", "pesq"))
def other_vocoders(study: Study) -> Scores:
    """The same copies by Tiomkin's sinusoidal vocoder and by WORLD."""
    return copies(study, {"sinusoidal": Sinusoidal(), "world": World()})
