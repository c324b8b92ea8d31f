"""Frame-wise maximum-likelihood parameter generation, and its gradient in closed form."""

from functools import partial
from typing import Any

import torch
from torch import Tensor

from hybridtts.generation.checks import VARIANCE_FLOOR, refuse
from hybridtts.generation.frame_model import FrameModel
from hybridtts.generation.frames import masked, shifted
from hybridtts.generation.solvers.banded import solve_banded
from hybridtts.generation.streams import Streams, arguments_by_stream
from hybridtts.generation.windows import DEFAULT_WINDOWS, Windows, apply_window
from hybridtts.runtime.kernels import under_func_or_forward_mode, with_kernels


def mlpg(
    mean: Tensor,
    variance: Tensor,
    lengths: Tensor | None = None,
    *,
    pinned: Tensor | None = None,
    values: Tensor | None = None,
    windows: Windows = DEFAULT_WINDOWS,
    voiced: Tensor | None = None,
    arithmetic: torch.dtype | None = None,
    streams: Streams | None = None,
) -> Tensor:
    """The most likely trajectory, c = (WᵀU⁻¹W)⁻¹ WᵀU⁻¹m (Tiomkin 2009, eq. 3.15).

    With pinned frames it is the most likely trajectory through them (eqs. 6.9 and 6.10). A
    dynamic row whose window crosses an utterance's edge is dropped. Differentiable in `mean`,
    `variance` and `values`.

    Args:
        mean: (B, T, 3 * D) as [static | delta | delta-delta]; one block more than `windows`.
        variance: the diagonal of U, in any shape that broadcasts to that, such as (3 * D,).
        lengths: (B,) frames.
        pinned: (B, T) bool, the frames to return unchanged.
        values: (B, T, D), read where pinned.
        windows: the dynamic windows, each centred and of odd length.
        voiced: (B, T) bool. Each voiced run is generated as an utterance of its own, and
            unvoiced frames come back 0, pinned or not.
        arithmetic: `torch.float32` to work in that; by default float64, where the device has it.
        streams: a width or a `Stream` for each, if each stream is followed by its own deltas, as
            in Merlin. D then counts the static columns of them all, side by side.

    Returns:
        (B, T, D), zero in the padding.

    Example:
        >>> mean = torch.tensor([[[0.0, 0, 0], [3, 0, 0], [0, 0, 0]]])
        >>> mlpg(mean, torch.ones_like(mean)).flatten()
        tensor([0.8571, 1.2857, 0.8571])
    """
    if streams is not None:
        parts = arguments_by_stream(mean, variance, streams, voiced, windows, values=values)
        each = [mlpg(**own, lengths=lengths, pinned=pinned, arithmetic=arithmetic) for own in parts]
        return torch.cat(each, 2)
    model = FrameModel.of(mean, variance, lengths, pinned, values, windows, voiced, arithmetic)
    return most_likely(model)


def most_likely(model: FrameModel, rhs: Tensor | None = None) -> Tensor:
    """`solve`, with a backward pass that is one more solve."""
    given = *model[:3], rhs
    if under_func_or_forward_mode(*given):
        return solve(model, rhs)
    if not any(rows is not None and rows.requires_grad for rows in given):
        return _solve_whole(model, rhs)
    return _ClosedFormGradient.apply(*given, model)


@with_kernels("numba", "triton")
def solve(model: FrameModel, rhs: Tensor | None) -> Tensor:
    """The solution of `model.normal_equations(rhs)` in the means' dtype, or a fault refused."""
    if not model.trusted:
        refuse(model.faults())
    solution = solve_banded(*model.normal_equations(rhs))
    return model.with_pins(solution) if rhs is None else solution.to(model.mean.dtype)


@with_kernels("numba", "triton")
def gradients(model: FrameModel, trajectory: Tensor, adjoint: Tensor) -> tuple[Tensor, Tensor]:
    """U⁻¹W a for the means, and that times U⁻¹(W c - m) for the variances, from c and a."""
    of_mean, of_variance = [], []
    c, a = (partial(shifted, rows.to(model.dtype)) for rows in (trajectory, adjoint))
    for taps, mean, precision in model.rows(model.frames()[0]):
        of_mean.append(precision * apply_window(a, taps))
        of_variance.append(of_mean[-1] * precision * (apply_window(c, taps) - mean))
    unfloored = torch.cat(of_variance, 2).where(model.variance > VARIANCE_FLOOR, 0)
    return torch.cat(of_mean, 2).to(model.mean.dtype), unfloored.to(model.variance.dtype)


