"""Frame-wise maximum-likelihood parameter generation, and its gradient in closed form."""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.generation.checks import VARIANCE_FLOOR, refuse
from hybridtts.generation.frame_model import FrameModel
from hybridtts.generation.frames import masked, shifted
from hybridtts.generation.solvers.banded import solve_banded
from hybridtts.generation.solvers.dispatch import kernel_may_run, run_kernel
from hybridtts.generation.windows import DEFAULT_WINDOWS, Taps, Windows, window_fits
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
    floats = [rows for rows in (mean, variance, values) if rows is not None]
    if is_followed(*floats):  # forward derivatives and `torch.func` go through the assembly
        refuse(model.faults())
        return model.finish(solve_banded(*model.normal_equations()))
    if torch.is_grad_enabled() and any(rows.requires_grad for rows in floats):
        return _Mlpg.apply(mean, variance, values, model, True)
    return _solved(model, checked=True)


class _Mlpg(torch.autograd.Function):
    """With A a = g, the gradient is U⁻¹W a for the means: one more solve, and the windows once."""

    @staticmethod
    def forward(
        ctx: Any,
        mean: Tensor,
        variance: Tensor,
        values: Tensor | None,
        model: FrameModel,
        checked: bool,
    ) -> Tensor:
        trajectory = _solved(replace(model, mean=mean, variance=variance, values=values), checked)
        ctx.save_for_backward(mean, variance, trajectory, model.active, model.pinned)
        ctx.taps, ctx.dtype = model.taps, model.dtype
        return trajectory

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        mean, variance, trajectory, active, pinned = ctx.saved_tensors
        zeros = None if pinned is None else torch.zeros_like(trajectory)
        model = FrameModel(mean, variance, ctx.taps, active, pinned, zeros, {}, ctx.dtype)
        if _suits_kernels(model):
            given = mean, variance, active, pinned, _window_array(model), trajectory, gradient
            run = gradients_operator if torch.compiler.is_compiling() else _gradients_by_kernel
            of_mean, of_variance = run(*given)
        else:
            of_mean, of_variance = _gradients(model, trajectory, gradient)
        of_values = None
        if pinned is not None and ctx.needs_input_grad[2]:
            blocks = zip(model.taps, of_mean.chunk(len(model.taps), 2), strict=True)
            pull = sum(
                _windowed(rows, {-at: tap for at, tap in taps.items()}) for taps, rows in blocks
            )
            of_values = masked(gradient - pull, pinned)
        return of_mean, of_variance, of_values, None, None


def _gradients(model: FrameModel, trajectory: Tensor, gradient: Tensor) -> tuple[Tensor, Tensor]:
    """Of the means and the variances, in operations that can be differentiated again."""
    width, dtype = gradient.shape[2], model.dtype
    kept = torch.stack([window_fits(model.active, taps) for taps in model.taps], 2)
    kept = kept.repeat_interleave(width, 2)
    variance = model.variance.to(dtype).where(kept, 1).clamp_min(VARIANCE_FLOOR)
    # Static means of g · variance, and no others, put g on the right-hand side.
    forcing = pad(gradient.to(dtype) * variance[..., :width], (0, variance.shape[2] - width))
    adjoint = _Mlpg.apply(forcing, variance, model.values, model, False)
    pulled, observed = (
        torch.cat([_windowed(rows, taps) for taps in model.taps], 2)
        for rows in (adjoint, trajectory.to(dtype))
    )
    of_mean = pulled * kept / variance
    error = (observed - model.mean.to(dtype)).where(kept & (variance > VARIANCE_FLOOR), 0)
    return of_mean.to(model.mean.dtype), (of_mean * error / variance).to(model.variance.dtype)


def _windowed(rows: Tensor, taps: Taps) -> Tensor:
    first, *others = (shifted(rows, offset) * tap for offset, tap in taps.items())
    return sum(others, first)


