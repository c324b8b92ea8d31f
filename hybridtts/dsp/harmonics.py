"""Harmonics that follow a pitch track: s(n) = Re Σₖ cₖ(n) exp(2πj k θ(n)), θ counting cycles."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.chosen_frames import ChosenFrames
from hybridtts.dsp.filters import parabola_peak

# Keeps the images of linear interpolation 40 dB under the highest harmonic.
_POINTS_PER_HARMONIC = 8


@dataclass(frozen=True)
class PitchClock:
    """The cycles that a pitch track runs through: its sum over samples, by the trapezoid rule.

    Attributes:
        f0: (..., T) float64 cycles a sample, at frames `hop` samples apart. It runs straight from
            each to the next, and is held after the last.
    """

    f0: Tensor
    hop: float

    def harmonic_counts(self) -> Tensor:
        """(...,) how many harmonics each track's lowest pitch has."""
        return (0.5 / self.f0.detach().amin(-1)).long()

    def parabolas(self) -> Tensor:
        """(..., T, 4): each frame's a, θ, f and g.

        Its sample j lies u = a + j after its centre, and there the clock reads θ + u (f + u g).
        """
        rise = pad(self.f0.diff(), (0, 1))
        through, late = self.f0.add(rise, alpha=0.5) * self.hop, torch.zeros_like(rise)
        start = through.cumsum(-1) - through
        if self.hop % 1:  # the rule cuts each corner of the track that lies between two samples
            centres = torch.arange(rise.shape[-1], device=rise.device).double() * self.hop
            late = late + centres.ceil() - centres
            turns = rise - pad(rise[..., :-1], (1, 0))
            start = start + (turns * late * (1 - late)).cumsum(-1) / (2 * self.hop)
        return torch.stack([late, start, self.f0, rise / (2 * self.hop)], -1)

    def cycles(self) -> Tensor:
        """(..., N) θ at each sample, up to a frame beyond the last."""
        longer = PitchClock(torch.cat([self.f0, self.f0[..., -1:]], -1), self.hop)
        samples = math.ceil(self.f0.shape[-1] * self.hop) + 1
        return _in_order(_along(longer.parabolas(), self.hop)[1], self.hop, samples)


def overlap_add(
    harmonics: Tensor, frames: ChosenFrames, clock: PitchClock, counts: Tensor
) -> Tensor:
    """Each frame's period, read along θ and faded into the next: (..., N).

    Args:
        harmonics: (chosen, K) cₖ. Other frames are silent, and the last of a run is held.
        counts: (...,) how many harmonics each utterance has, as `table_size` takes them.
    """
    points, strides = table_size(harmonics.shape[1], counts, _POINTS_PER_HARMONIC)
    periods = one_cycle(harmonics, points)
    strides = frames.taken(strides[..., None, None].expand(*clock.f0.shape, 1))
    late, start, *rates = frames.taken(clock.parabolas()).split(1, 1)
    # Less its whole cycles, and so precise enough in float32.
    parabolas = torch.cat([late, torch.cat([start.frac(), *rates], 1) * (points / strides)], 1)
    offsets, position = _along(parabolas.to(periods.dtype), clock.hop)
    whole = position.detach().floor()
    left = (whole * strides).long() & (points - 1)  # `points` is a power of two
    right, between = (left + strides) & (points - 1), position - whole

    def read(tables: Tensor) -> Tensor:
        rows = len(tables)
        return tables.gather(1, left[:rows]).lerp(tables.gather(1, right[:rows]), between[:rows])

    goes_on = frames.taken(pad(frames.mask[..., 1:], (0, 1))[..., None])
    fade = offsets * (goes_on.to(offsets) / clock.hop)
    by_frame = frames.spread(read(periods).lerp(pad(read(periods[1:]), (0, 0, 0, 1)), fade))
    return _in_order(by_frame, clock.hop, round(clock.f0.shape[-1] * clock.hop))


def _along(parabolas: Tensor, hop: float) -> tuple[Tensor, Tensor]:
    """u and the clock's reading at each sample of each frame: both (..., T, ⌈hop⌉)."""
    late, start, rate, bend = parabolas.split(1, -1)
    offsets = late + torch.arange(math.ceil(hop), dtype=late.dtype, device=late.device)
    return offsets, start.addcmul(offsets, rate.addcmul(offsets, bend))


def _in_order(by_frame: Tensor, hop: float, samples: int) -> Tensor:
    """(..., T, ⌈hop⌉) values as (..., samples). A row's last may belong to the next frame."""
    frames, width = by_frame.shape[-2:]
    if width == hop:
        return by_frame.flatten(-2)[..., :samples]
    firsts = (torch.arange(frames, dtype=torch.float64, device=by_frame.device) * hop).ceil().long()
    numbers = torch.arange(samples, device=by_frame.device)
    frame = torch.searchsorted(firsts, numbers, right=True) - 1
    return by_frame.flatten(-2).index_select(-1, frame * width + numbers - firsts[frame])


def table_size(most: int, counts: Tensor, per_harmonic: int) -> tuple[int, Tensor]:
    """The points in a period of the `most` harmonics, and a stride for each of the `counts`.

    A row that reads one point in every stride sees the table that it would have alone.
    """
    points = 1 << (per_harmonic * most).bit_length()
    return points, points >> (per_harmonic * counts + 0.5).log2().ceil().long()


def delay(cycles: Tensor, harmonics: int, size: Tensor | float = 1.0) -> Tensor:
    """(..., K) factors of this `size` that delay each frame's harmonics by (...,) `cycles`."""
    numbers = torch.arange(1, harmonics + 1, device=cycles.device)
    return phasor(-2 * math.pi * cycles.frac().float()[..., None] * numbers, size)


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
    spectrum = pad(harmonics * 0.5, (1, points // 2 - harmonics.shape[-1]))
    return torch.fft.irfft(spectrum, points, norm="forward")


def peak_position(cycle: Tensor, strides: Tensor) -> Tensor:
    """Where each (..., points) period peaks, refined by a parabola: (...,) cycles within ±1/2.

    Each is seen at one point in every (...,) `strides`.
    """
    points, strides = cycle.shape[-1], strides[..., None]
    unseen = (torch.arange(points, device=cycle.device) & (strides - 1)) > 0
    best = cycle.masked_fill(unseen, -math.inf).argmax(-1, keepdim=True)
    around = best + strides * torch.arange(-1, 2, device=best.device)
    offset, _ = parabola_peak(*cycle.gather(-1, around % points).split(1, -1))
    return ((best + offset * strides)[..., 0] / points + 0.5) % 1 - 0.5


def lags(earlier: Tensor, later: Tensor, counts: Tensor) -> Tensor:
    """(...,) cycles by which each (..., K) later frame trails: the peak of the cross-correlation.

    `counts` (...,) are the harmonics that each pair's utterance has.
    """
    cross = later * earlier.conj()
    if cross.numel() == 0:
        return cross.real.sum(-1)
    points, strides = table_size(cross.shape[-1], counts, 4)
    return peak_position(one_cycle(cross, points), strides)
