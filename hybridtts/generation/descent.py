"""Segment-wise generation by gradient descent with a norm term (Tiomkin 2009, §5.4 and §6.5)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import torch
from torch import Tensor

from hybridtts.errors import HybridTTSError, require, require_choice
from hybridtts.generation.checks import (
    broadcast_variance,
    check_iterations,
    check_means,
    check_shape,
)
from hybridtts.generation.frames import masked, shifted
from hybridtts.generation.growth import STEP_DAMPING
from hybridtts.generation.segment_model import (
    TAPS,
    DescentArguments,
    SegmentModel,
    given_frames,
    segment_model,
)
from hybridtts.generation.solvers import iteration
from hybridtts.generation.streams import Streams, arguments_by_stream
from hybridtts.generation.voiced_runs import model_of_runs, static_only, with_gaps
from hybridtts.generation.windows import DEFAULT_WINDOWS, Taps, Windows, window_taps

DEFAULT_LAMBDA0 = -5.0
DEFAULT_THETA = 0.95
DEFAULT_ITERATIONS = 150
DEFAULT_STEP = "bound"
# Each rule divides the gradient by this power of its norm.
_GRADIENT_POWERS = {"printed": 2, "normalised": 1, "bound": 0}
STEP_RULES = tuple(_GRADIENT_POWERS)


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
        kappa: the sum of -λ over the steps so far.
        growth_bound: exp(e · κ / 250) for the largest emphasis e, which no dimension's growth
            passes. Infinite for a descent that has no such closed form.
    """

    lambdas: Tensor = field(default_factory=Tensor)
    static_norm: Tensor = field(default_factory=Tensor)
    delta_norm: Tensor = field(default_factory=Tensor)
    delta_delta_norm: Tensor = field(default_factory=Tensor)
    static_cost: Tensor = field(default_factory=Tensor)
    delta_cost: Tensor = field(default_factory=Tensor)
    delta_delta_cost: Tensor = field(default_factory=Tensor)
    kappa: Tensor = field(default_factory=Tensor)
    growth_bound: Tensor = field(default_factory=Tensor)

    def curves(self, utterance: int = 0) -> dict[str, list[float]]:
        """Each field's values for one utterance of the batch, without any that is all infinite."""
        require(self.lambdas.ndim == 2, "the trace is empty: pass it to a descent first")
        batch = self.lambdas.shape[1]
        require(0 <= utterance < batch, f"utterance must be from 0 to {batch - 1}, not {utterance}")
        columns = {name: rows[:, utterance] for name, rows in vars(self).items()}
        return {name: own.tolist() for name, own in columns.items() if own.isfinite().any()}


