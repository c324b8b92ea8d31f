"""The descent's iteration, its adjoint, and both as operators that a compiler leaves whole."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import torch
from torch import Tensor

from hybridtts.generation.frames import masked, state_of_frame
from hybridtts.generation.solvers.averaged_rows import Product, averaged_rows, averaged_windows
from hybridtts.generation.windows import Taps
from hybridtts.runtime.kernels import is_transformed, under_func_or_forward_mode, with_kernels

# The trajectories that the adjoint keeps. Up to 153 steps it makes each of the others twice more.
_CHECKPOINTS = 16
# A kernel's adjoint keeps more for more steps, so beyond this many the definition's runs.
KERNELS_MOST_ADJOINT_STEPS = 400
# Called before each step, and after the last, with the trajectory, W̃c - m̃ and λ.
Observer = Callable[[Tensor, Tensor, Tensor], None]


class Descent(NamedTuple):
    """x ← x - s / ‖s‖^power in the free frames, where s = steps · (∇J + λ · weight · x).

    A state's free middle frames share one step and one force, so their departures from their mean
    only scale. The kernels therefore keep four values a state: its first frame, that mean, its
    last frame, and that scale.

    Attributes:
        start: (B, T, D), the first x. It and the fields not listed are a `SegmentModel`'s.
        weight: (B, 1, D), of each dimension in the norm term.
        schedule: (B, iterations + 1). Column n is λ of step n or, with `to_norm`, the squared
            norm of the free frames that λ must bring about.
    """

    start: Tensor
    mean: Tensor
    precision: Tensor
    steps: Tensor
    weight: Tensor
    schedule: Tensor
    durations: Tensor
    free: Tensor
    power: int = 0
    to_norm: bool = False

    @property
    def floats(self) -> tuple[Tensor, ...]:
        return self[:6]

    @property
    def is_linear(self) -> bool:
        return not (self.power or self.to_norm)


def descend(descent: Descent) -> Tensor:
    """The last x. The linear rule's gradient takes memory that does not grow with the steps."""
    if is_transformed(*descent.floats):
        has_adjoint = descent.is_linear and not under_func_or_forward_mode(*descent.floats)
        return descent_operator(*descent) if has_adjoint else iterate(descent)
    return descent_operator(*descent) if torch.compiler.is_compiling() else iterate(descent)


@with_kernels("numba", "triton")
def iterate(descent: Descent) -> Tensor:
    return step_by_step(descent)


class _Rows(NamedTuple):
    """What every step needs, prepared once. The rows of all utterances lie end to end.

    Attributes:
        averaging, spreading: the products with W̃ and its transpose.
        place: (B·T,), each frame's row of `Descent.steps`, which gives its (B, T, D) `steps`.
        add_product: `addcmul`, in place where no derivative is traced, to spare fresh memory.
    """

    averaging: Product
    spreading: Product
    mean: Tensor
    precision: Tensor
    minus_weighted_mean: Tensor
    place: Tensor
    steps: Tensor
    add_product: Callable[..., Tensor]

    @classmethod
    def of(cls, descent: Descent, taps: list[Taps] | None = None) -> "_Rows":
        durations, (batch, frames, width) = descent.durations, descent.start.shape
        traced = is_transformed(*descent.floats) or torch.compiler.is_compiling()
        given = durations, descent.start
        matrices = averaged_windows(*given, taps) if taps else averaged_rows(*given)
        averaging, spreading = (x if traced else x.without_derivatives() for x in matrices)
        mean, precision, steps = (rows.reshape(-1, width) for rows in descent[1:4])
        state, ends = state_of_frame(durations, frames)[0], durations.cumsum(1)
        time, row = (torch.arange(size, device=state.device) for size in (frames, batch))
        is_later = time > (ends - durations).gather(1, state)
        is_last = time + 1 == ends.gather(1, state)
        place = (3 * (state + row[:, None] * durations.shape[1]) + is_later * (1 + is_last)).ravel()
        steps = masked(steps.index_select(0, place).view(batch, frames, width), descent.free)
        if taps and not descent.power:  # Gershgorin's bound, for the dynamic rows
            is_dynamic = torch.arange(len(mean), device=mean.device)[:, None] % len(taps) > 0
            reach = abs(matrices[0])(mean.new_ones(batch * frames, 1)) * is_dynamic
            steps = steps / (1 + steps * abs(matrices[1])(precision * reach).view_as(steps))
        add_product = Tensor.addcmul if traced else Tensor.addcmul_
        bias = -mean * precision
        return cls(averaging, spreading, mean, precision, bias, place, steps, add_product)

    def gradient(self, averages: Tensor) -> Tensor:
        """∇J, from W̃c."""
        force = self.minus_weighted_mean.addcmul(self.precision, averages)
        return self.spreading(force).view_as(self.steps)


