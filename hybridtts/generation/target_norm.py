"""Segment-wise generation that reaches a given norm, with no λ0 (Tiomkin 2009, §7.4)."""

import torch
from torch import Tensor

from hybridtts.generation.checks import check_features, check_iterations, check_shape
from hybridtts.generation.descent import DescentTrace, descend
from hybridtts.generation.frames import masked
from hybridtts.generation.segment_model import DescentArguments, SegmentModel, segment_model

DEFAULT_NORM_ITERATIONS = 30
# Steps shrink as iterations grow, so their sum stays the same. A descent left to converge would
# put all the extra norm into whichever movement the model constrains least.
DAMPING_PER_ITERATION = 3.0
# A norm below this share of what the models expect is rounding error, with no direction to grow.
NEGLIGIBLE_NORM = 1e-12


def model_norm(
    mean: Tensor, durations: Tensor, *, centre: Tensor | None = None, pinned: Tensor | None = None
) -> Tensor:
    """‖c_mdl - centre‖², for the replicated static means (Tiomkin 2009, eq. 5.13).

    Args:
        mean, durations, centre: as for `segmentwise`.
        pinned: (B, T) bool, the frames to leave out.

    Returns:
        (B,). Times the enhancement factor, it is the target norm Γ of eq. 5.15.
    """
    check_features("mean", mean, "(batch, states, 3 * dimensions)")
    values = None
    if isinstance(pinned, Tensor):
        values = mean.new_zeros(*pinned.shape, mean.shape[2] // 3)
    states = mean, torch.ones_like(mean), durations
    model = segment_model(DescentArguments.of(*states, centre, None, pinned, values))
    return _free_norm(model, model.start).to(mean.dtype)


def segmentwise_to_norm(
    mean: Tensor,
    variance: Tensor,
    durations: Tensor,
    target_norm: Tensor,
    *,
    iterations: int = DEFAULT_NORM_ITERATIONS,
    centre: Tensor | None = None,
    initial: Tensor | None = None,
    pinned: Tensor | None = None,
    values: Tensor | None = None,
    trace: DescentTrace | None = None,
    frames: int | None = None,
    emphasis: Tensor | None = None,
    arithmetic: torch.dtype | None = None,
) -> Tensor:
    """The descent of eq. 5.21, with each λ solved for so that the norm ends at Γ (eq. 5.15).

    The norm after a step is quadratic in λ. It is led from its first value to the target in equal
    strides. A trajectory that lies on `centre` has no direction to grow in, and keeps its norm.

    Args:
        mean, variance, durations, centre, initial, pinned, values, trace, frames: as for
            `segmentwise`, and so are `emphasis` and `arithmetic`.
        target_norm: (B,) ‖c - centre‖² over the frames that are not pinned.
        iterations: steps to take; more of them trace the same path more finely.

    Returns:
        (B, T, D), zero in the padding.

    Example:
        >>> mean = torch.tensor([[[1.0, 0, 0], [-1, 0, 0]]])
        >>> given = mean, torch.ones_like(mean), torch.tensor([[4, 4]])
        >>> round(float(segmentwise_to_norm(*given, torch.tensor([12.0])).square().sum()))
        12
    """
    check_iterations(iterations, 1)
    check_features("mean", mean, "(batch, states, 3 * dimensions)")
    check_shape("target_norm", target_norm, (len(mean),))
    invalid = ~target_norm.isfinite() | (target_norm < 0)
    faults = {"target_norm must be finite and at least 0": invalid}
    options = centre, initial, pinned, values, frames, emphasis, arithmetic
    damping = DAMPING_PER_ITERATION * iterations
    given = DescentArguments.of(mean, variance, durations, *options, damping, other_faults=faults)
    model = segment_model(given)
    first = _free_norm(model, model.start)
    grows = first > NEGLIGIBLE_NORM * model.spread.sum((1, 2)) * model.free.sum(1)
    target = target_norm.to(first)
    progress = torch.arange(1, iterations + 2, dtype=first.dtype, device=first.device) / iterations
    schedule = torch.lerp(first[:, None], target[:, None], progress)
    model = model._replace(norm_weight=grows.view(-1, 1, 1) * model.norm_weight)
    offset = descend(model, schedule, to_norm=True, trace=trace)

    # This changes nothing unless the last step could not shrink the norm far enough.
    reached = _free_norm(model, offset)
    scalable = grows & (reached > 0)
    gain = (target / reached.where(scalable, 1.0)).where(scalable, 1.0).sqrt()
    return model.finish(offset * gain.view(-1, 1, 1), mean.dtype, values)


def _free_norm(model: SegmentModel, offset: Tensor) -> Tensor:
    return masked(offset, model.free).square().sum((1, 2))
