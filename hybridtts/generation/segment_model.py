"""The segment-wise model, which constrains only each state's average (Tiomkin 2009, §5.1)."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.generation import checks
from hybridtts.generation.checks import VARIANCE_FLOOR, Faults, finite_faults, gaussian_faults
from hybridtts.generation.frames import (
    count_frames,
    gather_states,
    masked,
    restore_pins,
    state_of_frame,
    working_dtype,
)
from hybridtts.generation.windows import DEFAULT_WINDOWS, window_taps
from hybridtts.runtime.kernels import uninitialised, with_kernels

TAPS = window_taps(DEFAULT_WINDOWS)
# Limits how much harder the norm term pulls on a dimension whose means hardly move.
LEAST_EXPLAINED_SHARE = 1 / 16


def given_frames(frames: int | None, *framewise: Tensor | None) -> int | None:
    """T, if `frames` or the shape of a frame-wise argument gives it."""
    shapes = (each.shape[1] for each in framewise if isinstance(each, Tensor) and each.ndim > 1)
    return next(shapes, None) if frames is None else frames


def check_states(
    mean: Tensor, durations: Tensor, pinned: Tensor | None, values: Tensor | None
) -> int:
    """Check the shapes of state-wise arguments, and return D."""
    dimensions = checks.check_means(mean, len(TAPS))
    checks.check_counts("durations", durations, mean.shape[:2])
    checks.check_pins(pinned, values, mean, given_frames(None, pinned) or 0, dimensions)
    return dimensions


def state_faults(
    mean: Tensor, variance: Tensor, durations: Tensor, pinned: Tensor | None, values: Tensor | None
) -> Faults:
    durations = durations.to(mean.device)
    faults = gaussian_faults(mean, variance, durations > 0)
    if pinned is not None and values is not None:
        faults |= finite_faults("values", values, pinned & _inside(durations, pinned.shape[1]))
    return faults


def _inside(durations: Tensor, frames: int) -> Tensor:
    return torch.arange(frames, device=durations.device) < durations.sum(1, keepdim=True)


def frame_average(per_state: Tensor, durations: Tensor) -> Tensor:
    """(B, 1, D) average over frames of (B, K, D) state-wise values."""
    share = durations.to(per_state) / durations.sum(1, keepdim=True).clamp_min(1)
    return share.unsqueeze(1) @ per_state


class DescentArguments(NamedTuple):
    """Those of `segmentwise`, all on one device, with their shapes checked.

    Attributes:
        lambda0, theta: (B,), in the arithmetic's dtype.
        damping: added to the bound on the curvature, in standardised units.
        other_faults: the caller's own, to be refused with the `faults` of these.
    """

    mean: Tensor
    variance: Tensor
    durations: Tensor
    centre: Tensor | None
    emphasis: Tensor | None
    initial: Tensor | None
    pinned: Tensor | None
    values: Tensor | None
    lambda0: Tensor
    theta: Tensor
    frames: int | None
    damping: float
    other_faults: Faults

    @classmethod
    def of(
        cls,
        mean: Tensor,
        variance: Tensor,
        durations: Tensor,
        centre: Tensor | None,
        initial: Tensor | None,
        pinned: Tensor | None,
        values: Tensor | None,
        frames: int | None = None,
        emphasis: Tensor | None = None,
        arithmetic: torch.dtype | None = None,
        damping: float = 1.0,
        lambda0: float | Tensor = 0.0,
        theta: float | Tensor = 0.0,
        other_faults: Faults | None = None,
    ) -> "DescentArguments":
        batch, dimensions = mean.shape[0], check_states(mean, durations, pinned, values)
        variance, dtype = checks.broadcast_variance(mean, variance), working_dtype(mean, arithmetic)
        frames = given_frames(frames, pinned, initial)
        if frames is not None:
            checks.check_pins(pinned, values, mean, frames, dimensions)
        if centre is not None:
            checks.check_shape("centre", centre, (dimensions,), (batch, dimensions))
            centre = centre.to(mean.device).expand(batch, dimensions)
        if emphasis is not None:
            checks.check_shape("emphasis", emphasis, (dimensions,))
            emphasis = emphasis.to(mean.device)
        if initial is not None:
            checks.check_features("initial", initial, "(batch, frames, dimensions)")
            checks.check_shape("initial", initial, (batch, frames or 0, dimensions))
            checks.check_device("initial", initial, mean)
        lambda0, theta = (
            x.to(mean.device, dtype).expand(batch)
            if isinstance(x, Tensor)
            else mean.new_full((batch,), x, dtype=dtype)
            for x in (lambda0, theta)
        )
        given = mean, variance, durations.to(mean.device, torch.long), centre, emphasis, initial
        return cls(*given, pinned, values, lambda0, theta, frames, damping, other_faults or {})

    def count_frames(self) -> int:
        """T, after refusing any faulty value."""
        faults = state_faults(self.mean, self.variance, self.durations, self.pinned, self.values)
        faults["lambda0 holds NaN or infinity"] = ~self.lambda0.isfinite()
        faults["theta must lie between 0 and 1"] = ~((self.theta >= 0) & (self.theta <= 1))
        faults |= self.other_faults
        for name, given in (("centre", self.centre), ("emphasis", self.emphasis)):
            if given is not None:
                faults[f"{name} holds NaN or infinity"] = ~given.isfinite()
        if self.initial is not None:
            inside = _inside(self.durations, self.initial.shape[1])
            free = inside if self.pinned is None else inside & ~self.pinned
            faults |= finite_faults("initial", self.initial, free)
        return count_frames(self.durations, self.frames, faults)


class SegmentModel(NamedTuple):
    """J(c) = ½ ‖Ũ^-½ (W̃c - m̃)‖² (eq. 5.7), for trajectories given as offsets from `centre`.

    Attributes:
        start: (B, T, D), the first trajectory, pinned frames included.
        mean: (B, K, 3D), the static part less `centre`.
        precision: (B, K, 3D), zero for a dropped row.
        steps: (B, K, 3D), for a state's first frame, its middle ones and its last. They cannot
            overshoot, and a stiff state slows only its own frames.
        centre: (B, 1, D).
        spread: (B, 1, D), the variance about `centre` of the means, plus that within states.
        norm_weight: (B, 1, D), the emphasis over `spread`. Unweighted, the norm would grow most in
            the dimensions that lack least.
        inside: (B, T) bool, false in the padding.
        free: (B, T) bool, inside and not pinned.
        durations: (B, K).
    """

    start: Tensor
    mean: Tensor
    precision: Tensor
    steps: Tensor
    centre: Tensor
    spread: Tensor
    norm_weight: Tensor
    inside: Tensor
    free: Tensor
    durations: Tensor

    @classmethod
    def unfilled(cls, given: DescentArguments, frames: int) -> "SegmentModel":
        """For a kernel to write."""
        like, (batch, _, columns) = given.lambda0, given.mean.shape
        start = uninitialised(like, batch, frames, columns // 3)
        states = uninitialised(like, 3, *given.mean.shape).unbind()
        scales = like.new_empty(3, batch, 1, columns // 3).unbind()
        masks = like.new_empty((2, batch, frames), dtype=torch.bool).unbind()
        return cls._make([start, *states, *scales, *masks, given.durations])

    def finish(self, offset: Tensor, dtype: torch.dtype, values: Tensor | None) -> Tensor:
        """The trajectory at `offset`, which is zero in the padding, with the pins as given."""
        trajectory = offset.addcmul(self.centre, self.inside.unsqueeze(-1)).to(dtype)
        return restore_pins(trajectory, self.inside ^ self.free, values)


@with_kernels("numba", "triton")
def segment_model(given: DescentArguments) -> SegmentModel:
    """Refuse faulty values, and set the descent up."""
    durations, dtype, frames = given.durations, given.lambda0.dtype, given.count_frames()
    state, inside = state_of_frame(durations, frames)

    # The dynamic rows of the first and last states reach beyond the utterance.
    spoken, ends = durations > 0, durations.cumsum(1)
    interior = spoken & (ends > durations) & (ends < ends[:, -1:])
    kept = torch.stack([spoken, interior, interior], -1)
    variance = given.variance.to(dtype).unflatten(-1, (len(TAPS), -1))
    precision = 1 / variance.where(kept.unsqueeze(-1), torch.inf).clamp_min(VARIANCE_FLOOR)

    mean, dimensions = masked(given.mean.to(dtype), spoken), variance.shape[3]
    static = mean[..., :dimensions]
    centre = given.centre
    centre = frame_average(static, durations) if centre is None else centre.to(dtype)[:, None]
    between = frame_average((static - centre).square(), durations)
    within = frame_average(masked(variance[:, :, 0], spoken), durations)
    spread, emphasis = (between + within).clamp_min(VARIANCE_FLOOR), given.emphasis
    if emphasis is None:
        emphasis = (between / spread).clamp_min(LEAST_EXPLAINED_SHARE).rsqrt()
    weight = emphasis.to(dtype) / spread
    # A positive λ adds curvature of its own.
    damping = given.damping / spread + given.lambda0.clamp_min(0).view(-1, 1, 1) * weight
    steps = 1 / (_curvature_bound(precision, durations, frames) + damping.unsqueeze(2))

    start = gather_states(static, state) if given.initial is None else given.initial.to(dtype)
    start = masked(restore_pins(start, given.pinned, given.values) - centre, inside)
    free = inside if given.pinned is None else inside & ~given.pinned
    states = mean - pad(centre, (0, 2 * dimensions)), precision.flatten(2), steps.flatten(2)
    return SegmentModel(start, *states, centre, spread, weight, inside, free, durations)


def _curvature_bound(precision: Tensor, durations: Tensor, frames: int) -> Tensor:
    """A diagonal no smaller than the Hessian W̃ᵀŨ⁻¹W̃, by Gershgorin's theorem, as (B, K, 3, D).

    Averaged over a state, the dynamic windows cancel except at the two frames on each of its
    boundaries (eq. 5.3), where they weigh 1 / 2d and 1 / d.
    """
    static, delta, second = precision.unbind(2)
    count = durations.clamp_min(1).unsqueeze(-1)
    middle, dynamic = static / count, delta.add(second, alpha=4) / count.square()
    state, ends = state_of_frame(durations, frames + 1)[0], durations.cumsum(1)
    before, after = (
        dynamic + gather_states(dynamic, state.gather(1, frame.clamp(0, frames)))
        for frame in (ends - durations - 1, ends)
    )
    first, last = before.addcmul(after, count == 1), after.addcmul(before, count == 1)
    return torch.stack([middle + first, middle, middle + last], 2)
