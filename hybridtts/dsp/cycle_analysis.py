"""The harmonics of a batch of recordings, each measured along its own pitch clock.

Sizes follow each recording's length and lowest pitch, and rounding them otherwise would change its
spectra. So the recordings of a batch that share a size are worked on together.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from hybridtts.dsp.filters import within
from hybridtts.dsp.harmonics import PitchClock, delay
from hybridtts.dsp.line_fit import read_lines

# Linear interpolation between samples this much finer errs by under 0.1 dB at the Nyquist rate.
_OVERSAMPLING = 8
_LONGEST_WINDOW_CYCLES = 4


def oversampled(samples: Tensor, lengths: Sequence[int]) -> Tensor:
    """(B, N) samples, zero beyond `lengths`, made dense enough to be read along any clock."""
    samples, longest = samples.float(), samples.shape[1]
    dense = samples.new_zeros(len(samples), _OVERSAMPLING * longest + 2)
    inner = dense[:, 1:-1]
    for size, rows in _by_fft_size([n // 2 + 64 for n in lengths], samples.device):
        fine = torch.fft.irfft(torch.fft.rfft(samples[rows], size), _OVERSAMPLING * size)
        inner[rows, : fine.shape[1]] = fine[:, : inner.shape[1]]
    inside = within(torch.tensor(lengths, device=samples.device), longest)
    inner.unflatten(1, (longest, _OVERSAMPLING)).mul_(inside[..., None] * float(_OVERSAMPLING))
    return dense


@dataclass(frozen=True)
class Cycles:
    """Recordings resampled along their clocks, with (B,) `counts` of harmonics, at most K.

    On that axis the pitch is constant, and under a Hann window of two or more whole cycles the
    harmonics are orthogonal. One FFT is then the weighted least-squares fit of them all.

    Attributes:
        parts: some rows' numbers, their points a cycle, those points, and their frames' centres.
    """

    parts: list[tuple[Tensor, int, Tensor, Tensor]]
    counts: Tensor
    most: int

    @classmethod
    def along(cls, clock: PitchClock, dense: Tensor) -> "Cycles":
        """`oversampled` recordings on the axis of a (B, T) clock. This reads back once."""
        cycles, counts, parts = clock.cycles(), clock.harmonic_counts(), []
        centres = torch.arange(clock.f0.shape[1], device=cycles.device).double() * clock.hop
        at_frames = read_lines(cycles, centres)
        longest, *each = torch.cat([cycles[:, -1].amax(0, True), counts]).tolist()
        for points, rows in _by_fft_size([int(n) + 2 for n in each], cycles.device):
            margin = _LONGEST_WINDOW_CYCLES * points // 2
            positions = cycles[rows] * points + margin
            at = _samples_at(positions, int(longest * points) + 2 * margin + 2) * _OVERSAMPLING + 1
            middles = (at_frames[rows] * points).round().long() + margin
            parts.append((rows, points, read_lines(dense[rows], at.clamp(min=0)), middles))
        return cls(parts, counts, int(max(each)))

    def spectra(self, cycles: int) -> Tensor:
        """(B, T, K, cycles) complex amplitudes, with phases relative to θ, and 0 beyond a count.

        Entry [b, t, k - 1, i] lies at k + (i - cycles // 2) / cycles times the pitch.
        """
        device, first = self.counts.device, cycles - cycles // 2
        shape = len(self.counts), self.parts[0][3].shape[1], self.most, cycles
        spectra = torch.zeros(shape, dtype=torch.complex64, device=device)
        for rows, points, samples, centres in self.parts:
            width, count = cycles * points, min(self.most, points // 2 - 2)
            starts, own = centres - width // 2, torch.arange(len(rows), device=device)
            frames = samples.unfold(1, width, 1)[own[:, None], starts]
            bins = torch.fft.rfft(frames.mul_(torch.hann_window(width, device=device)))
            bins = bins[..., first : first + cycles * count].unflatten(2, (count, cycles))
            size = within(self.counts[rows], count)[:, None] * (4 / width)
            turn = delay(starts % points / points, count, size)
            spectra[rows, :, :count] = bins * turn[..., None]
        return spectra

    def harmonics(self, cycles: int) -> Tensor:
        """(B, T, K) complex amplitudes cₖ of the harmonics, under a window of so many `cycles`."""
        return self.spectra(cycles)[..., cycles // 2]


def _by_fft_size(halves: list[int], device: torch.device) -> Iterator[tuple[int, Tensor]]:
    """Each fast size of twice these `halves` or more, with the numbers of the rows that have it."""
    from scipy.fft import next_fast_len  # slow to load, and only analysis needs it

    sizes = [2 * next_fast_len(half, real=True) for half in halves]
    kinds, order = sorted(set(sizes)), sorted(range(len(sizes)), key=sizes.__getitem__)
    groups = torch.tensor(order, device=device).split([*map(sizes.count, kinds)])
    return zip(kinds, groups, strict=True)


def _samples_at(positions: Tensor, count: int) -> Tensor:
    """Where rising (B, N) `positions` pass 0, 1, … `count` - 1, continued in straight lines."""
    # Counting the samples before each whole number is several times faster than a search.
    passed = positions.long() + 1
    after = passed.new_zeros(len(passed), count).scatter_add_(1, passed, torch.ones_like(passed))
    after = after.cumsum(1).clamp_(1, positions.shape[1] - 1)
    later, wanted = positions.gather(1, after), torch.arange(count, device=after.device)
    return after - (later - wanted) / (later - positions.gather(1, after - 1))
