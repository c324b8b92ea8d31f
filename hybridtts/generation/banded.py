"""Batched, differentiable solution of symmetric positive definite banded systems."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from hybridtts.generation.cyclic_reduction import solve_by_cyclic_reduction
from hybridtts.generation.dispatch import kernel_may_run, needs_gradient, run_kernel
from hybridtts.generation.frames import shifted

# `band[k][b, t, d]` is A[t, t + k] of utterance b and dimension d, and 0 where t + k ≥ T.
Band = Sequence[Tensor]


def solve_banded(band: Band, rhs: Tensor, *, overwrite: bool = False) -> Tensor:
    """Solve A x = rhs for (B, T, D) `rhs`. The backward pass is one more such solve.

    `overwrite` lets the solve use its arguments as scratch, unless a gradient needs them.
    """
    if overwrite and not needs_gradient(rhs, *band) and not kernel_may_run(rhs, *band):
        return solve_by_cyclic_reduction(band, rhs)
    return _BandedSolve.apply(rhs, *band)


def multiply_banded(band: Band, vector: Tensor) -> Tensor:
    """A x for (B, T, D) `vector`."""
    product = band[0] * vector
    for k, diagonal in enumerate(band[1:], 1):
        product = product + diagonal * shifted(vector, k) + shifted(diagonal * vector, -k)
    return product


class _BandedSolve(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, rhs: Tensor, *band: Tensor) -> Tensor:
        if kernel_may_run(rhs, *band):
            from hybridtts.generation.banded_kernels import eliminate

            solution = rhs.new_empty(rhs.shape)
            diagonals = tuple(diagonal.detach().contiguous().numpy() for diagonal in band)
            run_kernel(eliminate, len(rhs), rhs.numel(), diagonals, rhs, solution)
        else:
            solution = solve_by_cyclic_reduction([row.clone() for row in band], rhs.clone())
        ctx.save_for_backward(solution, *band)
        return solution

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        solution, *band = ctx.saved_tensors
        adjoint = solve_banded(band, gradient)
        if not any(ctx.needs_input_grad[1:]):
            return adjoint, *[None] * len(band)
        # An entry off the diagonal stands in A twice.
        off_diagonal = [
            -adjoint * shifted(solution, k) - solution * shifted(adjoint, k)
            for k in range(1, len(band))
        ]
        return adjoint, -adjoint * solution, *off_diagonal
