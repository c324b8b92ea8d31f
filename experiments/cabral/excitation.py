"""§6.2 to §6.4: one voiced frame of a man, its envelope and the signals that excite it."""

from dataclasses import dataclass

import torch
from torch import Tensor

from experiments.charts import Chart, lines, stacked
from experiments.registry import figure
from experiments.spectra import decibels, lpc_envelope
from experiments.study import Study
from hybridtts.vocoders import GPF, GSS, Features, Layout, Straight, Vocoder

_WINDOW_S, _EXCERPT_S, _LPC_ORDER = 0.04, 0.4, 18


@dataclass(frozen=True)
class _Frame:
    """The loudest moment of a test recording, and one vocoder's features there."""

    spectrum: Tensor
    features: Features
    layout: Layout

    @classmethod
    def of(cls, study: Study, vocoder: Vocoder) -> "_Frame":
        (samples, *_), layout = study.man.recordings
        width, reach = (round(s * layout.sample_rate) for s in (_WINDOW_S, _EXCERPT_S / 2))
        frames = torch.from_numpy(samples).unfold(0, width, 1)
        start = int(frames[:: width // 4].square().sum(1).argmax()) * (width // 4)
        first = max(0, start - reach)
        features = vocoder.analyze(samples[first : start + reach], layout)
        middle = torch.tensor([round((start + width / 2 - first) / layout.hop)])
        return cls(_spectrum(frames[start], layout), features.frames(middle), layout)

    @property
    def envelope(self) -> Tensor:
        return self.layout.log_amplitude(self.features)[0].exp()

    @property
    def noise_share(self) -> Tensor:
        return self.layout.aperiodicity(self.features)[0]

    def chart(self, panels: dict[str, dict[str, Tensor]]) -> Chart:
        """Of amplitudes on the layout's bins."""
        shown = {y: {k: decibels(v[1:]) for k, v in own.items()} for y, own in panels.items()}
        return stacked("Frequency (Hz)", self.layout.bin_hz[1:], shown)


@figure("cabral-6.3")
def envelopes(study: Study) -> Chart:
    """A frame's spectrum, with its envelopes by STRAIGHT and by LPC (Figs. 6.3 and 6.4)."""
    frame = _Frame.of(study, Straight())
    lpc = lpc_envelope(frame.spectrum.abs().square(), _LPC_ORDER)
    short_time = {"short-time spectrum": frame.spectrum, "STRAIGHT": frame.envelope}
    return frame.chart(
        {"Level (dB)": short_time, "Envelope (dB)": {"LPC": lpc, "STRAIGHT": frame.envelope}}
    )


@figure("cabral-6.5")
def aperiodicity(study: Study) -> Chart:
    """That frame's envelope, the envelope of its noise, and the aperiodicity between them."""
    frame = _Frame.of(study, Straight())
    both = {"upper envelope": frame.envelope, "lower envelope": frame.envelope * frame.noise_share}
    return frame.chart({"Level (dB)": both, "Aperiodicity (dB)": {"": frame.noise_share}})


@figure("cabral-6.18")
def mixed_excitation(study: Study) -> Chart:
    """An impulse and an LF pulse, each mixed with noise by the aperiodicity (Figs. 6.6, 6.18)."""
    frame = _Frame.of(study, GSS())
    pulse, share = _source(frame), frame.noise_share
    white = torch.randn(frame.layout.fft_size, generator=torch.Generator().manual_seed(0))
    noise = torch.fft.rfft(white).abs() / len(white) ** 0.5

    def mixed(source: Tensor) -> dict[str, Tensor]:
        return {"noise": source * share * noise, "periodic": source * (1 - share.square()).sqrt()}

    flat = torch.ones_like(pulse)
    return frame.chart({"Impulse (dB)": mixed(flat), "LF pulse (dB)": mixed(pulse / pulse.max())})


@figure("cabral-6.15")
def separation(study: Study) -> Chart:
    """That frame's spectrum, its LF pulse's, and the first divided by the second."""
    frame = _Frame.of(study, GSS())
    pulse = _source(frame) / _source(frame).max()
    speech = frame.spectrum.abs() / frame.spectrum.abs().max()
    given = {"speech": speech, "LF pulse": pulse}
    return frame.chart({"Level (dB)": given, "Speech over pulse (dB)": {"": speech / pulse}})


@figure("cabral-6.10")
def pulse_train(study: Study) -> Chart:
    """The spectrum of 25 ms of a train of impulses at 125 Hz."""
    layout = study.man.recordings[1]
    train = torch.arange(round(0.025 * layout.sample_rate)) % round(layout.sample_rate / 125) == 0
    level = decibels(_spectrum(train.double(), layout))
    return lines("Frequency (Hz)", layout.bin_hz, "Level (dB)", {"": level})


@figure("cabral-6.11")
def post_filtered_pulse(study: Study) -> Chart:
    """The reference LF pulse after the glottal post-filter, which keeps its phase."""
    layout = study.man.recordings[1]
    pulse = torch.fft.irfft(GPF(stylised=True).excitation(layout))
    near = torch.arange(-layout.sample_rate // 125, layout.sample_rate // 500)
    times = 1000 * near / layout.sample_rate
    return lines("Time from the closure (ms)", times, "Amplitude", {"": pulse[near]})


def _spectrum(samples: Tensor, layout: Layout) -> Tensor:
    """Under a Hamming window of unit energy, which puts it on the scale of an envelope."""
    window = torch.hamming_window(len(samples), dtype=samples.dtype)
    return torch.fft.rfft(samples * window / window.norm(), layout.fft_size)


def _source(frame: _Frame) -> Tensor:
    hz = frame.layout.bin_hz.float()  # a cycle's spectrum vanishes at 0 Hz
    spectrum = GSS().cycles(frame.features).spectrum(hz.clamp(min=float(hz[1])))
    return spectrum[0].abs() * frame.layout.sample_rate
