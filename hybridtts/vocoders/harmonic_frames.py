"""Synthesis as harmonics plus noise, once a vocoder has chosen the harmonics' phases."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import torch
from torch import Tensor

from hybridtts.dsp.bases import LinearBasis, minimum_phase
from hybridtts.dsp.harmonics import PitchClock, one_cycle, overlap_add, phasor
from hybridtts.dsp.line_fit import read_lines
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout

_PITCH_LIMITS_HZ = (25.0, 3000.0)
# Keeps the images of linear interpolation 40 dB under the highest harmonic.
_POINTS_PER_HARMONIC = 8
# Below this a frame with recorded phase is all harmonics, which then carry its noise as well.
_WAVEFORM_BAND_HZ = 1000.0
_RUMBLE_PER_FLOOR = 0.6


@dataclass(frozen=True)
class HarmonicFrames:
    """What the modelled streams say of each frame's K harmonics.

    Attributes:
        amplitude: (T, K), of the periodic part.
        minimum_phase: (T, K) radians.
        noise: (T, bins), the amplitude envelope of the rest, on the bins of a short FFT.
    """

    clock: PitchClock
    layout: Layout
    amplitude: Tensor
    minimum_phase: Tensor
    noise: Tensor

    @classmethod
    def of(cls, features: Features, layout: Layout, recorded: Tensor) -> "HarmonicFrames":
        """`recorded` is (T,) bool, the frames whose phase is known."""
        rate, hop = layout.sample_rate, layout.sample_rate * layout.frame_shift_s
        f0 = features["pitch"][:, 0].exp().clamp(*_PITCH_LIMITS_HZ) / rate
        clock, envelope = PitchClock.of(f0, hop), layout.log_amplitude(features)
        at = clock.frequencies * layout.fft_size

        step = max(1, layout.fft_size >> int(3 * hop).bit_length())
        hz = layout.bin_hz[::step].float()
        share = layout.aperiodicity(features, step)
        share = torch.where(recorded[:, None], share * _high_pass(hz, _WAVEFORM_BAND_HZ), share)
        periodic = read_lines(1 - share.square(), at / step).clamp_(min=0)
        periodic *= (clock.frequencies < 0.5) * (4 * f0[:, None])
        amplitude = periodic.sqrt_() * read_lines(envelope, at).exp_()
        share *= _high_pass(hz, _RUMBLE_PER_FLOOR * layout.f0_floor_hz)
        phase = read_lines(_minimum_phase(features, envelope, layout), at)
        return cls(clock, layout, amplitude, phase, envelope[:, ::step].exp() * share)

    @property
    def hz(self) -> Tensor:
        """(T, K)."""
        return self.clock.frequencies * self.layout.sample_rate

    def harmonics(self, excess: Tensor, frames: Tensor | slice = slice(None)) -> Tensor:
        """Complex amplitudes of these frames, given every frame's phase beyond the minimum."""
        return phasor(self.minimum_phase[frames] + excess[frames], self.amplitude[frames])

    def render(self, excess: Tensor, seed: int) -> np.ndarray:
        """The waveform, given each harmonic's (T, K) phase beyond the minimum phase."""
        points = 1 << (_POINTS_PER_HARMONIC * self.clock.harmonics).bit_length()
        periodic = overlap_add(one_cycle(self.harmonics(excess), points), self.clock)
        return (periodic + self._noise(len(periodic), seed)).double().numpy()

    def _noise(self, samples: int, seed: int) -> Tensor:
        """One white noise through each frame's filter, so that neighbours fade with no dip."""
        hop, size = self.clock.hop, 2 * (self.noise.shape[1] - 1)
        white = torch.randn(samples + 2 * size, generator=torch.Generator().manual_seed(seed))
        starts = (torch.arange(len(self.noise), dtype=torch.float64) * hop).round().long()
        spectra = torch.fft.rfft(white.unfold(0, size, 1)[starts])
        torch.view_as_real(spectra).mul_(self.noise[..., None])
        reach = min(round(hop), size // 2)
        window = torch.bartlett_window(2 * reach)
        grains = torch.fft.irfft(spectra)[:, size // 2 - reach : size // 2 + reach] * window
        index = starts[:, None] + torch.arange(2 * reach)
        total = torch.zeros(len(white)).index_add_(0, index.ravel(), grains.ravel())
        return total[reach : reach + samples]


def _high_pass(hz: Tensor, corner_hz: float) -> Tensor:
    return (1 - 1 / (1 + (hz / corner_hz) ** 8)).sqrt()


def _minimum_phase(features: Features, envelope: Tensor, layout: Layout) -> Tensor:
    if isinstance(layout.spectral_basis, LinearBasis):
        return features["spectrum"] @ _basis_phases(layout)
    return minimum_phase(envelope)


@cache
def _basis_phases(layout: Layout) -> Tensor:
    """The minimum phase is linear in the log amplitude, so a linear basis needs no FFT."""
    assert isinstance(layout.spectral_basis, LinearBasis)
    return minimum_phase(layout.spectral_basis.functions[1:]).float()
