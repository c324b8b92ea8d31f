"""§6.4, §6.5 and §8.2: the glottal source of one test recording."""

import torch
from scipy.signal import resample_poly
from torch import Tensor

from experiments.charts import Chart, lines, stacked
from experiments.registry import figure
from experiments.spectra import decibels, lpc_envelope
from experiments.study import Study
from hybridtts.glottal import LF, WORKING_RATE, GlottalSource, measure_lf
from hybridtts.reporting import strongest_fits
from hybridtts.vocoders import GSS, ThesisGSS

_CYCLES_SHOWN = 150


def _source(study: Study, inverse_filter: str = "closed-phase") -> GlottalSource:
    (samples, *_), layout = study.recordings
    return GlottalSource.of(samples, layout.sample_rate, inverse_filter=inverse_filter)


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


@figure("cabral-6.19")
def direct_measures(study: Study) -> Chart:
    """The strongest cycle, its flow and its slope, with the times read off them (and Fig. 6.20)."""
    cycles, lengths = _source(study).cycles()
    row = int(cycles[:, 0].argmin())
    cycle, measured = cycles[row, : lengths[row]], measure_lf(cycles, lengths, WORKING_RATE)[row]
    opening = measured.t0 - measured.te
    instants = {"$T_a$": measured.ta, "$t_o$": opening, "$t_p$": opening + measured.tp}
    signals = {
        "Flow derivative": cycle,
        "Flow": (cycle - cycle.mean()).cumsum(0),
        "Slope": torch.gradient(cycle)[0],
    }
    return stacked(
        "Time from the last closure (ms)",
        1000 * torch.arange(len(cycle)) / WORKING_RATE,
        {name: {"": signal} for name, signal in signals.items()},
        marks={name: 1000 * float(time) for name, time in instants.items()},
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


@figure("cabral-6.23")
def amplitude_and_period(study: Study) -> Chart:
    """Ee and the period of successive cycles."""
    source = _source(study)
    cycles = source.smoothed(source.fit())[:_CYCLES_SHOWN]
    panels = {"$E_e$": {"": cycles.ee}, "$T_0$ (ms)": {"": 1000 * cycles.t0}}
    return stacked("Time (s)", source.closures[:_CYCLES_SHOWN], panels, "points")


@figure("cabral-8.2")
def iaif_steps(study: Study) -> Chart:
    """IAIF's first estimate of the tilt, from the speech, and its fourth-order one of the flow."""
    (samples, *_), layout = study.recordings
    source = _source(study, "iaif")
    speech = torch.from_numpy(resample_poly(samples, WORKING_RATE, layout.sample_rate))
    steps = {"Speech (dB)": (speech, 1), "Flow (dB)": (source.derivative.cumsum(0), 4)}
    window, panels = torch.hann_window(width := round(0.03 * WORKING_RATE)), {}
    start = max(0, int(source.derivative.argmin()) - width // 2)
    for name, (signal, order) in steps.items():
        frame = signal[start : start + width]
        amplitude = torch.fft.rfft((frame - frame.mean()) * window[: len(frame)], 1024)[:257].abs()
        fitted = lpc_envelope(amplitude.square(), order)
        panels[name] = {"spectrum": decibels(amplitude), "LPC": decibels(fitted)}
    return stacked("Frequency (Hz)", torch.linspace(0, WORKING_RATE / 4, 257), panels)


@figure("cabral-8.3")
def iaif_source(study: Study) -> Chart:
    """A few cycles of the flow derivative by IAIF."""
    source = _source(study, "iaif")
    times, shown = strongest_fits(source, source.fit())
    return lines("Time (s)", times, "Flow derivative", {"": shown["inverse filtered"]})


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
