"""The WORLD vocoder (Morise et al. 2016): CheapTrick envelope, D4C aperiodicity."""

from dataclasses import dataclass

import numpy as np
import pyworld
import torch
from torch import Tensor

from hybridtts.vocoders.base import Vocoder
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout
from hybridtts.vocoders.pitched import PitchedSignal, band_aperiodicity


@dataclass(frozen=True)
class World(Vocoder):
    """WORLD's analysis and synthesis on this package's pitch track."""

    name = "world"

    def analyze(self, samples: np.ndarray, layout: Layout) -> Features:
        return world_features(PitchedSignal.of(samples, layout))

    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        """The waveform by WORLD, which ignores `seed` and makes the same noise on every call."""
        return pyworld.synthesize(
            features.f0.double().numpy(),
            (2 * layout.log_amplitude(features)).exp().double().numpy(),
            layout.aperiodicity(features).double().numpy(),
            layout.sample_rate,
            layout.frame_shift_ms,
        )


def cheaptrick_amplitude(signal: PitchedSignal) -> Tensor:
    """The amplitude envelope, (T, bins).

    Unvoiced frames get the bridged pitch too. CheapTrick's own 6 ms window for them makes the
    envelope jump at every change of voicing.
    """
    layout, f0, rate = signal.layout, signal.unbroken_f0.numpy(), signal.layout.sample_rate
    # Given too short an FFT for a low note, it would take the note for 500 Hz.
    size = max(layout.fft_size, pyworld.get_cheaptrick_fft_size(rate, 0.99 * f0.min()))
    samples, times = signal.samples.numpy(), signal.times.numpy()
    power = pyworld.cheaptrick(samples, f0, times, rate, fft_size=size)
    return torch.from_numpy(power)[:, :: size // layout.fft_size].sqrt()


def world_features(signal: PitchedSignal, **extra: Tensor) -> Features:
    """CheapTrick's envelope, D4C's aperiodicity in bands, and any `extra` streams."""
    samples, f0, times = map(Tensor.numpy, (signal.samples, signal.f0, signal.times))
    layout, rate = signal.layout, signal.layout.sample_rate
    # That threshold turns off its second voicing decision.
    ratio = pyworld.d4c(samples, f0, times, rate, threshold=0.0, fft_size=layout.fft_size)
    bands = band_aperiodicity(ratio, layout, pyworld.get_num_aperiodicities(rate))
    return signal.features(cheaptrick_amplitude(signal), aperiodicity=bands, **extra)
