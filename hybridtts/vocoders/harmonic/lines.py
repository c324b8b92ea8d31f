"""A recording's line spectrum, and the streams that the harmonic vocoders fit to it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.bases import LinearBasis, mel_cepstral_basis, warp
from hybridtts.dsp.cycle_analysis import Cycles, oversampled
from hybridtts.dsp.filters import fill_gaps
from hybridtts.dsp.harmonics import PitchClock, lags, power
from hybridtts.dsp.line_fit import fit_lines, read_lines, roughness
from hybridtts.runtime.constants import constant, kept_on_device
from hybridtts.runtime.devices import CPU
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout
from hybridtts.vocoders.pitched import PitchedSignal

_REFINEMENTS = 2
_LARGEST_CORRECTION = 0.05
_HANN_BANDWIDTH = 1.5
_BAND_SPACING_HZ = 2000
_QUIETEST = 1e-12
_FIT_CEPSTRA = 40
# A line counts in the fit by this power of its share of the frame's power.
_PEAK_WEIGHT = 0.25
# Above this a line's own amplitude is mostly chance, and the power around it is the better guide.
_EXACT_BAND_HZ = 4000.0


@dataclass(frozen=True)
class Lines:
    """K harmonics of each of (B, T) frames. Unvoiced frames are measured at the bridged pitch.

    Attributes:
        frequencies: (B, T, K) cycles a sample; those from 1/2 up do not exist.
        harmonics: (B, T, K) complex amplitudes.
        density: (B, T, K), the power spectral density at each line; white noise gives its variance.
        noise_share: (B, T, K), how much of that power lies between the lines.
    """

    signals: PitchedSignal
    layout: Layout
    frequencies: Tensor
    harmonics: Tensor
    density: Tensor
    noise_share: Tensor

    @classmethod
    def of(
        cls, recordings: Sequence[np.ndarray], layout: Layout, device: torch.device = CPU
    ) -> "Lines":
        signals = PitchedSignal.of_batch(recordings, layout, device)
        rate, hz = layout.sample_rate, signals.unbroken_f0
        dense = oversampled(signals.samples, [*map(len, recordings)])
        # A card divides by a mere number through its reciprocal, which can cost a harmonic.
        clock = PitchClock(hz / hz.new_full((), rate), layout.hop)
        for _ in range(_REFINEMENTS):
            clock = _refined(clock, Cycles.along(clock, dense), signals.voiced)
        cycles, f0 = Cycles.along(clock, dense), clock.f0.float()[..., None]
        harmonics = cycles.harmonics(2)
        frequencies = f0 * torch.arange(1, cycles.most + 1, device=f0.device)
        band_power = power(cycles.spectra(3)).sum(-1) / _HANN_BANDWIDTH
        exact = 1 / (1 + (frequencies * rate / _EXACT_BAND_HZ) ** 4)
        density = band_power.lerp(power(harmonics), exact) * (1 / (4 * f0)) + _QUIETEST
        # Under four cycles of window the harmonics leave the bins halfway between them empty.
        fine = power(cycles.spectra(4))
        between = fine[..., 0] + pad(fine[..., 1:, 0], (0, 1))
        noise_share = (2 * between / (fine.sum(-1) + 1e-30)).clamp(max=1)
        signals = replace(signals, unbroken_f0=clock.f0 * rate)
        return cls(signals, layout, frequencies, harmonics, density, noise_share)

    @property
    def exists(self) -> Tensor:
        """(B, T, K) bool, true for the lines that lie wholly in the usable band."""
        return self.frequencies + self.frequencies[..., :1] / 2 < 0.5 * self.layout.usable_band

    def features(self, smoothness: float) -> Features:
        """Energy, spectrum, pitch and aperiodicity; `smoothness` is λ of Sorin et al.'s eq. 2."""
        table, exact = _fitted_functions(self.layout), self.signals.samples
        density, exists = self.density.flatten(0, 1), self.exists.flatten(0, 1)
        positions = self.frequencies.flatten(0, 1) * self.layout.fft_size
        weights = density**_PEAK_WEIGHT * exists
        coefficients = fit_lines(
            constant(exact, table),
            smoothness * _roughness(exact, self.layout),
            positions,
            density.log() / 2,
            weights / weights.amax(1, keepdim=True),
        )
        envelope = coefficients @ constant(coefficients, table)
        fitted = (2 * read_lines(envelope, positions)).exp()
        # The envelope has the lines' total power.
        power_ratio = (density * exists).sum(1) / (fitted * exists).sum(1)
        envelope = (envelope + power_ratio.log()[:, None] / 2).unflatten(0, self.density.shape[:2])
        return self.signals.features(envelope.exp().double(), aperiodicity=self.aperiodicity())

    def aperiodicity(self) -> Tensor:
        """(B, T, bands) dB: the noise share, averaged under a triangle on each band's centre."""
        rate = self.layout.sample_rate
        bands = min(rate // 2, 12_000) // _BAND_SPACING_HZ - 1
        places = self.frequencies * (rate / float(self.layout.band_centres_hz(bands)[0]))
        centres = torch.arange(1, bands + 1, device=places.device)[:, None, None, None]
        weights = (1 - (places - centres).abs()).clamp(min=0) * self.exists
        decibels = 10 * self.noise_share.clamp(min=1e-6).log10()
        return ((weights * decibels).sum(-1) / weights.sum(-1).clamp(min=1e-6)).movedim(0, -1)


def _fitted_functions(layout: Layout) -> Tensor:
    basis = layout.spectral_basis
    if not isinstance(basis, LinearBasis):
        basis = mel_cepstral_basis(_FIT_CEPSTRA, len(layout.bin_hz), layout.mel_warping)
    return basis.functions


@kept_on_device
def _roughness(like: Tensor, layout: Layout) -> Tensor:
    omega = torch.linspace(0, torch.pi, len(layout.bin_hz)).double()
    mel = warp(omega, layout.mel_warping) / (2 * torch.pi)
    return roughness(_fitted_functions(layout), mel).to(like)


def _refined(clock: PitchClock, cycles: Cycles, known: Tensor) -> PitchClock:
    """The clock at which each frame's waveform is in step with its neighbours'."""
    # The correlation's peak is flat, and the clock adds up the errors in its place.
    harmonics = cycles.harmonics(2).to(torch.complex128)
    lag = lags(harmonics[:, :-1], harmonics[:, 1:], cycles.counts[:, None])
    drift = pad(lag * (known[:, 1:] & known[:, :-1]), (1, 1)) / clock.hop
    correction = (drift[:, 1:] + drift[:, :-1]) / 2 / clock.f0
    f0 = clock.f0 * (1 - correction.clamp(-_LARGEST_CORRECTION, _LARGEST_CORRECTION))
    return PitchClock(fill_gaps(f0[..., None], known)[..., 0], clock.hop)