class _ClosedFormGradient(torch.autograd.Function):
    """For a result's gradient g, the adjoint a solves WᵀU⁻¹W a = g."""

    @staticmethod
    def forward(ctx: Any, *given: Any) -> Tensor:
        *floats, rhs, model = given
        model = FrameModel(*floats, *model[3:])
        trajectory = _solve_whole(model, rhs)
        ctx.save_for_backward(*model[:6], rhs, trajectory)
        ctx.settings = model[6:]
        return trajectory

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        *tensors, rhs, trajectory = ctx.saved_tensors
        model = FrameModel._make([*tensors, *ctx.settings])._replace(trusted=True)
        if torch.is_grad_enabled() or under_func_or_forward_mode(gradient):
            return *_through_the_definition(model, rhs, gradient), None
        adjoint = _solve_whole(model, gradient)
        if rhs is not None:
            model = model._replace(mean=torch.zeros_like(model.mean))
            return None, _gradients_whole(model, trajectory, adjoint)[1], None, adjoint, None
        of_mean, of_variance = _gradients_whole(model, trajectory, adjoint)
        of_values = None
        if model.pinned is not None and ctx.needs_input_grad[2]:
            blocks = zip(model.taps, of_mean.chunk(len(model.taps), 2), strict=True)
            pulls = (shifted(rows, -at) * tap for taps, rows in blocks for at, tap in taps.items())
            of_values = masked(gradient - sum(pulls), model.pinned & model.frames()[0])
        return of_mean, of_variance, of_values, None, None


def _through_the_definition(
    model: FrameModel, rhs: Tensor | None, gradient: Tensor
) -> list[Tensor | None]:
    """The same gradients, in operations that can be differentiated again."""
    floats = {"mean": model.mean, "variance": model.variance, "values": model.values, "rhs": rhs}

    def result(given: dict[str, Any]) -> Tensor:
        *gaussians_and_values, rhs = (given.get(name) for name in floats)
        return solve(FrameModel._make([*gaussians_and_values, *model[3:]]), rhs)

    present = {name: rows for name, rows in floats.items() if rows is not None}
    (found,) = torch.func.vjp(result, present)[1](gradient)
    return [found.get(name) for name in floats]


# A compiler is given operators, so that one graph serves every length and still runs the kernels.
# Without a compiler they are not called, as the first call would spend a second loading it.
def _solve_whole(model: FrameModel, rhs: Tensor | None) -> Tensor:
    return solve_operator(*model, rhs) if torch.compiler.is_compiling() else solve(model, rhs)


def _gradients_whole(model: FrameModel, *solutions: Tensor) -> tuple[Tensor, Tensor]:
    if torch.compiler.is_compiling():
        return gradients_operator(*model, *solutions)
    return gradients(model, *solutions)


_MODEL = (
    "Tensor mean, Tensor variance, Tensor? values, Tensor? pinned, Tensor? lengths, "
    "Tensor? voiced, float[] windows, int reach, ScalarType dtype, bool trusted"
)


@torch.library.custom_op(
    "hybridtts::mlpg", mutates_args=(), schema=f"({_MODEL}, Tensor? rhs) -> Tensor"
)
@torch.no_grad()
def solve_operator(*given: Any) -> Tensor:
    return solve(FrameModel(*given[:-1]), given[-1]).contiguous()


@torch.library.custom_op(
    "hybridtts::mlpg_gradients",
    mutates_args=(),
    schema=f"({_MODEL}, Tensor trajectory, Tensor adjoint) -> (Tensor, Tensor)",
)
@torch.no_grad()
def gradients_operator(*given: Any) -> tuple[Tensor, Tensor]:
    of_mean, of_variance = gradients(FrameModel(*given[:-2]), *given[-2:])
    return of_mean.contiguous(), of_variance.contiguous()


solve_operator.register_fake(
    lambda *given: given[0].new_empty(FrameModel(*given[:-1]).solution_shape)
)
gradients_operator.register_fake(
    lambda mean, variance, *_: (mean.new_empty(mean.shape), variance.new_empty(mean.shape))
)
