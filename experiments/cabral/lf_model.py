"""Ch. 5 and §6.3: the LF model, and the post-filter that whitens it."""

import torch
from torch import Tensor

from experiments.charts import Chart, lines, stacked
from experiments.registry import figure
from experiments.spectra import decibels
from experiments.study import Study
from hybridtts.glottal import LF
from hybridtts.vocoders import GPF, Analysis

_LAYOUT = Analysis().layout(16_000, (70.0, 250.0))
# The pulse that GPF whitens: a modal cycle at the middle of the speaker's range.
_PULSE = LF.from_quotients(torch.tensor((70.0 * 250.0) ** -0.5), 0.7, 2.5, 0.05)
_HZ = _LAYOUT.bin_hz[1:]


@figure("cabral-5.1")
def waveform(study: Study) -> Chart:
    """The LF model's flow derivative, and the flow that it integrates to."""
    times = torch.linspace(0, 1.6, 800) * _PULSE.t0
    derivative = _PULSE.waveform(times)
    flow = 1000 * times[1] * derivative.cumsum(0)
    panels = {"Flow derivative": {"": derivative}, "Flow": {"": flow}}
    instants = {"$t_p$": _PULSE.tp, "$t_e$": _PULSE.te, "$t_e + T_a$": _PULSE.te + _PULSE.ta}
    marks = {name: 1000 * float(time) for name, time in (instants | {"$T_0$": _PULSE.t0}).items()}
    return stacked("Time (ms)", 1000 * times, panels, marks=marks)


@figure("cabral-5.2")
def stylised_spectrum(study: Study) -> Chart:
    """The LF spectrum and its three straight lines."""
    spectra = {"exact": _PULSE.spectrum(_HZ.float()), "stylised": _PULSE.stylised_amplitude(_HZ)}
    return lines(
        "Frequency (Hz)",
        _HZ,
        "Level (dB)",
        {k: decibels(v) for k, v in spectra.items()},
        log_x=True,
    )


@figure("cabral-6.9")
def post_filter(study: Study) -> Chart:
    """The thesis's glottal post-filter, and an LF pulse before and after it."""
    vocoder = GPF(stylised=True)
    gain = {"post-filter": decibels(vocoder.post_filter(_LAYOUT)[1:])}
    pulses = {"LF pulse": _level(_PULSE), "post-filtered": _filtered(vocoder)}
    return stacked("Frequency (Hz)", _HZ, {"Gain (dB)": gain, "Level (dB)": pulses})


@figure("cabral-6.13")
def higher_speed_quotient(study: Study) -> Chart:
    """What a higher SQ does to the pulse, before and after the unchanged post-filter."""
    vocoders = {"reference": GPF(stylised=True), "SQ × 1.5": GPF(stylised=True, sq=1.5)}
    panels = {
        "LF pulse (dB)": {name: _level(v.transformed(_PULSE)) for name, v in vocoders.items()},
        "Post-filtered (dB)": {name: _filtered(v) for name, v in vocoders.items()},
    }
    return stacked("Frequency (Hz)", _HZ, panels, log_x=True)


def _level(pulse: LF) -> Tensor:
    return decibels(pulse.map(Tensor.float).spectrum(_HZ.float()) * _LAYOUT.sample_rate)


def _filtered(vocoder: GPF) -> Tensor:
    return decibels(vocoder.excitation(_LAYOUT)[1:])
