"""Mixed excitation from five voicing strengths, post-filtered (Demiroğlu and Güner 2016, §7)."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.bases import mel_cepstral_basis
from hybridtts.errors import require_within
from hybridtts.vocoders.base import Vocoder
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout
from hybridtts.vocoders.pitched import PitchedSignal
from hybridtts.vocoders.pulsed.overlap_add import Pulses
from hybridtts.vocoders.world import cheaptrick_amplitude

# Five even bands up to 8 kHz. At higher rates the last runs on to half the sample rate.
BAND_EDGES_HZ = (1600.0, 3200.0, 4800.0, 6400.0)

_WINDOW_S = 0.015
_FRAMES_AT_ONCE = 256
_POSTFILTER_CEPSTRA = 40


@dataclass(frozen=True)
class Strengths(Vocoder):
    """Impulses and noise mixed in each band as s to (1 − s)², where s is its strength.

    Attributes:
        postfilter: how much to deepen the envelope's peaks and valleys, from 0 (not at all) to 1.
    """

    name = "strengths"
    streams = ("energy", "spectrum", "pitch", "strengths")
    postfilter: float = 0.1

    def __post_init__(self) -> None:
        require_within("vocoder.postfilter", self.postfilter, 0, 1)

    def analyze(self, samples: np.ndarray, layout: Layout) -> Features:
        signal = PitchedSignal.of(samples, layout)
        return signal.features(cheaptrick_amplitude(signal), strengths=voicing_strengths(signal))

    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        pulses = Pulses.of(features, layout)
        strengths = pulses.features["strengths"].clamp(0, 1) * pulses.features.voiced[:, None]
        # Moving pitch lowers a strength as noise does, so the plain 1 − s makes a voice hoarse.
        weights = torch.stack([strengths, (1 - strengths).square()])
        periodic, noisy = (weights / weights.norm(dim=0))[..., _band_of(layout.bin_hz)]
        envelope = post_filtered(layout.log_amplitude(pulses.features), layout, self.postfilter)
        return pulses.overlap_add(pulses.spectra(periodic, noisy, envelope, seed))


def voicing_strengths(signal: PitchedSignal) -> Tensor:
    """(T, 5): each band's normalised autocorrelation at the pitch period, from 0 to 1.

    It is the magnitude for the analytic signal, since a lag that is off by a fraction of a sample
    would otherwise turn the high bands' correlation negative.
    """
    sample_rate = signal.layout.sample_rate
    lags = (sample_rate / signal.unbroken_f0).round().long()
    width = max(round(_WINDOW_S * sample_rate), int(lags.median()))
    margin = width + int(lags.max())
    samples = pad(signal.samples.float(), (margin, margin))
    size = 1 << len(samples).bit_length()
    spectrum = torch.fft.rfft(samples, size)
    band_of_bin = _band_of(torch.fft.rfftfreq(size, 1 / sample_rate))
    starts = (signal.times * sample_rate).long() + margin - (width + lags) // 2
    window = torch.hann_window(width).sqrt()

    def correlation(frames: Tensor, start: Tensor, lag: Tensor) -> Tensor:
        early, late = frames[start] * window, frames[start + lag] * window
        product, one, other = (
            torch.linalg.vecdot(*pair).abs()
            for pair in ((early, late), (early, early), (late, late))
        )
        return product / (one.sqrt() * other.sqrt()).clamp(min=1e-20)

    columns = []
    for band in range(len(BAND_EDGES_HZ) + 1):
        frames = torch.fft.ifft(spectrum * (band_of_bin == band), size).unfold(0, width, 1)
        blocks = zip(starts.split(_FRAMES_AT_ONCE), lags.split(_FRAMES_AT_ONCE), strict=True)
        columns.append(torch.cat([correlation(frames, *block) for block in blocks]))
    return torch.stack(columns, 1).clamp(max=1)


def post_filtered(log_amplitude: Tensor, layout: Layout, strength: float) -> Tensor:
    """(T, bins) with mel-cepstra from c2 on scaled by 1 + `strength`, at the same power."""
    basis = mel_cepstral_basis(_POSTFILTER_CEPSTRA, len(layout.bin_hz), layout.mel_warping)
    level, shape = basis.encode(log_amplitude)
    shape[:, 0] = 0
    deepened = log_amplitude + strength * basis.decode(torch.zeros_like(level), shape)
    before, after = ((2 * rows).logsumexp(1, keepdim=True) for rows in (log_amplitude, deepened))
    return deepened + (before - after) / 2


def _band_of(hz: Tensor) -> Tensor:
    return torch.bucketize(hz, torch.tensor(BAND_EDGES_HZ), right=True)
