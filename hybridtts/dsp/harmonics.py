"""Harmonics that follow a pitch track: s(n) = Re Σₖ cₖ(n) exp(2πj k θ(n)), θ counting cycles."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.line_fit import read_lines

# Linear interpolation between samples this much finer errs by under 0.1 dB at the Nyquist rate.
_OVERSAMPLING = 8
_LONGEST_WINDOW_CYCLES = 4


@dataclass(frozen=True)
class PitchClock:
    """The cycles that a pitch track has run through at each sample.

    Attributes:
        f0: (..., T) float64 cycles a sample, at frames `hop` samples apart.
        cycles: (..., N) θ, which reaches a frame beyond the last.
        frequencies: (..., T, K) cycles a sample, of each harmonic.
    """

    f0: Tensor
    hop: float
    cycles: Tensor
    frequencies: Tensor

    @classmethod
    def of(
        cls, f0: Tensor, hop: float, lowest: float | None = None, dtype: torch.dtype = torch.float32
    ) -> "PitchClock":
        """The clock of `f0`, with as many harmonics as `lowest` has: by default, its minimum."""
        f0, samples = f0.double(), math.ceil(f0.shape[-1] * hop) + 1
        rate = _read(f0, torch.arange(samples, dtype=torch.float64, device=f0.device) / hop)
        count = int(0.5 / (float(f0.detach().min()) if lowest is None else lowest))
        frequencies = f0.to(dtype)[..., None] * torch.arange(1, count + 1, device=f0.device)
        return cls(f0, hop, rate.cumsum(-1) - (rate + rate[..., :1]) / 2, frequencies)

    @property
    def at_frames(self) -> Tensor:
        """(T,) θ, the cycles run through at each frame's centre."""
        return _read(self.cycles, torch.arange(len(self.f0)).to(self.f0) * self.hop)

    @property
    def harmonics(self) -> int:
        """K, the number of harmonics in a frame."""
        return self.frequencies.shape[-1]

    def samples_at(self, cycles: Tensor) -> Tensor:
        """The inverse of θ, continued in a straight line beyond its ends."""
        after = torch.searchsorted(self.cycles, cycles).clamp(1, len(self.cycles) - 1)
        return after - (self.cycles[after] - cycles) / self.cycles.diff()[after - 1]


