"""Segment-wise generation by gradient descent with a norm term (Tiomkin 2009, §5.4 and §6.5)."""

import math
from dataclasses import dataclass, field, fields

import torch
from torch import Tensor

from hybridtts.errors import require, require_choice
from hybridtts.generation.checks import Faults, check_features, check_iterations, check_shape
from hybridtts.generation.frames import masked, shifted
from hybridtts.generation.segment_model import SegmentModel
from hybridtts.generation.solvers.averaged_rows import AveragedRows
from hybridtts.generation.solvers.dispatch import kernel_may_run, run_kernel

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


def _unfilled() -> Tensor:
    return torch.empty(0)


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

    lambdas: Tensor = field(default_factory=_unfilled)
    static_norm: Tensor = field(default_factory=_unfilled)
    delta_norm: Tensor = field(default_factory=_unfilled)
    delta_delta_norm: Tensor = field(default_factory=_unfilled)
    static_cost: Tensor = field(default_factory=_unfilled)
    delta_cost: Tensor = field(default_factory=_unfilled)
    delta_delta_cost: Tensor = field(default_factory=_unfilled)


def segmentwise(
    mean: Tensor,
    variance: Tensor,
    durations: Tensor,
    *,
    lambda0: float | Tensor = DEFAULT_LAMBDA0,
    theta: float = DEFAULT_THETA,
    iterations: int = DEFAULT_ITERATIONS,
    step: str = DEFAULT_STEP,
    centre: Tensor | None = None,
    initial: Tensor | None = None,
    pinned: Tensor | None = None,
    values: Tensor | None = None,
    trace: DescentTrace | None = None,
    frames: int | None = None,
    emphasis: Tensor | None = None,
) -> Tensor:
    """Descend g = W̃ᵀŨ⁻¹(W̃c - m̃) + λ(c - centre) while λ decays (Tiomkin 2009, eqs. 5.18 to 5.22).

    The gradient is zero at pinned frames, which is what eq. 6.16 comes to.

    Args:
        mean: (B, K, 3 * D) as [static | delta | delta-delta], a row a state.
        variance: the same shape.
        durations: (B, K) frames, 0 for padding or a skipped state.
        lambda0: a number or (B,). The more negative, the larger the norm of the result.
        theta: λ's decay at each iteration, 0 to 1.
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

    Returns:
        (B, T, D), zero in the padding.

    Example:
        >>> mean = torch.tensor([[[1.0, 0, 0], [-1, 0, 0]]])
        >>> given = mean, torch.ones_like(mean), torch.tensor([[4, 4]])
        >>> bool(segmentwise(*given, lambda0=-5).var() > segmentwise(*given, lambda0=0).var())
        True
    """
    require_choice("step", step, STEP_RULES)
    require(0 <= theta <= 1, f"theta must lie between 0 and 1, not {theta}")
    check_iterations(iterations)
    check_features("mean", mean, "(batch, states, 3 * dimensions)")
    faults: Faults = {}
    if isinstance(lambda0, Tensor):
        check_shape("lambda0", lambda0, (len(mean),), ())
        faults["lambda0 holds NaN or infinity"] = ~lambda0.isfinite()
    else:
        require(abs(lambda0) < math.inf, f"lambda0 must be finite, not {lambda0}")
    model = SegmentModel.of(
        mean, variance, durations, centre, initial, pinned, values, frames, faults, emphasis
    )
    first = model.mean.new_ones(len(mean))
    first = first * (lambda0.to(first) if isinstance(lambda0, Tensor) else lambda0)
    decay = theta ** torch.arange(iterations + 1, dtype=first.dtype, device=first.device)
    if step == "bound":
        weight = model.norm_weight
        # A positive λ adds curvature of its own.
        damping = STEP_DAMPING / model.spread + first.clamp_min(0).view(-1, 1, 1) * weight
        steps = bounded_steps(model, damping)
    else:
        steps, weight = masked(torch.ones_like(model.start), model.free), first.new_ones(())
    schedule = decay.unsqueeze(1) * first
    offset = descend(model, steps, weight, schedule, _GRADIENT_POWERS[step], trace=trace)
    return model.finish(offset, mean.dtype, values)


def bounded_steps(model: SegmentModel, damping: Tensor) -> Tensor:
    """(B, T, D) steps that cannot overshoot. A stiff state slows only its own frames."""
    return model.free.unsqueeze(-1).to(damping) / model.curvature_bound().add(damping)


