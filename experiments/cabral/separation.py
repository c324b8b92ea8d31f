"""§6.4 and §6.5: the glottal source of one test recording."""

import torch
from torch import Tensor

from experiments.charts import Chart, lines, stacked
from experiments.registry import figure
from experiments.spectra import decibels
from experiments.study import Study
from hybridtts.glottal import LF, WORKING_RATE, GlottalSource, measure_lf
from hybridtts.reporting import strongest_fits
from hybridtts.vocoders import GSS, ThesisGSS

_CYCLES_SHOWN = 150


def _source(study: Study) -> GlottalSource:
    (samples, *_), layout = study.recordings
    return GlottalSource.of(torch.from_numpy(samples), layout.sample_rate)


def milliseconds(cycles: LF) -> dict[str, Tensor]:
    return {name: 1000 * getattr(cycles, name) for name in ("t0", "te", "tp", "ta")}


@figure("cabral-6.16")
def vocal_tract(study: Study) -> Chart:
    """The loudest frame's envelope, and what remains of it once the LF source is divided out."""
    (samples, *_), layout = study.recordings
    tract = ThesisGSS().analyze(samples, layout)
    speech = ThesisGSS().recombined(tract, layout)
    frame = int(speech["energy"][:, 0].masked_fill(~speech.voiced, -torch.inf).argmax())
    envelopes = {"speech envelope": speech, "vocal tract by GSS": tract}
    shown = {k: decibels(layout.log_amplitude(v)[frame].exp()) for k, v in envelopes.items()}
    return lines(
        "Frequency (Hz)",
        layout.bin_hz,
        "Level about the mean (dB)",
        {k: v - v.mean() for k, v in shown.items()},
    )


@figure("cabral-6.21")
def estimates(study: Study) -> Chart:
    """LF times measured directly on the source, and after the fit and median smoothing."""
    source, shown = _source(study), slice(_CYCLES_SHOWN)
    panels = {
        "Measured (ms)": milliseconds(measure_lf(*source.cycles(), WORKING_RATE)[shown]),
        "Fitted (ms)": milliseconds(source.smoothed(source.fit())[shown]),
    }
    return stacked("Time (s)", source.closures[shown], panels, "points")


@figure("cabral-6.22")
def fitted_cycles(study: Study) -> Chart:
    """The LF model fitted to the estimated flow derivative."""
    source = _source(study)
    times, shown = strongest_fits(source, source.fit())
    return lines("Time (s)", times, "Flow derivative", shown)


@figure("cabral-6.24")
def made_breathy(study: Study) -> Chart:
    """LF times of a recording, and the same transformed for a breathy voice."""
    source = _source(study)
    modal = source.smoothed(source.fit())[:_CYCLES_SHOWN]
    versions = {"modal": modal, "breathy": GSS(quality="breathy").transformed(modal)}
    panels = {
        f"{time} (ms)": {name: milliseconds(cycles)[time] for name, cycles in versions.items()}
        for time in ("te", "tp", "ta")
    }
    return stacked("Time (s)", source.closures[:_CYCLES_SHOWN], panels, "points")