def step_by_step(
    descent: Descent, observe: Observer | None = None, taps: list[Taps] | None = None
) -> Tensor:
    """The definition of every rule, in operations that autograd and `torch.func` can follow.

    Args:
        taps: of windows other than the default. The descent's `steps` then allow for the static
            rows alone.
    """
    rows = _Rows.of(descent, taps)
    offset = descent.start.clone(memory_format=torch.contiguous_format)
    schedule = descent.schedule.T[..., None, None]
    for planned, shrink in zip(schedule[:-1], schedule[:-1] * descent.weight, strict=True):
        averages = rows.averaging(offset.flatten(0, 1))
        gradient, lambdas = rows.gradient(averages), planned
        if descent.to_norm:
            moved = masked(offset.addcmul(rows.steps, gradient, value=-1), descent.free)
            lambdas = _lambda_for_norm(moved, rows.steps * descent.weight * offset, planned)
            shrink = lambdas * descent.weight
        if observe:
            observe(offset, averages - rows.mean, lambdas)
        gradient = rows.add_product(gradient, shrink, offset)
        if descent.power:
            energy = (rows.steps * gradient).square().sum((1, 2), keepdim=True)
            gradient = gradient / energy.where(energy > 0, 1.0) ** (descent.power / 2)
        offset = rows.add_product(offset, rows.steps, gradient, value=-1)
    if observe:
        last = torch.zeros_like(schedule[-1]) if descent.to_norm else schedule[-1]
        observe(offset, rows.averaging(offset.flatten(0, 1)) - rows.mean, last)
    return offset


def _lambda_for_norm(moved: Tensor, growth: Tensor, norm: Tensor) -> Tensor:
    """The λ nearest 0 with ‖moved - λ · growth‖² = norm, or the one that comes closest."""
    pairs = (growth, growth), (growth, moved), (moved, moved)
    curve, slope, reached = ((a * b).sum((1, 2), keepdim=True) for a, b in pairs)
    discriminant = slope.square() + curve * (norm - reached)
    root = discriminant.where(discriminant > 0, 1.0).sqrt().where(discriminant > 0, 0.0)
    return (slope - root) / curve.where(curve > 0, 1.0)


def _latest_first(descent: Descent, spare: int) -> Iterator[Tensor]:
    """The x before each step, from the last step back, by binomial checkpoints (Griewank 1992)."""
    count = descent.schedule.shape[1] - 1
    while count > 1:
        repeats = next(r for r in range(1, count + 1) if math.comb(spare + 1 + r, r) >= count)
        first = max(1, count - math.comb(spare + repeats, repeats))
        middle = iterate(descent._replace(schedule=descent.schedule[:, : first + 1]))
        later = descent._replace(start=middle, schedule=descent.schedule[:, first : count + 1])
        yield from _latest_first(later, spare - 1)
        count = first
    if count:
        yield descent.start


@with_kernels("numba", "triton")
def gradients(descent: Descent, gradient: Tensor) -> list[Tensor]:
    """Those of the linear rule's `floats`, from its result's, by the adjoint iteration."""
    rows, adjoint = _Rows.of(descent), gradient.clone(memory_format=torch.contiguous_format)
    of_mean, of_precision, of_frame_steps, of_weight, of_schedule = (
        like.new_zeros(like.shape)
        for like in (rows.mean, rows.precision, rows.steps, descent.weight, descent.schedule)
    )
    numbers = reversed(range(descent.schedule.shape[1] - 1))
    for n, offset in zip(numbers, _latest_first(descent, _CHECKPOINTS - 1), strict=True):
        lambdas, averages = descent.schedule[:, n, None, None], rows.averaging(offset.flatten(0, 1))
        shrink, scaled = lambdas * descent.weight, rows.steps * adjoint
        of_frame_steps.addcmul_(adjoint, rows.gradient(averages).addcmul_(shrink, offset), value=-1)
        along = (scaled * offset).sum(1, keepdim=True)
        of_weight.addcmul_(lambdas, along, value=-1)
        of_schedule[:, n] = -(descent.weight * along).sum((1, 2))
        residual = averages - rows.mean
        pulled = rows.averaging(scaled.flatten(0, 1))
        of_precision.addcmul_(pulled, residual, value=-1)
        of_mean.add_(pulled.mul_(rows.precision))
        adjoint.sub_(rows.spreading(pulled).view_as(adjoint)).addcmul_(shrink, scaled, value=-1)
    of_steps = torch.zeros_like(of_mean)
    of_steps.index_add_(0, rows.place, masked(of_frame_steps, descent.free).flatten(0, 1))
    of_states = (each.view(descent.mean.shape) for each in (of_mean, of_precision, of_steps))
    return [adjoint, *of_states, of_weight, of_schedule]


_DESCENT = (
    "Tensor start, Tensor mean, Tensor precision, Tensor steps, Tensor weight, Tensor schedule, "
    "Tensor durations, Tensor free"
)


@torch.library.custom_op(
    "hybridtts::descend", mutates_args=(), schema=f"({_DESCENT}, int power, bool to_norm) -> Tensor"
)
@torch.no_grad()
def descent_operator(*given: Any) -> Tensor:
    return iterate(Descent(*given))


@torch.library.custom_op(
    "hybridtts::descend_adjoint",
    mutates_args=(),
    schema=f"({_DESCENT}, Tensor gradient) -> Tensor[]",
)
@torch.no_grad()
def adjoint_operator(*given: Any) -> list[Tensor]:
    return gradients(Descent(*given[:-1]), given[-1])


def _backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
    given = ctx.saved_tensors
    if torch.is_grad_enabled():  # a second derivative is wanted

        def result(*floats: Any) -> Tensor:
            return step_by_step(Descent(*floats, *given[6:]))

        found = torch.func.vjp(result, *given[:6])[1](gradient)
    else:
        found = adjoint_operator(*given, gradient)
    return *found, None, None, None, None


def _keep_inputs(ctx: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
    ctx.save_for_backward(*filter(torch.is_tensor, inputs))


descent_operator.register_fake(lambda start, *_: start.new_empty(start.shape))
descent_operator.register_autograd(_backward, setup_context=_keep_inputs)
adjoint_operator.register_fake(lambda *given: [like.new_empty(like.shape) for like in given[:6]])
