"""Frame-wise maximum-likelihood parameter generation, and its gradient in closed form."""

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from hybridtts.generation import most_likely
from hybridtts.generation.checks import refuse
from hybridtts.generation.frame_model import FrameModel
from hybridtts.generation.frames import masked, shifted
from hybridtts.generation.solvers.banded import solve_banded
from hybridtts.generation.windows import DEFAULT_WINDOWS, Windows
from hybridtts.runtime.kernels import is_followed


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
) -> Tensor:
    """The most likely trajectory, c = (WᵀU⁻¹W)⁻¹ WᵀU⁻¹m (Tiomkin 2009, eq. 3.15).

    With pinned frames it is the most likely trajectory through them (eqs. 6.9 and 6.10). A
    dynamic row whose window crosses an utterance's edge is dropped. Differentiable in `mean`,
    `variance` and `values`.

    Args:
        mean: (B, T, 3 * D) as [static | delta | delta-delta]; one block more than `windows`.
        variance: the same shape, the diagonal of U.
        lengths: (B,) frames.
        pinned: (B, T) bool, the frames to return unchanged.
        values: (B, T, D), read where pinned.
        windows: the dynamic windows, each centred and of odd length.
        voiced: (B, T) bool. Each voiced run is generated as an utterance of its own, and
            unvoiced frames come back 0, pinned or not.
        arithmetic: `torch.float32` to work in that; by default float64, where the device has it.

    Returns:
        (B, T, D), zero in the padding.

    Example:
        >>> mean = torch.tensor([[[0.0, 0, 0], [3, 0, 0], [0, 0, 0]]])
        >>> mlpg(mean, torch.ones_like(mean)).flatten()
        tensor([0.8571, 1.2857, 0.8571])
    """
    model = FrameModel.of(mean, variance, lengths, pinned, values, windows, voiced, arithmetic)
    if is_followed(*model.floats):
        refuse(model.faults())
        return _followed(model)
    if torch.is_grad_enabled() and any(rows.requires_grad for rows in model.floats):
        return _Mlpg.apply(mean, variance, values, model)
    return most_likely.solve(model)


def _followed(model: FrameModel) -> Tensor:
    """Through the assembly, for forward derivatives, second ones and `torch.func`."""
    return model.finish(solve_banded(*model.normal_equations()))


class _Mlpg(torch.autograd.Function):
    """The gradient is one more solve, and the windows applied once."""

    @staticmethod
    def forward(
        ctx: Any, mean: Tensor, variance: Tensor, values: Tensor | None, model: FrameModel
    ) -> Tensor:
        trajectory = most_likely.solve(replace(model, mean=mean, variance=variance, values=values))
        ctx.save_for_backward(mean, variance, values, trajectory, model.active, model.pinned)
        ctx.taps, ctx.dtype = model.taps, model.dtype
        return trajectory

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        mean, variance, values, trajectory, active, pinned = ctx.saved_tensors
        model = FrameModel(mean, variance, ctx.taps, active, pinned, values, {}, ctx.dtype)
        if torch.is_grad_enabled() or is_followed(gradient):

            def result(mean: Tensor, variance: Tensor, values: Tensor | None = None) -> Tensor:
                return _followed(replace(model, mean=mean, variance=variance, values=values))

            of_mean, of_variance, *rest = torch.func.vjp(result, *model.floats)[1](gradient)
            return of_mean, of_variance, next(iter(rest), None), None
        of_mean, of_variance = most_likely.gradients(model, trajectory, gradient)
        of_values = None
        if pinned is not None and ctx.needs_input_grad[2]:
            blocks = zip(model.taps, of_mean.chunk(len(model.taps), 2), strict=True)
            pulls = (shifted(rows, -at) * tap for taps, rows in blocks for at, tap in taps.items())
            of_values = masked(gradient - sum(pulls), pinned)
        return of_mean, of_variance, of_values, None