class CycleAnalyser:
    """A signal, oversampled once so that it can be read along any clock."""

    def __init__(self, samples: Tensor) -> None:
        size = 2 * _fast_length(len(samples) // 2 + 64)
        fine = torch.fft.irfft(torch.fft.rfft(samples.float(), size), _OVERSAMPLING * size)
        self._fine = pad(fine[: _OVERSAMPLING * len(samples)] * _OVERSAMPLING, (1, 1))

    def along(self, clock: PitchClock) -> "Cycles":
        harmonics = clock.harmonics
        points = 2 * _fast_length(harmonics + 2)
        margin = _LONGEST_WINDOW_CYCLES * points // 2
        end = int(clock.cycles[-1] * points) + margin + 2
        steps = torch.arange(-margin, end, device=self._fine.device)
        warped = _read(
            self._fine, clock.samples_at(steps.to(clock.cycles) / points) * _OVERSAMPLING + 1
        )
        return Cycles(warped, (clock.at_frames * points).round().long() + margin, points, harmonics)


@dataclass(frozen=True)
class Cycles:
    """A signal resampled to `points` a cycle, with frames at `centres` and `count` harmonics.

    On that axis the pitch is constant, and under a Hann window of two or more whole cycles the
    harmonics are orthogonal. One FFT is then the weighted least-squares fit of them all.
    """

    warped: Tensor
    centres: Tensor
    points: int
    count: int

    def spectra(self, cycles: int) -> Tensor:
        """(T, K, cycles) complex amplitudes, with phases relative to θ.

        Entry [t, k - 1, i] lies at k + (i - cycles // 2) / cycles times the pitch.
        """
        width = cycles * self.points
        starts = self.centres - width // 2
        frames = self.warped.unfold(0, width, 1)[starts] * torch.hann_window(
            width, device=starts.device
        )
        first = cycles - cycles // 2
        bins = torch.fft.rfft(frames)[:, first : first + cycles * self.count] * (4 / width)
        bins = bins.unflatten(1, (self.count, cycles))
        return bins * delay(starts % self.points / self.points, self.count)[..., None]

    def harmonics(self, cycles: int) -> Tensor:
        """(T, K) complex amplitudes cₖ of the harmonics, under a window of this many `cycles`."""
        return self.spectra(cycles)[..., cycles // 2]


def delay(cycles: Tensor, harmonics: int) -> Tensor:
    """(T, K) factors that delay each frame's harmonics by (T,) `cycles`."""
    numbers = torch.arange(1, harmonics + 1, device=cycles.device)
    return phasor(-2 * math.pi * cycles.frac().float()[:, None] * numbers)


def phasor(angle: Tensor, size: Tensor | float = 1.0) -> Tensor:
    """size · exp(j · angle), several times faster on the CPU than the unvectorised `polar`."""
    return torch.complex(size * angle.cos(), size * angle.sin())


def wrapped(angle: Tensor) -> Tensor:
    """An angle in radians, brought within ±π."""
    return angle - 2 * math.pi * (angle / (2 * math.pi)).round()


def power(spectrum: Tensor) -> Tensor:
    return spectrum.real.square() + spectrum.imag.square()


def one_cycle(harmonics: Tensor, points: int) -> Tensor:
    """(..., K) cₖ as (..., points) samples of one period."""
    return torch.fft.irfft(pad(harmonics, (1, 0)), points) * (points / 2)


def peak_position(cycle: Tensor) -> Tensor:
    """Where each (T, points) period peaks, refined by a parabola: (T,) cycles within ±1/2."""
    points = cycle.shape[1]
    best = cycle.argmax(1, keepdim=True)
    left, middle, right = cycle.gather(
        1, (best + torch.arange(-1, 2, device=best.device)) % points
    ).T
    offset = 0.5 * (left - right) / (left - 2 * middle + right).clamp(max=-1e-30)
    return ((best[:, 0] + offset) / points + 0.5) % 1 - 0.5


def lags(earlier: Tensor, later: Tensor) -> Tensor:
    """(N,) cycles by which each (N, K) later frame trails: the peak of the cross-correlation."""
    cross = later * earlier.conj()
    if len(cross) == 0:
        return cross.real.sum(1)
    return peak_position(one_cycle(cross, 1 << (4 * cross.shape[1]).bit_length()))


def overlap_add(periods: Tensor, clock: PitchClock) -> Tensor:
    """Each frame's (..., T, points) period, read along θ and faded into the next: (..., N)."""
    frames, points = periods.shape[-2:]
    samples = round(frames * clock.hop)
    position = torch.arange(samples, dtype=torch.float64, device=periods.device) / clock.hop
    within = clock.cycles[..., :samples] * points
    below, between, table = within.long(), within.frac().to(periods.dtype), periods.flatten(-2)
    # `points` is a power of two.
    left, right = below & (points - 1), (below + 1) & (points - 1)
    row = position.long() * points
    early, late = (
        torch.lerp(table.gather(-1, start + left), table.gather(-1, start + right), between)
        for start in (row, (row + points).clamp(max=(frames - 1) * points))
    )
    return torch.lerp(early, late, position.frac().to(periods.dtype))


def _read(values: Tensor, positions: Tensor) -> Tensor:
    return read_lines(values, positions.clamp(min=0).expand(*values.shape[:-1], -1))


def _fast_length(samples: int) -> int:
    from scipy.fft import next_fast_len  # slow to load, and only analysis needs it

    return next_fast_len(samples, real=True)
