"""The descent's iteration, its adjoint, and both as operators that a compiler leaves whole."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import torch
from torch import Tensor

from hybridtts.generation.frames import masked
from hybridtts.generation.solvers.averaged_rows import Product, averaged_rows
from hybridtts.generation.solvers.dispatch import kernel_may_run, run_kernel
from hybridtts.runtime.kernels import is_followed, is_transformed

# The trajectories that the adjoint keeps. Up to 153 steps it makes each of the others twice more.
_CHECKPOINTS = 16
# Called before each step, and after the last, with the trajectory, W̃c - m̃ and λ.
Observer = Callable[[Tensor, Tensor, Tensor], None]


class Descent(NamedTuple):
    """x ← x - s / ‖s‖^power, where s = steps · (∇J + λ · weight · x).

    Attributes:
        start: (B, T, D), the first x, with `mean`, `precision`, `durations` and `free` as in a
            `SegmentModel`.
        steps: (B, T, D), zero where a frame is not free.
        weight: (B, 1, D), of each dimension in the norm term.
        schedule: (iterations + 1, B). Row n is λ of step n or, with `to_norm`, the squared norm
            of the free frames that λ must bring about.
    """

    start: Tensor
    mean: Tensor
    precision: Tensor
    durations: Tensor
    free: Tensor
    steps: Tensor
    weight: Tensor
    schedule: Tensor
    power: int = 0
    to_norm: bool = False

    @property
    def floats(self) -> list[Tensor]:
        return [self.start, self.mean, self.precision, self.steps, self.weight, self.schedule]


def descend(descent: Descent, observe: Observer | None = None) -> Tensor:
    """The last x. The linear rule's gradient takes memory that does not grow with the steps."""
    needs_gradient = torch.is_grad_enabled() and any(x.requires_grad for x in descent.floats)
    is_linear = not (descent.power or descent.to_norm)
    if observe or is_followed(*descent.floats) or (needs_gradient and not is_linear):
        return _iterated(descent, observe)
    if torch.compiler.is_compiling() or needs_gradient:
        return descent_operator(*descent, compiled=torch.compiler.is_compiling())
    return _run(*descent)


@dataclass(frozen=True)
class _Cost:
    """J, with what its gradient needs prepared once. The rows of all utterances lie end to end."""

    averaging: Product
    spreading: Product
    mean: Tensor
    precision: Tensor
    minus_weighted_mean: Tensor

    @classmethod
    def of(cls, descent: Descent) -> "_Cost":
        followed = is_transformed(*descent.floats) or torch.compiler.is_compiling()
        averaging, spreading = (
            matrix if followed else matrix.without_derivatives()
            for matrix in averaged_rows(descent.durations, descent.start)
        )
        width = descent.start.shape[2]
        mean, precision = descent.mean.reshape(-1, width), descent.precision.reshape(-1, width)
        return cls(averaging, spreading, mean, precision, -mean * precision)

    def gradient(self, averages: Tensor, like: Tensor) -> Tensor:
        """∇J, from W̃c."""
        force = self.minus_weighted_mean.addcmul(self.precision, averages)
        return (self.spreading(force)).view_as(like)


def _move(offset: Tensor, gradient: Tensor, steps: Tensor, shrink: Tensor) -> None:
    """One step of the linear rule, in place: fresh memory costs more than the arithmetic."""
    offset.addcmul_(steps, gradient.addcmul_(shrink, offset), value=-1)


@cache
def _fused_move() -> Callable[[Tensor, Tensor, Tensor, Tensor], None]:
    return torch.compile(lambda x, gradient, *rest: _move(x, gradient.clone(), *rest))


def _iterated(descent: Descent, observe: Observer | None = None) -> Tensor:
    """By any rule, in operations that autograd and `torch.func` can follow."""
    cost, offset, rate = _Cost.of(descent), descent.start, descent.steps * descent.weight
    *plan, last = descent.schedule[..., None, None]
    for planned in plan:
        averages = cost.averaging(offset.flatten(0, 1))
        move, growth, lambdas = (
            descent.steps * cost.gradient(averages, offset),
            rate * offset,
            planned,
        )
        if descent.to_norm:
            lambdas = _lambda_for_norm(masked(offset - move, descent.free), growth, planned)
        if observe:
            observe(offset, averages - cost.mean, lambdas)
        move = move.addcmul(lambdas, growth)
        if descent.power:
            energy = move.square().sum((1, 2), keepdim=True)
            move = move / energy.where(energy > 0, 1.0) ** (descent.power / 2)
        offset = offset - move
    if observe:
        residual = cost.averaging(offset.flatten(0, 1)) - cost.mean
        observe(offset, residual, torch.zeros_like(last) if descent.to_norm else last)
    return offset


