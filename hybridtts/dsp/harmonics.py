"""Harmonics that follow a pitch track: s(n) = Re Σₖ cₖ(n) exp(2πj k θ(n)), θ counting cycles."""

import math
from dataclasses import dataclass
from functools import cached_property

import torch
from scipy.fft import next_fast_len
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
        f0: (T,) float64 cycles a sample, at frames `hop` samples apart.
        cycles: (N,) θ, which reaches a frame beyond the last.
    """

    f0: Tensor
    hop: float
    cycles: Tensor

    @classmethod
    def of(cls, f0: Tensor, hop: float) -> "PitchClock":
        frames = torch.arange(math.ceil(len(f0) * hop) + 1, dtype=torch.float64) / hop
        rate = _read(f0.double(), frames)
        return cls(f0.double(), hop, rate.cumsum(0) - (rate + rate[0]) / 2)

    @property
    def at_frames(self) -> Tensor:
        """(T,) θ."""
        return _read(self.cycles, torch.arange(len(self.f0), dtype=torch.float64) * self.hop)

    @cached_property
    def harmonics(self) -> int:
        """K, as many as the lowest pitch has below the Nyquist rate."""
        return int(0.5 / self.f0.min())

    @cached_property
    def frequencies(self) -> Tensor:
        """(T, K) cycles a sample."""
        return self.f0.float()[:, None] * torch.arange(1, self.harmonics + 1)

    def samples_at(self, cycles: Tensor) -> Tensor:
        """The inverse of θ, continued in a straight line beyond its ends."""
        after = torch.searchsorted(self.cycles, cycles).clamp(1, len(self.cycles) - 1)
        return after - (self.cycles[after] - cycles) / self.cycles.diff()[after - 1]


class CycleAnalyser:
    """A signal, oversampled once so that it can be read along any clock."""

    def __init__(self, samples: Tensor) -> None:
        size = 2 * next_fast_len(len(samples) // 2 + 64, real=True)
        fine = torch.fft.irfft(torch.fft.rfft(samples.float(), size), _OVERSAMPLING * size)
        self._fine = pad(fine[: _OVERSAMPLING * len(samples)] * _OVERSAMPLING, (1, 1))

    def along(self, clock: PitchClock) -> "Cycles":
        harmonics = clock.harmonics
        points = 2 * next_fast_len(harmonics + 2, real=True)
        margin = _LONGEST_WINDOW_CYCLES * points // 2
        steps = torch.arange(-margin, int(clock.cycles[-1] * points) + margin + 2)
        warped = _read(self._fine, clock.samples_at(steps.double() / points) * _OVERSAMPLING + 1)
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
        frames = self.warped.unfold(0, width, 1)[starts] * torch.hann_window(width)
        first = cycles - cycles // 2
        bins = torch.fft.rfft(frames)[:, first : first + cycles * self.count] * (4 / width)
        bins = bins.unflatten(1, (self.count, cycles))
        return bins * delay(starts % self.points / self.points, self.count)[..., None]

    def harmonics(self, cycles: int) -> Tensor:
        """(T, K) cₖ."""
        return self.spectra(cycles)[..., cycles // 2]


def delay(cycles: Tensor, harmonics: int) -> Tensor:
    """(T, K) factors that delay each frame's harmonics by (T,) `cycles`."""
    return phasor(-2 * math.pi * cycles.frac().float()[:, None] * torch.arange(1, harmonics + 1))


def phasor(angle: Tensor, size: Tensor | float = 1.0) -> Tensor:
    """Several times faster on the CPU than `torch.polar`, which is not vectorised."""
    return torch.complex(size * angle.cos(), size * angle.sin())


def wrapped(angle: Tensor) -> Tensor:
    """The same angle within ±π."""
    return angle - 2 * math.pi * (angle / (2 * math.pi)).round()


def power(spectrum: Tensor) -> Tensor:
    return spectrum.real.square() + spectrum.imag.square()


def one_cycle(harmonics: Tensor, points: int) -> Tensor:
    """(T, K) cₖ as (T, points) samples of one period."""
    return torch.fft.irfft(pad(harmonics, (1, 0)), points) * (points / 2)


def peak_position(cycle: Tensor) -> Tensor:
    """Where each (T, points) period peaks, refined by a parabola: (T,) cycles within ±1/2."""
    points = cycle.shape[1]
    best = cycle.argmax(1, keepdim=True)
    left, middle, right = cycle.gather(1, (best + torch.arange(-1, 2)) % points).T
    offset = 0.5 * (left - right) / (left - 2 * middle + right).clamp(max=-1e-30)
    return ((best[:, 0] + offset) / points + 0.5) % 1 - 0.5


def lags(earlier: Tensor, later: Tensor) -> Tensor:
    """(N,) cycles by which each (N, K) later frame trails: the peak of the cross-correlation."""
    cross = later * earlier.conj()
    if len(cross) == 0:
        return torch.zeros(0)
    return peak_position(one_cycle(cross, 1 << (4 * cross.shape[1]).bit_length()))


def overlap_add(periods: Tensor, clock: PitchClock) -> Tensor:
    """Each frame's (T, points) period, read along θ and faded linearly into the next: (N,)."""
    frames, points = periods.shape
    position = torch.arange(round(frames * clock.hop), dtype=torch.float64) / clock.hop
    within = clock.cycles[: len(position)] * points
    below, between, table = within.long(), within.frac().float(), periods.ravel()
    # `points` is a power of two.
    left, right = below & (points - 1), (below + 1) & (points - 1)
    row = position.long() * points
    early, late = (
        torch.lerp(
            table.index_select(0, start + left), table.index_select(0, start + right), between
        )
        for start in (row, (row + points).clamp_(max=(frames - 1) * points))
    )
    return torch.lerp(early, late, position.frac().float())


def _read(values: Tensor, positions: Tensor) -> Tensor:
    return read_lines(values[None], positions.clamp(min=0)[None])[0]
