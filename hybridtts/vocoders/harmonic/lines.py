"""A recording's line spectrum, and the streams that the harmonic vocoders fit to it."""

from dataclasses import dataclass, replace

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.bases import LinearBasis, mel_cepstral_basis, warp
from hybridtts.dsp.filters import fill_gaps, interpolation_matrix
from hybridtts.dsp.harmonics import CycleAnalyser, PitchClock, lags, power
from hybridtts.dsp.line_fit import fit_lines, read_lines, roughness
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
    """K harmonics of each of T frames. Unvoiced frames are measured at the bridged pitch.

    Attributes:
        frequencies: (T, K) cycles a sample; those from 1/2 up do not exist.
        harmonics: (T, K) complex amplitudes.
        density: (T, K), the power spectral density at each line; white noise gives its variance.
        noise_share: (T, K), how much of that power lies between the lines.
    """

    signal: PitchedSignal
    layout: Layout
    frequencies: Tensor
    harmonics: Tensor
    density: Tensor
    noise_share: Tensor

    @classmethod
    def of(cls, signal: PitchedSignal, layout: Layout, device: torch.device = CPU) -> "Lines":
        rate, hop = layout.sample_rate, layout.sample_rate * layout.frame_shift_s
        tracks = signal.samples, signal.unbroken_f0, signal.voiced
        samples, f0, voiced = (torch.from_numpy(track).to(device) for track in tracks)
        analyser, clock = CycleAnalyser(samples), PitchClock.of(f0 / rate, hop)
        for _ in range(_REFINEMENTS):
            clock = _refined(clock, analyser.along(clock).harmonics(2), voiced)
        cycles = analyser.along(clock)
        harmonics = cycles.harmonics(2)
        to_density = 1 / (4 * clock.f0.float()[:, None])
        band_power = power(cycles.spectra(3)).sum(2) / _HANN_BANDWIDTH
        exact = 1 / (1 + (clock.frequencies * rate / _EXACT_BAND_HZ) ** 4)
        band_power = band_power.lerp(power(harmonics), exact)
        # Under four cycles of window the harmonics leave the bins halfway between them empty.
        fine = power(cycles.spectra(4))
        between = fine[..., 0] + pad(fine[:, 1:, 0], (0, 1))
        noise_share = (2 * between / (fine.sum(2) + 1e-30)).clamp(max=1)
        return cls(
            replace(signal, unbroken_f0=clock.f0.cpu().numpy() * rate),
            layout,
            clock.frequencies,
            harmonics,
            band_power * to_density + _QUIETEST,
            noise_share,
        )

    @property
    def exists(self) -> Tensor:
        """(T, K) bool, true for the lines that lie wholly in the usable band."""
        return self.frequencies + self.frequencies[:, :1] / 2 < 0.5 * self.layout.usable_band

    def features(self, smoothness: float) -> Features:
        """Energy, spectrum, pitch and aperiodicity; `smoothness` is λ of Sorin et al.'s eq. 2."""
        amplitude = self._envelope(smoothness).exp().double()
        return self.signal.features(self.layout, amplitude, aperiodicity=self.aperiodicity())

    def _envelope(self, smoothness: float) -> Tensor:
        """(T, bins) log amplitude, with the lines' total power."""
        layout, bins = self.layout, len(self.layout.bin_hz)
        basis = layout.spectral_basis
        if not isinstance(basis, LinearBasis):
            basis = mel_cepstral_basis(_FIT_CEPSTRA, bins, layout.mel_warping)
        mel = warp(torch.linspace(0, torch.pi, bins).double(), layout.mel_warping) / (2 * torch.pi)
        positions = self.frequencies * 2 * (bins - 1)
        weights = (self.density / self.density.mean(1, keepdim=True)) ** _PEAK_WEIGHT * self.exists
        weights = weights / weights.amax(1, keepdim=True)
        coefficients = fit_lines(
            basis.functions,
            smoothness * roughness(basis.functions, mel),
            positions,
            self.density.log() / 2,
            weights,
        )
        envelope = coefficients @ basis.functions.to(coefficients)
        fitted = (2 * read_lines(envelope, positions)).exp()
        power_ratio = (self.density * self.exists).sum(1) / (fitted * self.exists).sum(1)
        return envelope + power_ratio.log()[:, None] / 2

    def aperiodicity(self) -> Tensor:
        """(T, bands) dB: the noise share, averaged under a triangle on each band's centre."""
        rate = self.layout.sample_rate
        centres = self.layout.band_centres_hz(
            min(rate // 2, 12_000) // _BAND_SPACING_HZ - 1
        ).float()
        centres = centres.to(self.density.device)
        knots = pad(centres, (1, 1))
        knots[-1] = centres[-1] + centres[0]
        weights = interpolation_matrix(knots, self.frequencies.ravel() * rate)[1:-1]
        weights = weights.unflatten(1, self.exists.shape) * self.exists
        decibels = 10 * self.noise_share.clamp(min=1e-6).log10()
        return ((weights * decibels).sum(2) / weights.sum(2).clamp(min=1e-6)).T


def _refined(clock: PitchClock, harmonics: Tensor, known: Tensor) -> PitchClock:
    """The clock at which each frame's waveform is in step with its neighbours'."""
    drift = pad(lags(harmonics[:-1], harmonics[1:]) * (known[1:] & known[:-1]), (1, 1)) / clock.hop
    correction = (drift[1:] + drift[:-1]) / 2 / clock.f0
    f0 = clock.f0 * (1 - correction.clamp(-_LARGEST_CORRECTION, _LARGEST_CORRECTION))
    return PitchClock.of(fill_gaps(f0[:, None], known)[:, 0], clock.hop)