def _lambda_for_norm(moved: Tensor, growth: Tensor, norm: Tensor) -> Tensor:
    """The λ nearest 0 with ‖moved - λ · growth‖² = norm, or the one that comes closest."""
    pairs = (growth, growth), (growth, moved), (moved, moved)
    curve, slope, reached = ((a * b).sum((1, 2), keepdim=True) for a, b in pairs)
    discriminant = slope.square() + curve * (norm - reached)
    root = discriminant.where(discriminant > 0, 1.0).sqrt().where(discriminant > 0, 0.0)
    return (slope - root) / curve.where(curve > 0, 1.0)


@torch.no_grad()
def _run(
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
    compiled: bool = False,
) -> Tensor:
    """A `Descent` that nothing follows. If `compiled`, one step is, and is repeated."""
    offset, given = start.clone(memory_format=torch.contiguous_format), (steps, weight, schedule)
    descent = Descent(offset, mean, precision, durations, free, *given, power, to_norm)
    if kernel_may_run(*descent.floats):
        from hybridtts.generation.solvers.descent_kernels import descend_states

        gaussians = (part.unflatten(-1, (3, -1)) for part in (mean, precision))
        work = offset.numel() * len(schedule)
        run_kernel(descend_states, len(offset), work, offset, *gaussians, *descent[3:])
        return offset
    if power or to_norm:
        return _iterated(descent)
    cost, move = _Cost.of(descent), _fused_move() if compiled else _move
    for shrink in schedule[:-1, :, None, None] * weight:
        force = cost.averaging(offset.flatten(0, 1))
        torch.addcmul(cost.minus_weighted_mean, cost.precision, force, out=force)
        move(offset, cost.spreading(force).view_as(offset), steps, shrink)
    return offset


def _latest_first(descent: Descent, spare: int) -> Iterator[Tensor]:
    """The x before each step, from the last step back, by binomial checkpoints (Griewank 1992)."""
    count = len(descent.schedule) - 1
    while count > 1:
        repeats = next(r for r in range(1, count + 1) if math.comb(spare + 1 + r, r) >= count)
        first = max(1, count - math.comb(spare + repeats, repeats))
        middle = _run(*descent._replace(schedule=descent.schedule[: first + 1]))
        later = descent._replace(start=middle, schedule=descent.schedule[first : count + 1])
        yield from _latest_first(later, spare - 1)
        count = first
    if count:
        yield descent.start


@torch.no_grad()
def _adjoint(gradient: Tensor, given: list[Tensor]) -> list[Tensor]:
    """The gradients of the linear rule's `floats`, from its result's and a `Descent`'s tensors."""
    descent = Descent._make([*given, 0, False])
    cost, adjoint = _Cost.of(descent), gradient.clone(memory_format=torch.contiguous_format)
    of_mean, of_precision, of_steps, of_weight, of_schedule = (
        like.new_zeros(like.shape) for like in (cost.mean, cost.precision, *descent.floats[3:])
    )
    numbers = reversed(range(len(descent.schedule) - 1))
    for n, offset in zip(numbers, _latest_first(descent, _CHECKPOINTS - 1), strict=True):
        lambdas, averages = (
            descent.schedule[n, :, None, None],
            cost.averaging(offset.flatten(0, 1)),
        )
        shrink, scaled = lambdas * descent.weight, descent.steps * adjoint
        of_steps.addcmul_(
            adjoint, cost.gradient(averages, offset).addcmul_(shrink, offset), value=-1
        )
        along = (scaled * offset).sum(1, keepdim=True)
        of_weight.addcmul_(lambdas, along, value=-1)
        of_schedule[n] = -(descent.weight * along).sum((1, 2))
        residual = averages - cost.mean
        pulled = cost.averaging(scaled.flatten(0, 1))
        of_precision.addcmul_(pulled, residual, value=-1)
        of_mean.add_(pulled.mul_(cost.precision))
        adjoint.sub_((cost.spreading(pulled)).view_as(adjoint)).addcmul_(shrink, scaled, value=-1)
    of_states = (rows.view(descent.mean.shape) for rows in (of_mean, of_precision))
    return [adjoint, *of_states, of_steps, of_weight, of_schedule]


def _backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
    given = list(ctx.saved_tensors)
    if torch.is_grad_enabled():  # a second derivative is wanted
        descent = Descent._make([*given, 0, False])

        def result(*floats: Tensor) -> Tensor:
            return _iterated(Descent._make([*floats[:3], *given[3:5], *floats[3:], 0, False]))

        found = list(torch.func.vjp(result, *descent.floats)[1](gradient))
    else:
        found = adjoint_operator(gradient, given)
    return *found[:3], None, None, *found[3:], None, None, None


def _keep_inputs(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
    ctx.save_for_backward(*filter(torch.is_tensor, inputs))


descent_operator = torch.library.custom_op("hybridtts::descend", _run, mutates_args=())
descent_operator.register_fake(lambda start, *_, **__: start.new_empty(start.shape))
descent_operator.register_autograd(_backward, setup_context=_keep_inputs)
adjoint_operator = torch.library.custom_op("hybridtts::descend_adjoint", _adjoint, mutates_args=())
adjoint_operator.register_fake(
    lambda _, given: [like.new_empty(like.shape) for like in Descent(*given).floats]
)