def _solved(model: FrameModel, checked: bool) -> Tensor:
    if not _suits_kernels(model):
        refuse(model.faults() if checked else {})
        return model.finish(solve_banded(*model.normal_equations()))
    given = model.mean, model.variance, model.active, model.pinned, _window_array(model)
    run = mlpg_operator if torch.compiler.is_compiling() else _solve_by_kernel
    trajectory, suspect = run(*given, model.values)
    if checked and not torch.compiler.is_compiling():
        # The kernel checks values as it reads them; a second pass is only needed to name the fault.
        refuse(model.faults() if suspect.any() else model.length_faults)
    return trajectory


def _suits_kernels(model: FrameModel) -> bool:
    return (
        [(min(taps), max(taps)) for taps in model.taps[1:]] == [(-1, 1), (-1, 1)]
        and model.mean.dtype in (torch.float32, torch.float64)
        and kernel_may_run(model.mean, model.variance, model.values)
    )


def _window_array(model: FrameModel) -> list[float]:
    return [taps.get(offset, 0.0) for taps in model.taps[1:] for offset in (-1, 0, 1)]


def _solve_by_kernel(
    mean: Tensor,
    variance: Tensor,
    active: Tensor,
    pinned: Tensor | None,
    windows: list[float],
    values: Tensor | None,
) -> tuple[Tensor, Tensor]:
    """The trajectory, and (B,) bool for inputs that would be refused."""
    from hybridtts.generation.solvers.banded_kernels import fused_mlpg

    trajectory, suspect = _like_results(mean, variance, active)
    gaussians = mean, variance.to(mean.dtype), VARIANCE_FLOOR, np.reshape(windows, (2, 3))
    pinned = torch.zeros(active.shape, dtype=torch.bool) if pinned is None else pinned
    pins = pinned, trajectory if values is None else values.to(mean.dtype)
    run_kernel(
        fused_mlpg, len(mean), trajectory.numel(), *gaussians, active, *pins, trajectory, suspect
    )
    return trajectory, suspect


def _like_results(mean: Tensor, _: Tensor, active: Tensor, *__: object) -> tuple[Tensor, Tensor]:
    return mean.new_empty(*active.shape, mean.shape[2] // 3), active.new_zeros(len(active))


def _gradients_by_kernel(
    mean: Tensor,
    variance: Tensor,
    active: Tensor,
    pinned: Tensor | None,
    windows: list[float],
    trajectory: Tensor,
    gradient: Tensor,
) -> tuple[Tensor, Tensor]:
    from hybridtts.generation.solvers.banded_kernels import mlpg_gradients

    width, spread = gradient.shape[2], variance.to(mean.dtype)
    # NumPy asks for huge pages. With small ones, their first touch takes longer than the solve.
    of_mean, of_variance = (
        torch.from_numpy(np.zeros(mean.shape, mean.detach().numpy().dtype)) for _ in range(2)
    )
    torch.clamp(spread[..., :width], min=VARIANCE_FLOOR, out=of_mean[..., :width]).mul_(gradient)
    zeros = None if pinned is None else torch.zeros_like(trajectory)
    adjoint, _ = _solve_by_kernel(of_mean, spread, active, pinned, windows, zeros)
    given = mean, spread, VARIANCE_FLOOR, np.reshape(windows, (2, 3)), active, trajectory, adjoint
    run_kernel(mlpg_gradients, len(mean), mean.numel(), *given, of_mean, of_variance)
    return of_mean, of_variance.to(variance.dtype)


mlpg_operator = torch.library.custom_op("hybridtts::mlpg", _solve_by_kernel, mutates_args=())
mlpg_operator.register_fake(_like_results)
gradients_operator = torch.library.custom_op(
    "hybridtts::mlpg_gradients", _gradients_by_kernel, mutates_args=()
)
gradients_operator.register_fake(
    lambda mean, variance, *_: (mean.new_empty(mean.shape), variance.new_empty(mean.shape))
)