def segmentwise(
    mean: Tensor,
    variance: Tensor,
    durations: Tensor,
    *,
    lambda0: float | Tensor | Sequence[float | Tensor] = DEFAULT_LAMBDA0,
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
    windows: Windows = DEFAULT_WINDOWS,
    voiced: Tensor | None = None,
    streams: Streams | None = None,
) -> Tensor:
    """Descend g = W̃ᵀŨ⁻¹(W̃c - m̃) + λ(c - centre) while λ decays (Tiomkin 2009, eqs. 5.18 to 5.22).

    The gradient is zero at pinned frames, which is what eq. 6.16 comes to. The default λ0 is the
    thesis's, for its own features: `calibrate_lambda0` finds the one for yours. Widening a log
    spectrum makes its loud frames louder, so give each frame back the power that `mlpg` gave it.

    Args:
        mean: (B, K, 3 * D) as [static | delta | delta-delta], a row a state.
        variance: of the frames about those means, in any shape that broadcasts to theirs.
        durations: (B, K) frames, 0 for padding or a skipped state.
        lambda0: a number or (B,), or a list of those for the `streams`. The more negative, the
            larger the norm of the result.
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
        trace: filled with every iteration's norms and costs; makes the descent slower. With
            `streams`, they are the first one's.
        frames: T, by default that of `pinned`, `initial` or `voiced`, or else the longest
            utterance's.
        emphasis: (D,), how hard the norm pulls on each dimension under the "bound" rule. By
            default the gain that would give the utterance's means their natural variance.
        arithmetic: `torch.float32` to work in that; by default float64, where the device has it.
        windows: as for `mlpg`. A state loses a dynamic row whose window crosses an edge.
        voiced: (B, T) bool. A state's rows average its voiced frames, each run has edges of its
            own, and unvoiced frames come back 0, pinned or not.
        streams: as for `mlpg`. Each has its own descent. One with no deltas is not widened.

    Returns:
        (B, T, D), zero in the padding.

    Example:
        >>> mean = torch.tensor([[[1.0, 0, 0], [-1, 0, 0]]])
        >>> given = mean, torch.ones_like(mean), torch.tensor([[4, 4]])
        >>> bool(segmentwise(*given, lambda0=-5).var() > segmentwise(*given, lambda0=0).var())
        True
    """
    if streams is not None:
        cut = {"centre": centre, "initial": initial, "values": values, "emphasis": emphasis}
        parts = list(arguments_by_stream(mean, variance, streams, voiced, windows, **cut))
        lambdas = lambda0 if isinstance(lambda0, Sequence) else [lambda0] * len(parts)
        require(
            len(lambdas) == len(parts), f"lambda0 must list one for each of {len(parts)} streams"
        )
        shared: dict[str, Any] = {"theta": theta, "iterations": iterations, "step": step}
        shared |= {"durations": durations, "pinned": pinned, "arithmetic": arithmetic}
        shared["frames"], parts[0]["trace"] = given_frames(frames, pinned, initial, voiced), trace
        each = [
            segmentwise(**own, **shared, lambda0=first if own["windows"] else 0.0)
            for own, first in zip(parts, lambdas, strict=True)
        ]
        return torch.cat(each, 2)
    require_choice("step", step, STEP_RULES)
    check_iterations(iterations)
    taps = window_taps(windows)
    dimensions, variance = check_means(mean, len(taps)), broadcast_variance(mean, variance)
    if isinstance(lambda0, Sequence):
        raise HybridTTSError("lambda0 must be a number or a tensor, unless there are streams")
    if isinstance(lambda0, Tensor):
        check_shape("lambda0", lambda0, (len(mean),), ())
    else:
        require(abs(lambda0) < math.inf, f"lambda0 must be finite, not {lambda0}")
    if isinstance(theta, Tensor):
        check_shape("theta", theta, (len(mean),), ())
    else:
        require(0 <= theta <= 1, f"theta must lie between 0 and 1, not {theta}")
    usual, frames = taps == TAPS, given_frames(frames, pinned, initial, voiced)
    means, variances = (mean, variance) if usual else static_only(mean, variance, dimensions)
    options = centre, initial, pinned, values, frames, emphasis, arithmetic
    given = DescentArguments.of(means, variances, durations, *options, STEP_DAMPING, lambda0, theta)
    if usual and voiced is None:
        model = segment_model(given)
    else:
        model = model_of_runs(given, mean, variance, taps, voiced)
    if step != "bound":
        steps, weight = torch.ones_like(model.steps), torch.ones_like(model.spread)
        model = model._replace(steps=steps, norm_weight=weight)
    # One row of powers serves a whole batch, and so is rounded alike whatever its size.
    decay = given.theta if isinstance(theta, Tensor) else given.theta[:1]
    powers = decay[:, None] ** torch.arange(iterations + 1, dtype=decay.dtype, device=decay.device)
    schedule, power = given.lambda0[:, None] * powers, _GRADIENT_POWERS[step]
    offset = descend(model, schedule, power, trace=trace, taps=None if usual else taps)
    if trace is not None and step == "bound":
        strongest = (model.norm_weight * model.spread).detach().amax((1, 2))
        trace.growth_bound = (strongest * trace.kappa / STEP_DAMPING).exp().clamp_min(1)
    if voiced is None:
        return model.finish(offset, mean.dtype, values)
    return with_gaps(model.finish(offset, mean.dtype, None), given, voiced)


def descend(
    model: SegmentModel,
    schedule: Tensor,
    power: int = 0,
    *,
    to_norm: bool = False,
    trace: DescentTrace | None = None,
    taps: list[Taps] | None = None,
) -> Tensor:
    """The last offset of an `iteration.Descent` from the model's start."""
    floats, rows = (model.start, model.mean, model.precision, model.steps, model.norm_weight), []
    descent = iteration.Descent(*floats, schedule, model.durations, model.free, power, to_norm)
    if trace is None:
        return iteration.step_by_step(descent, None, taps) if taps else iteration.descend(descent)
    offset = iteration.step_by_step(descent, lambda *x: rows.append(_measure(model, *x)), taps)
    lambdas, *measured = torch.stack(rows, 1)
    growth = lambdas - lambdas.cumsum(0), torch.full_like(lambdas, math.inf)
    for column, history in zip(fields(trace), (lambdas, *measured, *growth), strict=True):
        setattr(trace, column.name, history)
    return offset


@torch.no_grad()
def _measure(model: SegmentModel, offset: Tensor, residual: Tensor, lambdas: Tensor) -> Tensor:
    """(7, B), in the order of the first fields of `DescentTrace`."""
    fits = shifted(model.inside, -1) & shifted(model.inside, 1)
    before, after = shifted(offset, -1), shifted(offset, 1)
    dynamic = (after - before) / 2, after - 2 * offset + before
    misfit, width = 0.5 * model.precision * residual.view_as(model.mean).square(), offset.shape[2]
    costs = misfit.tensor_split([width, 2 * width], -1)
    terms = [lambdas, offset.square(), *(masked(rows, fits).square() for rows in dynamic), *costs]
    return torch.stack([term.sum((1, 2)) for term in terms])
