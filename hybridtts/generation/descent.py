"""Segment-wise generation by gradient descent with a norm term (Tiomkin 2009, §5.4 and §6.5)."""

import math
from dataclasses import dataclass, field, fields

import torch
from torch import Tensor

from hybridtts.errors import require, require_choice
from hybridtts.generation.checks import check_features, check_iterations, check_shape
from hybridtts.generation.frames import masked, shifted
from hybridtts.generation.segment_model import DescentArguments, SegmentModel, segment_model
from hybridtts.generation.solvers import iteration

DEFAULT_LAMBDA0 = -5.0
DEFAULT_THETA = 0.95
DEFAULT_ITERATIONS = 150
DEFAULT_STEP = "bound"
# Each rule divides the gradient by this power of its norm.
_GRADIENT_POWERS = {"printed": 2, "normalised": 1, "bound": 0}
STEP_RULES = tuple(_GRADIENT_POWERS)
# Added to the curvature bound, in standardised units. The norm survives λ's decay only because
# the static term relaxes slowly (App. A), so the step must stay small where it could be large.
STEP_DAMPING = 250.0


@dataclass
class DescentTrace:
    """What a descent did (Tiomkin 2009, App. A). Pass an empty one to have it filled.

    Each field becomes (iterations + 1, B); row n describes the trajectory after n steps.

    Attributes:
        lambdas: λ of the step that follows.
        static_norm: ‖c - centre‖², pinned frames included.
        delta_norm, delta_delta_norm: ‖Δc‖² and ‖Δ²c‖², over the frames whose windows fit.
        static_cost, delta_cost, delta_delta_cost: J1, J2 and J3 of eq. A-1, which add up to
            eq. 5.7.
    """

    lambdas: Tensor = field(default_factory=Tensor)
    static_norm: Tensor = field(default_factory=Tensor)
    delta_norm: Tensor = field(default_factory=Tensor)
    delta_delta_norm: Tensor = field(default_factory=Tensor)
    static_cost: Tensor = field(default_factory=Tensor)
    delta_cost: Tensor = field(default_factory=Tensor)
    delta_delta_cost: Tensor = field(default_factory=Tensor)


def segmentwise(
    mean: Tensor,
    variance: Tensor,
    durations: Tensor,
    *,
    lambda0: float | Tensor = DEFAULT_LAMBDA0,
    theta: float | Tensor = DEFAULT_THETA,
    iterations: int = DEFAULT_ITERATIONS,
    step: str = DEFAULT_STEP,
    centre: Tensor | None = None,
    initial: Tensor | None = None,
    pinned: Tensor | None = None,
    values: Tensor | None = None,
    trace: DescentTrace | None = None,
    frames: int | None = None,
    emphasis: Tensor | None = None,
    arithmetic: torch.dtype | None = None,
) -> Tensor:
    """Descend g = W̃ᵀŨ⁻¹(W̃c - m̃) + λ(c - centre) while λ decays (Tiomkin 2009, eqs. 5.18 to 5.22).

    The gradient is zero at pinned frames, which is what eq. 6.16 comes to.

    Args:
        mean: (B, K, 3 * D) as [static | delta | delta-delta], a row a state.
        variance: the same shape.
        durations: (B, K) frames, 0 for padding or a skipped state.
        lambda0: a number or (B,). The more negative, the larger the norm of the result.
        theta: a number or (B,), λ's decay at each iteration, 0 to 1.
        iterations: steps to take.
        step: "printed" is 1 / ‖g‖² (eq. 5.19) and "normalised" is 1 / ‖g‖. "bound" takes a step
            for each frame from a bound on the Hessian, and weights each dimension's norm by its
            own spread, so that neither the length nor the features' scale matters.
        centre: (D,) or (B, D), what the norm is taken about. By default the utterance's mean
            of the static means; the thesis has zeros.
        initial: (B, T, D), to start from instead of the replicated means.
        pinned: (B, T) bool, the frames to return unchanged.
        values: (B, T, D), read where pinned.
        trace: filled with every iteration's norms and costs; makes the descent slower.
        frames: T, by default that of `pinned` or `initial`, or else the longest utterance's.
        emphasis: (D,), how hard the norm pulls on each dimension under the "bound" rule. By
            default the gain that would give the utterance's means their natural variance.
        arithmetic: `torch.float32` to work in that; by default float64, where the device has it.

    Returns:
        (B, T, D), zero in the padding.

    Example:
        >>> mean = torch.tensor([[[1.0, 0, 0], [-1, 0, 0]]])
        >>> given = mean, torch.ones_like(mean), torch.tensor([[4, 4]])
        >>> bool(segmentwise(*given, lambda0=-5).var() > segmentwise(*given, lambda0=0).var())
        True
    """
    require_choice("step", step, STEP_RULES)
    check_iterations(iterations)
    check_features("mean", mean, "(batch, states, 3 * dimensions)")
    if isinstance(lambda0, Tensor):
        check_shape("lambda0", lambda0, (len(mean),), ())
    else:
        require(abs(lambda0) < math.inf, f"lambda0 must be finite, not {lambda0}")
    if isinstance(theta, Tensor):
        check_shape("theta", theta, (len(mean),), ())
    else:
        require(0 <= theta <= 1, f"theta must lie between 0 and 1, not {theta}")
    options = centre, initial, pinned, values, frames, emphasis, arithmetic
    given = DescentArguments.of(mean, variance, durations, *options, STEP_DAMPING, lambda0, theta)
    model = segment_model(given)
    if step != "bound":
        steps, weight = torch.ones_like(model.steps), torch.ones_like(model.spread)
        model = model._replace(steps=steps, norm_weight=weight)
    # One row of powers serves a whole batch, and so is rounded alike whatever its size.
    decay = given.theta if isinstance(theta, Tensor) else given.theta[:1]
    powers = decay[:, None] ** torch.arange(iterations + 1, dtype=decay.dtype, device=decay.device)
    offset = descend(model, given.lambda0[:, None] * powers, _GRADIENT_POWERS[step], trace=trace)
    return model.finish(offset, mean.dtype, values)


def descend(
    model: SegmentModel,
    schedule: Tensor,
    power: int = 0,
    *,
    to_norm: bool = False,
    trace: DescentTrace | None = None,
) -> Tensor:
    """The last offset of an `iteration.Descent` from the model's start."""
    floats, rows = (model.start, model.mean, model.precision, model.steps, model.norm_weight), []
    descent = iteration.Descent(*floats, schedule, model.durations, model.free, power, to_norm)
    if trace is None:
        return iteration.descend(descent)
    offset = iteration.step_by_step(descent, lambda *seen: rows.append(_measure(model, *seen)))
    for column, history in zip(fields(trace), torch.stack(rows, 1), strict=True):
        setattr(trace, column.name, history)
    return offset


@torch.no_grad()
def _measure(model: SegmentModel, offset: Tensor, residual: Tensor, lambdas: Tensor) -> Tensor:
    """(7, B), in the order of the fields of `DescentTrace`."""
    fits = shifted(model.inside, -1) & shifted(model.inside, 1)
    before, after = shifted(offset, -1), shifted(offset, 1)
    dynamic = (after - before) / 2, after - 2 * offset + before
    costs = (0.5 * model.precision * residual.view_as(model.mean).square()).chunk(3, -1)
    terms = [lambdas, offset.square(), *(masked(rows, fits).square() for rows in dynamic), *costs]
    return torch.stack([term.sum((1, 2)) for term in terms])
