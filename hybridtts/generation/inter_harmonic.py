"""Movement within a phone, modelled in the transform domain (Tiomkin 2009, §4.1).

A phone of T frames is read as one sequence of D·T numbers. In its DFT, bin k·T is harmonic k, and
the T - 1 bins that follow it hold all that changes from frame to frame.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from hybridtts.errors import require
from hybridtts.generation import checks
from hybridtts.generation.checks import Faults, finite_faults, refuse
from hybridtts.generation.frames import duration_faults, length_mask, masked, working_dtype

# Phones are transformed in groups whose lengths differ by up to this factor, so that a long pause
# does not set the padding of every phone.
GROUP_LENGTH_RATIO = 4
# Bounds the DFT matrices of one group, whose size is the square of its length.
MAX_GROUP_ENTRIES = 2**22


def inter_harmonic_amplitudes(segments: Tensor, lengths: Tensor) -> Tensor:
    """Mean DFT amplitude between harmonics k and k + 1, over √T (Tiomkin 2009, §4.1).

    Dividing by √T makes segments of any length comparable, so they can be averaged by phone.

    Args:
        segments: (N, L, D) natural phones, padded.
        lengths: (N,) frames.

    Returns:
        (N, D). Zero for a segment of under two frames, which has no such bins. Leave it out
        of an average.
    """
    checks.check_features("segments", segments, "(segments, frames, dimensions)")
    checks.check_counts("lengths", lengths, (len(segments),))
    inside, faults = length_mask(lengths, segments)
    counts = refuse(faults | finite_faults("segments", segments, inside), lengths)
    frames = segments.flatten(0, 1)
    amplitudes = segments.new_zeros(len(segments), segments.shape[2])
    starts = np.arange(len(segments)) * segments.shape[1]
    for group in _groups(starts, np.array(counts), segments):
        amplitudes[group.phones] = group.level(group.transform(frames[group.frames])).to(segments)
    return amplitudes


def enhance_phones(
    static: Tensor,
    durations: Tensor,
    inter_harmonic: Tensor,
    *,
    seed: int = 0,
    match_level: bool = True,
) -> Tensor:
    """Phone-level synthesis: fill each phone's inter-harmonic bins (Tiomkin 2009, §4.1).

    Amplitudes follow the least-squares parabola through the two harmonics and the learnt mean.
    Phases are those of seeded white noise. Each phone keeps its average, and any movement it
    already has is kept and counts towards the learnt level.

    Args:
        static: (B, T, D) replicated means.
        durations: (B, P) frames of each phone, 0 for padding.
        inter_harmonic: (B, P, D), averages of `inter_harmonic_amplitudes`.
        seed: of the phases. A frame's noise depends on the seed and its index alone.
        match_level: scale each parabola to the learnt mean. The thesis does not, and the
            harmonics then lift it far above natural speech.

    Returns:
        (B, T, D), zero in the padding.
    """
    checks.check_features("static", static, "(batch, frames, dimensions)")
    checks.check_features("inter_harmonic", inter_harmonic, "(batch, phones, dimensions)")
    checks.check_counts("durations", durations, (len(static), inter_harmonic.shape[1]))
    inside, _ = length_mask(durations.sum(1), static)
    faults = duration_faults(durations, static.shape[1]) | finite_faults("static", static, inside)
    faults |= amplitude_faults(inter_harmonic, durations, static.shape[2])
    counts = np.array(refuse(faults, durations), dtype=np.int64).reshape(durations.shape)
    movement = phone_movement(static, counts, inter_harmonic, seed, match_level)
    return masked(static + movement.to(static.dtype), inside)


def amplitude_faults(inter_harmonic: Tensor, durations: Tensor, dimensions: int) -> Faults:
    """Check the shape of `inter_harmonic` against (B, P) `durations`, and return its faults."""
    checks.check_shape("inter_harmonic", inter_harmonic, (*durations.shape, dimensions))
    invalid = (~inter_harmonic.isfinite() | (inter_harmonic < 0)).any(-1)
    spoken = durations.to(invalid.device) > 0
    return {"inter_harmonic must be finite and at least 0": invalid & spoken}


def phone_movement(
    static: Tensor, durations: np.ndarray, inter_harmonic: Tensor, seed: int, match_level: bool
) -> Tensor:
    """What `enhance_phones` adds to `static`, for checked arguments and durations on the host."""
    require(isinstance(seed, int) and seed >= 0, f"seed must be an integer ≥ 0, not {seed!r}")
    batch, frames, dimensions = static.shape
    dtype = working_dtype(static)
    noise = np.random.default_rng(seed).standard_normal((frames, dimensions))
    white = torch.from_numpy(noise).to(static.device, dtype)
    starts = np.arange(batch)[:, None] * frames + durations.cumsum(1) - durations
    levels = inter_harmonic.to(white).flatten(0, 1)
    movement = white.new_zeros(batch * frames, dimensions)
    for group in _groups(starts.ravel(), durations.ravel(), static):
        spectrum = group.transform(static.flatten(0, 1)[group.frames])
        learnt = levels[group.phones]
        amplitude = _parabola(group, spectrum[:, 0].abs() / group.lengths[:, 0].sqrt(), learnt)
        if match_level:
            amplitude = amplitude * _ratio(learnt, group.average(amplitude)).unsqueeze(1)
        # Unrelated phases add in power.
        missing = (1 - _ratio(group.level(spectrum), learnt).square()).clamp_min(0).sqrt()
        # The phases of a real sequence have the symmetry that keeps the inverse real.
        phase = group.transform(white[group.frames % frames]).sgn()
        added = group.invert(amplitude * missing.unsqueeze(1) * group.lengths.sqrt() * phase)
        movement.index_add_(0, group.frames.flatten(), added.flatten(0, 1))
    return movement.view(static.shape)


@dataclass(frozen=True)
class _Group:
    """N phones padded to L frames, and their DFTs of length D·T.

    With index t·D + j and bin k·T + r, the DFT factors into one over t, a twiddle, and one over j.
    Spectra are (N, L, D), indexed [r, k].
    """

    phones: Tensor
    frames: Tensor
    lengths: Tensor
    inside: Tensor
    between: Tensor
    over_time: Tensor
    twiddle: Tensor

    @classmethod
    def of(
        cls, phones: np.ndarray, starts: np.ndarray, counts: np.ndarray, like: Tensor
    ) -> "_Group":
        dtype, dimensions = working_dtype(like), like.shape[2]
        phone, start, count = torch.from_numpy(np.stack([phones, starts, counts])).to(like.device)
        time = torch.arange(int(counts.max()), device=like.device)
        inside = time < count.unsqueeze(1)
        frames = start.unsqueeze(1) + time * inside
        lengths = count.to(dtype).view(-1, 1, 1)
        angle = -2 * math.pi * time.view(1, -1, 1).to(dtype) / lengths
        both_inside = inside.unsqueeze(1) & inside.unsqueeze(2)
        over_time = torch.polar(both_inside.to(dtype), angle * time)
        lag = angle * torch.arange(dimensions, device=like.device) / dimensions
        twiddle = torch.polar(torch.ones_like(lag), lag)
        return cls(phone, frames, lengths, inside, inside & (time > 0), over_time, twiddle)

    def transform(self, segments: Tensor) -> Tensor:
        over_frames = self.over_time @ segments.to(self.over_time.dtype)
        return torch.fft.fft(over_frames * self.twiddle)

    def invert(self, spectrum: Tensor) -> Tensor:
        over_frames = torch.fft.ifft(spectrum) * self.twiddle.conj()
        return (self.over_time.conj() @ over_frames).real / self.lengths

    def average(self, amplitude: Tensor) -> Tensor:
        """(N, D) mean over the bins of each inter-harmonic interval."""
        return masked(amplitude, self.between).sum(1) / (self.lengths[:, 0] - 1)

    def level(self, spectrum: Tensor) -> Tensor:
        return self.average(spectrum.abs() / self.lengths.sqrt())


def _groups(starts: np.ndarray, counts: np.ndarray, like: Tensor) -> Iterator[_Group]:
    """Every phone of two frames or more, grouped by length."""
    shortest = 2
    while (counts >= shortest).any():
        limit = shortest * GROUP_LENGTH_RATIO
        members = np.flatnonzero((counts >= shortest) & (counts < limit))
        size = max(MAX_GROUP_ENTRIES // int(counts[members].max(initial=1)) ** 2, 1)
        for first in range(0, len(members), size):
            phones = members[first : first + size]
            yield _Group.of(phones, starts[phones], counts[phones], like)
        shortest = limit


def _parabola(group: _Group, harmonics: Tensor, learnt: Tensor) -> Tensor:
    """(N, L, D) least-squares parabola through H[k], `learnt` T - 1 times, and H[k + 1].

    The fit is linear in the two end points' excess over `learnt`, and is written in the
    orthogonal polynomials of the T + 1 points.
    """
    points = group.lengths + 1
    half = group.lengths / 2
    position = torch.arange(group.inside.shape[1], device=half.device).view(1, -1, 1) - half
    mean_square = (points.square() - 1) / 12
    quadratic_norm = points * (points.square() - 1) * (points.square() - 4) / 180
    even = (position.square() - mean_square) * (half.square() - mean_square) / quadratic_norm
    odd = position * half / (points * mean_square)
    left, right = (harmonics - learnt).unsqueeze(1), (harmonics.roll(-1, -1) - learnt).unsqueeze(1)
    fit = learnt.unsqueeze(1) + (left + right) * (1 / points + even) + (right - left) * odd
    return masked(fit.clamp_min(0), group.between)


def _ratio(numerator: Tensor, denominator: Tensor) -> Tensor:
    return numerator / denominator.where(denominator > 0, math.inf)