def descend(
    model: SegmentModel,
    steps: Tensor,
    weight: Tensor,
    schedule: Tensor,
    power: int = 0,
    *,
    to_norm: bool = False,
    trace: DescentTrace | None = None,
) -> Tensor:
    """Iterate x ← x - s / ‖s‖^power, where s = steps · (∇J + λ · weight · x).

    Args:
        model: gives J and the first x.
        steps: (B, T, D), zero where a frame is not free.
        weight: of each dimension in the norm term; broadcasts to (B, 1, D).
        schedule: (iterations + 1, B). Row n is λ of step n or, with `to_norm`, the squared norm
            of the free frames that λ must bring about.
    """
    weight = weight.expand_as(model.centre)
    if trace is None and kernel_may_run(model.mean, model.precision, model.start, schedule):
        run = descent_operator if torch.compiler.is_compiling() else _descend_by_kernel
        states = model.mean, model.precision, model.durations
        return run(model.start, *states, model.free, steps, weight, schedule, power, to_norm)

    # The step is linear in x, so all but λ is prepared once: an iteration is nine operations.
    matrix = AveragedRows.of(model.durations, model.state, model.inside, steps)
    by_row = len(steps), 3 * model.durations.shape[1], steps.shape[2]
    minus_mean, precision = -model.mean.reshape(by_row), model.precision.reshape(by_row)
    entries, rate, zeros = matrix.scaled(precision, steps), steps * weight, torch.zeros_like(steps)
    offset, rows = model.start, []
    *plan, last = schedule[..., None, None]
    for planned in plan:
        residual = matrix.residual(offset, minus_mean)
        move, growth = matrix.spread(residual, entries, zeros), rate * offset
        lambdas = _lambda_for_norm(model, offset - move, growth, planned) if to_norm else planned
        if trace is not None:
            rows.append(_measure(model, offset, residual, lambdas))
        move = move.addcmul(lambdas, growth)
        if power:
            energy = move.square().sum((1, 2), keepdim=True)
            move = move / energy.where(energy > 0, 1.0) ** (power / 2)
        offset = offset - move
    if trace is not None:
        last = torch.zeros_like(last) if to_norm else last
        rows.append(_measure(model, offset, matrix.residual(offset, minus_mean), last))
        for column, history in zip(fields(trace), torch.stack(rows, 1), strict=True):
            setattr(trace, column.name, history)
    return offset


def _lambda_for_norm(model: SegmentModel, moved: Tensor, growth: Tensor, norm: Tensor) -> Tensor:
    """The λ nearest 0 with ‖moved - λ · growth‖² = norm, or the one that comes closest."""
    moved = masked(moved, model.free)
    pairs = (growth, growth), (growth, moved), (moved, moved)
    curve, slope, reached = ((a * b).sum((1, 2), keepdim=True) for a, b in pairs)
    discriminant = slope.square() + curve * (norm - reached)
    root = discriminant.where(discriminant > 0, 1.0).sqrt().where(discriminant > 0, 0.0)
    return (slope - root) / curve.where(curve > 0, 1.0)


@torch.no_grad()
def _measure(model: SegmentModel, offset: Tensor, residual: Tensor, lambdas: Tensor) -> Tensor:
    """(7, B), in the order of the fields of `DescentTrace`."""
    fits = shifted(model.inside, -1) & shifted(model.inside, 1)
    before, after = shifted(offset, -1), shifted(offset, 1)
    dynamic = (after - before) / 2, after - 2 * offset + before
    costs = (0.5 * model.precision * residual.view_as(model.mean).square()).chunk(3, -1)
    terms = [lambdas, offset.square(), *(masked(rows, fits).square() for rows in dynamic), *costs]
    return torch.stack([term.sum((1, 2)) for term in terms])


def _descend_by_kernel(
    start: Tensor,
    mean: Tensor,
    precision: Tensor,
    durations: Tensor,
    free: Tensor,
    steps: Tensor,
    weight: Tensor,
    schedule: Tensor,
    power: int,
    to_norm: bool,
) -> Tensor:
    from hybridtts.generation.solvers.descent_kernels import descend_states

    offset = start.clone(memory_format=torch.contiguous_format)
    gaussians = (part.unflatten(-1, (3, -1)) for part in (mean, precision))
    arguments = (*gaussians, durations, free, steps, weight, schedule, power, to_norm)
    run_kernel(descend_states, len(offset), offset.numel() * len(schedule), offset, *arguments)
    return offset


descent_operator = torch.library.custom_op(
    "hybridtts::descend", _descend_by_kernel, mutates_args=(), device_types="cpu"
)
descent_operator.register_fake(lambda start, *_: start.new_empty(start.shape))
