"""Batched solution of symmetric positive definite banded systems, as an ordinary PyTorch function.

A band is (W + 1, B, T, D): `band[k, :, t]` is A[t, t + k], and 0 where t + k ≥ T. Vectors are
(B, T, D).
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from torch import Tensor

from hybridtts.generation.frames import shifted
from hybridtts.generation.solvers.cyclic_reduction import solve_by_cyclic_reduction
from hybridtts.runtime.kernels import with_kernels


def solve_banded(band: Tensor, rhs: Tensor) -> Tensor:
    """Solve A x = rhs. A derivative in either direction is one more such solve."""
    # The compiler cannot trace a function that has a forward derivative, and an operator has none.
    if torch.compiler.is_compiling():
        return solve_operator(band, rhs)
    return _BandedSolve.apply(band, rhs)


def _multiply(band: Tensor, vector: Tensor) -> Tensor:
    """The product A x of a symmetric banded matrix and a (B, T, D) vector."""
    main, *others = band
    product = main * vector
    for k, diagonal in enumerate(others, 1):
        product = product + diagonal * shifted(vector, k) + shifted(diagonal * vector, -k)
    return product


@with_kernels("numba")
def factor_and_solve(band: Tensor, rhs: Tensor) -> Tensor:
    return solve_by_cyclic_reduction(band, rhs)


def _gradients(
    solve: Callable[[Tensor, Tensor], Tensor], ctx: Any, gradient: Tensor
) -> tuple[Tensor | None, Tensor]:
    band, solution = ctx.saved_tensors
    adjoint = solve(band, gradient)
    if not ctx.needs_input_grad[0]:
        return None, adjoint
    # An entry off the diagonal stands in A twice.
    diagonals = [adjoint * solution] + [
        (adjoint * shifted(solution, k)).addcmul(solution, shifted(adjoint, k))
        for k in range(1, len(band))
    ]
    return -torch.stack(diagonals), adjoint


class _BandedSolve(torch.autograd.Function):
    forward: Callable[..., Tensor] = staticmethod(factor_and_solve)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Tensor, ...], output: Tensor) -> None:
        ctx.save_for_backward(inputs[0], output)
        ctx.save_for_forward(inputs[0], output)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, Tensor]:
        return _gradients(solve_banded, ctx, gradient)

    @staticmethod
    def jvp(ctx: Any, band_change: Tensor, rhs_change: Tensor) -> Tensor:
        band, solution = ctx.saved_tensors
        return solve_banded(band, rhs_change - _multiply(band_change, solution))

    @staticmethod
    def vmap(info: Any, dims: tuple[int | None, ...], *system: Tensor) -> tuple[Tensor, int]:
        """Solve under `torch.vmap`, by folding the mapped dimension into the batch."""
        band, rhs = (
            (part.expand(info.batch_size, *part.shape) if dim is None else part).movedim(
                dim or 0, batch_dim
            )
            for part, dim, batch_dim in zip(system, dims, (1, 0), strict=True)
        )
        return solve_banded(band.flatten(1, 2), rhs.flatten(0, 1)).view(rhs.shape), 0


# Opaque to the compiler, so that one graph serves every length.
solve_operator = torch.library.custom_op(
    "hybridtts::solve_banded",
    factor_and_solve,
    mutates_args=(),
    schema="(Tensor band, Tensor rhs) -> Tensor",
)
solve_operator.register_fake(lambda band, rhs: rhs.new_empty(rhs.shape))
solve_operator.register_autograd(
    partial(_gradients, solve_operator), setup_context=_BandedSolve.setup_context
)
solve_operator.register_vmap(_BandedSolve.vmap)
