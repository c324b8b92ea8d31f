"""The segment-wise model of a stream with gaps, or with windows that the kernels do not know."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.generation.checks import VARIANCE_FLOOR, check_mask, gaussian_faults
from hybridtts.generation.frames import (
    duration_faults,
    gather_states,
    masked,
    restore_pins,
    state_of_frame,
    state_sums,
)
from hybridtts.generation.segment_model import TAPS, DescentArguments, SegmentModel, segment_model
from hybridtts.generation.windows import Taps, window_fits

# The variance of a row that is to have no say. The set-up would refuse infinity.
_DROPPED = 1e30


def static_only(mean: Tensor, variance: Tensor, dimensions: int) -> tuple[Tensor, Tensor]:
    """Gaussians in the layout of the default windows, with both dynamic blocks dropped."""
    more = 0, 2 * dimensions
    static = _widened(variance[..., :dimensions])
    return pad(mean[..., :dimensions], more), pad(static, more, value=_DROPPED)


def model_of_runs(
    given: DescentArguments, mean: Tensor, variance: Tensor, taps: list[Taps], voiced: Tensor | None
) -> SegmentModel:
    """The model of the voiced frames alone, which are moved up to close the gaps.

    Args:
        given: with `static_only` Gaussians, unless the `taps` are the default ones.
        mean, variance: (B, K, len(taps) * D), as the caller gave them.
    """
    durations, frames = given.durations, given.frames
    frames = given.count_frames() if frames is None else frames
    check_mask("voiced", voiced, mean, frames)
    state, inside = state_of_frame(durations, frames)
    active = inside if voiced is None else inside & voiced
    # A state keeps a row if the window fits at each of its frames. The first is the static one.
    fits = torch.stack([window_fits(active, own) for own in taps], 2)
    counts = state_sums(fits.long(), state, durations)
    spoken = counts[..., 0] > 0
    kept = (counts == counts[..., :1]) & spoken[..., None]
    kept = kept[..., None].expand(-1, -1, -1, mean.shape[2] // len(taps)).flatten(2)
    faults = duration_faults(durations, frames) | gaussian_faults(mean, variance, spoken)

    order = (~active).long().argsort(dim=1, stable=True)
    framewise = {"initial": given.initial, "pinned": given.pinned, "values": given.values}
    closed_up = {k: None if v is None else gather_states(v, order) for k, v in framewise.items()}
    given = given._replace(durations=counts[..., 0], frames=frames, other_faults=faults)
    given = given._replace(**closed_up)  # type: ignore[arg-type]
    if taps == TAPS:
        return segment_model(given._replace(variance=_widened(variance).where(kept, _DROPPED)))
    model = segment_model(given)
    centred = mean.to(model.mean) - pad(model.centre, (0, mean.shape[2] - model.centre.shape[2]))
    variance = variance.to(model.mean).where(kept, torch.inf).clamp_min(VARIANCE_FLOOR)
    return model._replace(mean=centred.where(kept, 0), precision=1 / variance)


def with_gaps(trajectory: Tensor, given: DescentArguments, voiced: Tensor) -> Tensor:
    """A trajectory of `model_of_runs` with each frame back in its place, and zeros between."""
    active = voiced & state_of_frame(given.durations, voiced.shape[1])[1]
    trajectory = gather_states(trajectory, (active.cumsum(1) - 1).clamp_min(0))
    return masked(restore_pins(trajectory, given.pinned, given.values), active)


def _widened(variance: Tensor) -> Tensor:
    return variance.to(torch.promote_types(variance.dtype, torch.float32))
