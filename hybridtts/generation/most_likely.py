"""MLPG where nothing follows its arithmetic: the solution, and its gradient in closed form.

Each runs as a Numba kernel or in PyTorch, and is one operator to a compiler.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hybridtts.generation.checks import VARIANCE_FLOOR, refuse
from hybridtts.generation.frame_model import FrameModel
from hybridtts.generation.solvers import assembly
from hybridtts.generation.solvers.dispatch import kernel_may_run, run_kernel
from hybridtts.runtime.kernels import uninitialised


def solve(model: FrameModel) -> Tensor:
    """The trajectory, after refusing faulty values unless this is compiled."""
    if torch.compiler.is_compiling():
        return solve_operator(*_taken_apart(model))
    if not _suits_kernels(model):
        refuse(model.faults())
        return model.finish(model.solve_in_place())
    trajectory, suspect = _solve_by_kernel(model)
    # The kernel checks values as it reads them; a second pass is only needed to name the fault.
    refuse(model.faults() if suspect.any() else model.length_faults)
    return trajectory


def gradients(model: FrameModel, trajectory: Tensor, gradient: Tensor) -> tuple[Tensor, Tensor]:
    """With A a = g, they are U⁻¹W a for the means, and that times U⁻¹(W c - m) for variances."""
    if torch.compiler.is_compiling():
        return gradients_operator(*_taken_apart(model), trajectory, gradient)
    return _gradients(model, trajectory, gradient)


def _gradients(
    model: FrameModel, trajectory: Tensor, gradient: Tensor, compiled: bool = False
) -> tuple[Tensor, Tensor]:
    model = replace(model, values=None if model.pinned is None else torch.zeros_like(trajectory))
    if _suits_kernels(model):
        of_mean, of_variance = _gradients_by_kernel(model, trajectory, gradient)
    else:
        adjoint = model.solve_in_place(compiled, gradient)
        of_mean, of_variance = assembly.gradients(model.terms(), trajectory, adjoint)
    return of_mean.to(model.mean.dtype), of_variance.to(model.variance.dtype)


def _suits_kernels(model: FrameModel) -> bool:
    return (
        [(min(taps), max(taps)) for taps in model.taps[1:]] == [(-1, 1), (-1, 1)]
        and model.mean.dtype in (torch.float32, torch.float64)
        and kernel_may_run(model.mean, model.variance, model.values)
    )


def _kernel_gaussians(model: FrameModel) -> tuple[object, ...]:
    windows = np.array([[taps.get(at, 0.0) for at in (-1, 0, 1)] for taps in model.taps[1:]])
    return model.mean, model.variance.to(model.mean.dtype), VARIANCE_FLOOR, windows, model.active


def _solve_by_kernel(model: FrameModel, rhs: Tensor | None = None) -> tuple[Tensor, Tensor]:
    """The trajectory, and (B,) bool for inputs that would be refused."""
    from hybridtts.generation.solvers.banded_kernels import fused_mlpg

    mean, active = model.mean, model.active
    trajectory = uninitialised(mean, *model.solution_shape)
    pinned = torch.zeros(active.shape, dtype=torch.bool) if model.pinned is None else model.pinned
    values, rhs = (trajectory[:0] if x is None else x.to(mean.dtype) for x in (model.values, rhs))
    given, suspect = (*_kernel_gaussians(model), pinned, values, rhs), active.new_zeros(len(mean))
    run_kernel(fused_mlpg, len(mean), trajectory.numel(), *given, trajectory, suspect)
    return trajectory, suspect


def _gradients_by_kernel(
    model: FrameModel, trajectory: Tensor, gradient: Tensor
) -> tuple[Tensor, Tensor]:
    from hybridtts.generation.solvers.banded_kernels import mlpg_gradients

    # The adjoint has no use for the means, so the variances, which it reads anyway, stand in.
    adjoint, _ = _solve_by_kernel(replace(model, mean=model.variance.to(model.mean)), gradient)
    of_mean, of_variance = (uninitialised(model.mean, *model.mean.shape) for _ in range(2))
    given = *_kernel_gaussians(model), trajectory, adjoint, of_mean, of_variance
    run_kernel(mlpg_gradients, len(gradient), of_mean.numel(), *given)
    return of_mean, of_variance


_MODEL_SCHEMA = (
    "Tensor mean, Tensor variance, Tensor active, Tensor? pinned, Tensor? values, "
    "float[] windows, int reach, ScalarType dtype"
)


def _taken_apart(model: FrameModel) -> tuple[Any, ...]:
    """As an operator's arguments. Each window is padded to one `reach`."""
    reach = max(abs(at) for taps in model.taps for at in taps)
    windows = [taps.get(at, 0.0) for taps in model.taps for at in range(-reach, reach + 1)]
    tensors = model.mean, model.variance, model.active, model.pinned, model.values
    return *tensors, windows, reach, model.dtype


def _put_together(*parts: Any) -> FrameModel:
    mean, variance, active, pinned, values, windows, reach, dtype = parts
    rows = (
        windows[first : first + 2 * reach + 1] for first in range(0, len(windows), 2 * reach + 1)
    )
    taps = [{at: tap for at, tap in enumerate(row, -reach) if tap} for row in rows]
    return FrameModel(mean, variance, taps, active, pinned, values, {}, dtype)


@torch.library.custom_op("hybridtts::mlpg", mutates_args=(), schema=f"({_MODEL_SCHEMA}) -> Tensor")
@torch.no_grad()
def solve_operator(*parts: Any) -> Tensor:
    """One graph serves every length. The PyTorch form compiles its own assembly."""
    model = _put_together(*parts)
    if _suits_kernels(model):
        return _solve_by_kernel(model)[0]
    return model.finish(model.solve_in_place(compiled=True)).contiguous()


@torch.library.custom_op(
    "hybridtts::mlpg_gradients",
    mutates_args=(),
    schema=f"({_MODEL_SCHEMA}, Tensor trajectory, Tensor gradient) -> (Tensor, Tensor)",
)
@torch.no_grad()
def gradients_operator(*parts: Any) -> tuple[Tensor, Tensor]:
    *model, trajectory, gradient = parts
    return _gradients(_put_together(*model), trajectory, gradient, compiled=True)


solve_operator.register_fake(
    lambda mean, *parts: mean.new_empty(_put_together(mean, *parts).solution_shape)
)
gradients_operator.register_fake(
    lambda mean, variance, *_: (mean.new_empty(mean.shape), variance.new_empty(mean.shape))
)
