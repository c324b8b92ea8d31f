"""Smooth curves through the lines of a spectrum, by regularised least squares."""

import torch
from torch import Tensor

from hybridtts.dsp.filters import sample_rows

# Bounds the memory that the design matrices take, and keeps them in a CPU's cache.
_FRAMES_PER_SOLVE, _MANY_FRAMES = {"cpu": 128}, 4096
# The triangular basis holds the constant twice over.
_RIDGE = 1e-7


def fit_lines(
    functions: Tensor, penalty: Tensor, positions: Tensor, values: Tensor, weights: Tensor
) -> Tensor:
    """argmin over c of Σᵢ wᵢ (Σₘ cₘ Bₘ(fᵢ) - yᵢ)² + cᵀ R c (Sorin et al. 2011, eqs. 2 and 4).

    Args:
        functions: (M, bins), B on an even grid.
        penalty: (M, M), R.
        positions, values, weights: (T, K); f in fractional bins, y and w.

    Returns:
        (T, M).
    """
    table = functions.T.double().contiguous().to(values.device)
    penalty = (penalty + _RIDGE * torch.eye(len(penalty))).to(values.device)
    size = _FRAMES_PER_SOLVE.get(values.device.type, _MANY_FRAMES)
    solutions = []
    parts = (rows.double().split(size) for rows in (positions, values, weights))
    for at, value, weight in zip(*parts, strict=True):
        design = sample_rows(table, at)
        weighted = (design * weight[..., None]).mT
        factor = torch.linalg.cholesky(weighted @ design + penalty)
        solutions.append(torch.cholesky_solve(weighted @ value[..., None], factor)[..., 0])
    return torch.cat(solutions).to(values.dtype)


def roughness(functions: Tensor, axis: Tensor) -> Tensor:
    """R such that cᵀ R c = ∫ (d Σₘ cₘ Bₘ / dx)² dx, for (M, bins) functions at (bins,) x."""
    steps = functions.diff()
    return steps / axis.diff() @ steps.T


def read_lines(curves: Tensor, positions: Tensor) -> Tensor:
    """Each (..., bins) curve at its own (..., K) fractional bins, held beyond the last."""
    positions = positions.clamp(max=curves.shape[-1] - 1)
    below = positions.long()
    above = (below + 1).clamp(max=curves.shape[-1] - 1)
    between = positions.frac().to(curves.dtype)
    return torch.lerp(curves.gather(-1, below), curves.gather(-1, above), between)
