"""The segment-wise model, which constrains only each state's average (Tiomkin 2009, §5.1)."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.generation.checks import (
    VARIANCE_FLOOR,
    Faults,
    check_counts,
    check_device,
    check_features,
    check_gaussians,
    check_pins,
    check_shape,
    finite_faults,
    gaussian_faults,
)
from hybridtts.generation.frames import (
    count_frames,
    gather_states,
    masked,
    restore_pins,
    shifted,
    state_of_frame,
    working_dtype,
)
from hybridtts.generation.windows import DEFAULT_WINDOWS, window_taps

TAPS = window_taps(DEFAULT_WINDOWS)
# Limits how much harder the norm term pulls on a dimension whose means hardly move.
LEAST_EXPLAINED_SHARE = 1 / 16


def given_frames(frames: int | None, *framewise: Tensor | None) -> int | None:
    """T, if `frames` or the shape of a frame-wise argument gives it."""
    shapes = (each.shape[1] for each in framewise if isinstance(each, Tensor) and each.ndim > 1)
    return next(shapes, None) if frames is None else frames


def state_faults(
    mean: Tensor, variance: Tensor, durations: Tensor, pinned: Tensor | None, values: Tensor | None
) -> Faults:
    """Check the shapes of state-wise arguments, and return the faults of their values."""
    dimensions = check_gaussians(mean, variance, len(TAPS))
    check_counts("durations", durations, mean.shape[:2])
    check_pins(pinned, values, mean, given_frames(None, pinned) or 0, dimensions)
    durations = durations.to(mean.device)
    faults = gaussian_faults(mean, variance, durations > 0)
    if pinned is not None and values is not None:
        inside = torch.arange(pinned.shape[1], device=mean.device) < durations.sum(1, keepdim=True)
        faults |= finite_faults("values", values, pinned & inside)
    return faults


def frame_average(per_state: Tensor, durations: Tensor) -> Tensor:
    """(B, 1, D) average over frames of (B, K, D) state-wise values."""
    share = durations.to(per_state) / durations.sum(1, keepdim=True).clamp_min(1)
    return share.unsqueeze(1) @ per_state


@dataclass(frozen=True)
class SegmentModel:
    """J(c) = ½ ‖Ũ^-½ (W̃c - m̃)‖² (eq. 5.7), for trajectories given as offsets from `centre`.

    Attributes:
        mean: (B, K, 3D), the static part less `centre`.
        precision: (B, K, 3D), zero for a dropped row.
        durations: (B, K).
        state: (B, T), each frame's state.
        inside: (B, T) bool, false in the padding.
        free: (B, T) bool, inside and not pinned.
        centre: (B, 1, D).
        spread: (B, 1, D), the variance about `centre` of the means, plus that within states.
        norm_weight: (B, 1, D), the emphasis over `spread`. Unweighted, the norm would grow most in
            the dimensions that lack least.
        start: (B, T, D), the first trajectory, pinned frames included.
    """

    mean: Tensor
    precision: Tensor
    durations: Tensor
    state: Tensor
    inside: Tensor
    free: Tensor
    centre: Tensor
    spread: Tensor
    norm_weight: Tensor
    start: Tensor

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
        frames: int | None,
        faults: Faults,
        emphasis: Tensor | None = None,
        arithmetic: torch.dtype | None = None,
    ) -> "SegmentModel":
        """Check the arguments of `segmentwise`, refuse `faults` with them, and build the model."""
        faults = state_faults(mean, variance, durations, pinned, values) | faults
        batch, dimensions = len(mean), mean.shape[2] // len(TAPS)
        dtype = working_dtype(mean, arithmetic)
        durations = durations.to(mean.device, torch.long)
        frames = given_frames(frames, pinned, initial)
        if frames is not None:
            check_pins(pinned, values, mean, frames, dimensions)
        if centre is not None:
            check_shape("centre", centre, (dimensions,), (batch, dimensions))
            faults["centre holds NaN or infinity"] = ~centre.isfinite()
        if emphasis is not None:
            check_shape("emphasis", emphasis, (dimensions,))
            faults["emphasis holds NaN or infinity"] = ~emphasis.isfinite()
        if initial is not None:
            check_features("initial", initial, "(batch, frames, dimensions)")
            check_shape("initial", initial, (batch, frames or 0, dimensions))
            check_device("initial", initial, mean)
            inside = state_of_frame(durations, initial.shape[1])[1]
            faults |= finite_faults(
                "initial", initial, inside if pinned is None else inside & ~pinned
            )
        state, inside = state_of_frame(durations, count_frames(durations, frames, faults))

        # The dynamic rows of the first and last states reach beyond the utterance.
        spoken, ends = durations > 0, durations.cumsum(1)
        interior = spoken & (ends > durations) & (ends < ends[:, -1:])
        kept = torch.stack([spoken, interior, interior], -1)
        variance = variance.to(dtype).unflatten(-1, (len(TAPS), dimensions))
        precision = 1 / variance.where(kept.unsqueeze(-1), torch.inf).clamp_min(VARIANCE_FLOOR)

        mean = masked(mean.to(dtype), spoken)
        static = mean[..., :dimensions]
        if centre is None:
            centre = frame_average(static, durations)
        else:
            centre = centre.to(mean).unsqueeze(-2).expand(batch, 1, dimensions)
        between = frame_average((static - centre).square(), durations)
        within = frame_average(masked(variance[:, :, 0], spoken), durations)
        spread = (between + within).clamp_min(VARIANCE_FLOOR)
        if emphasis is None:
            emphasis = (between / spread).clamp_min(LEAST_EXPLAINED_SHARE).rsqrt()
        start = gather_states(static, state) if initial is None else initial.to(dtype)
        start = masked(restore_pins(start, pinned, values) - centre, inside)
        free = inside if pinned is None else inside & ~pinned
        return cls(
            mean - pad(centre, (0, (len(TAPS) - 1) * dimensions)),
            precision.flatten(2),
            durations,
            state,
            inside,
            free,
            centre,
            spread,
            emphasis.to(spread) / spread,
            start,
        )

    @property
    def divisor(self) -> Tensor:
        """(B, K, 1) durations that are safe to divide by."""
        return self.durations.clamp_min(1).unsqueeze(-1)

    def curvature_bound(self) -> Tensor:
        """(B, T, D) diagonal that is no smaller than the Hessian W̃ᵀŨ⁻¹W̃, by Gershgorin's theorem.

        Averaged over a state, the dynamic windows cancel except at the two frames on each of its
        boundaries (eq. 5.3), where they weigh 1 / 2d and 1 / d.
        """
        static, delta, second = self.precision.chunk(len(TAPS), -1)
        dynamic = gather_states(delta.add(second, alpha=4) / self.divisor.square(), self.state)
        ends_state = (self.state != shifted(self.state, 1)) & shifted(self.inside, 1)
        boundary = (shifted(dynamic, 1) + dynamic) * ends_state.unsqueeze(-1).to(dynamic)
        return gather_states(static / self.divisor, self.state) + boundary + shifted(boundary, -1)

    def finish(self, offset: Tensor, dtype: torch.dtype, values: Tensor | None) -> Tensor:
        """The trajectory at `offset`, which is zero in the padding, with the pins as given."""
        trajectory = offset.addcmul(self.centre, self.inside.unsqueeze(-1).to(offset)).to(dtype)
        return restore_pins(trajectory, self.inside & ~self.free, values)
