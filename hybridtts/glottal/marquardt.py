"""Levenberg-Marquardt on every cycle at once: the PyTorch definition."""

import math

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.glottal.jacobian import Jacobian
from hybridtts.runtime.kernels import holds_values

LOWEST = (0.1, 1.04 * math.pi, 1.0, 0.0)
HIGHEST = (0.98, 1.75 * math.pi, 7.0, math.inf)
MARGIN = 1e-5  # this near a bound is on it: a repaired start lies there, but for rounding
FIRST_DAMPING, EASE, STIFFEN = 1e-2, 0.25, 6.0
RIDGE = 1e-6  # for unknowns that the samples do not constrain; the cycles have unit peaks
TOLERANCE = 1e-5  # a cycle is done when a step changes its error by less than this share


def marquardt(
    cycles: Tensor, lengths: Tensor, anchors: Tensor, unknowns: Tensor, iterations: int
) -> tuple[Tensor, Tensor, Tensor]:
    """Fits zero-padded (N, L) cycles: (N, 4) unknowns, squared errors, and which still improve.

    `anchors` is (N, 2, 4): for each unknown x a value x₀ and a weight w, which add w (x - x₀)² to
    the error.
    """
    jacobian, (anchor, weight) = Jacobian(cycles, lengths), anchors.permute(1, 2, 0)
    stiffness = torch.diag_embed(pad(weight.T, (0, 1))).permute(1, 2, 0)
    is_free = holds_values(weight) and not weight.any()

    def products_at(unknowns: Tensor) -> Tensor:
        if is_free:
            return jacobian.products(unknowns)
        products, offset = stiffness + jacobian.products(unknowns), anchor - unknowns
        pull = weight * offset
        products[:, 4].add_(torch.cat([pull, (pull * offset).sum(0, keepdim=True)]))
        return products

    lowest, highest = (cycles.new_tensor(bound)[:, None] for bound in (LOWEST, HIGHEST))
    above, below = lowest + MARGIN, highest - MARGIN
    unknowns = unknowns.T.contiguous().clamp(lowest, highest)
    products = products_at(unknowns).contiguous()
    equations, downhill, error = products[:4], products[:4, 4], products[4, 4]
    damping, going = torch.full_like(error, FIRST_DAMPING), torch.ones_like(error, dtype=torch.bool)
    ease, stiffen = cycles.new_tensor([EASE, STIFFEN])
    solver = _Solver(torch.empty_like(equations))
    for _ in range(iterations):
        free = torch.where(downhill > 0, unknowns < below, unknowns > above)
        trial = (unknowns + solver.step(equations, free, damping)).clamp_(lowest, highest)
        trial_products = products_at(trial)
        gain = error - trial_products[4, 4]
        better = (gain > 0) & going
        going &= gain.abs() > TOLERANCE * error
        unknowns = torch.where(better, trial, unknowns)
        torch.where(better, trial_products, products, out=products)
        damping *= torch.where(better, ease, stiffen)
    return unknowns.T, error, going


class _Solver:
    """Gauss-Jordan elimination in a (4, 5, N) array. LAPACK would take the systems one by one."""

    def __init__(self, system: Tensor) -> None:
        self._system, self._solution = system, system[:, 4]
        self._eye = torch.eye(4, 5, dtype=system.dtype, device=system.device)[..., None]
        self._pivots = [
            (system[n], system[n, n], system[:, n, None], self._eye[:, n, None]) for n in range(4)
        ]

    def step(self, equations: Tensor, free: Tensor, damping: Tensor) -> Tensor:
        """The damped Gauss-Newton step, (4, N), which is zero for an unknown that is not `free`."""
        torch.mul(equations, torch.addcmul(free[:, None], self._eye, damping), out=self._system)
        self._system.add_(self._eye, alpha=RIDGE)
        for row, pivot, column, unit in self._pivots:
            self._system.addcmul_(unit - column, row / pivot)
        return self._solution
