"""Levenberg-Marquardt on every cycle at once: the PyTorch definition.

Time is in periods, from one closure to the next. A row of unknowns is te, θ = π te / tp, log ε
and Ee. With ε in place of Ta, eq. 5.5 is explicit and any value gives a valid return phase.
"""

import math

import torch
from torch import Tensor

from hybridtts.glottal.lf import growth, return_area

LOWEST = (0.1, 1.04 * math.pi, 1.0, 0.0)
HIGHEST = (0.98, 1.75 * math.pi, 7.0, math.inf)
FIRST_DAMPING, EASE, STIFFEN = 1e-2, 0.25, 6.0
RIDGE = 1e-6  # for unknowns that the samples do not constrain; the cycles have unit peaks
TOLERANCE = 1e-5  # a cycle is done when a step changes its error by less than this share


def marquardt(
    cycles: Tensor, lengths: Tensor, unknowns: Tensor, iterations: int
) -> tuple[Tensor, Tensor]:
    """The (N, 4) unknowns that fit zero-padded (N, L) cycles, and the (N,) squared errors."""
    time = torch.arange(cycles.shape[1], device=cycles.device).to(cycles) / lengths[:, None]
    lowest, highest = cycles.new_tensor(LOWEST), cycles.new_tensor(HIGHEST)
    unknowns = unknowns.clamp(lowest, highest)
    products = _products(cycles, time, unknowns)
    damping = torch.full_like(unknowns[:, 0], FIRST_DAMPING)
    done = torch.zeros_like(damping, dtype=torch.bool)
    for _ in range(iterations):
        hessian, downhill, error = products[:, :4, :4], products[:, :4, 4], products[:, 4, 4]
        free = ~torch.where(downhill > 0, unknowns >= highest, unknowns <= lowest)
        extra = hessian.diagonal(dim1=1, dim2=2) * damping[:, None] + RIDGE
        system = hessian * (free[:, :, None] & free[:, None, :]) + torch.diag_embed(extra)
        step = torch.linalg.solve_ex(system, downhill * free).result
        trial = (unknowns + step).clamp(lowest, highest)
        trial_products = _products(cycles, time, trial)
        gain = error - trial_products[:, 4, 4]
        better = (gain > 0) & ~done
        done = done | (gain.abs() <= TOLERANCE * error)
        unknowns = torch.where(better[:, None], trial, unknowns)
        products = torch.where(better[:, None, None], trial_products, products)
        damping = torch.where(better, damping * EASE, damping * STIFFEN)
    return unknowns, products[:, 4, 4]


def _products(cycles: Tensor, time: Tensor, unknowns: Tensor) -> Tensor:
    """(N, 5, 5) inner products of the Jacobian's four columns and the residual."""
    te, angle, log_epsilon, ee = unknowns[:, :, None].unbind(1)
    epsilon, closed, sine, cosine = log_epsilon.exp(), 1 - te, angle.sin(), angle.cos()
    floor = torch.exp(-epsilon * closed)
    span, area = 1 - floor, return_area(epsilon, closed) / te
    rate = growth(angle, area)

    # How the growth follows the other unknowns, by implicit differentiation of its equation.
    fall, radius = torch.exp(-rate), rate**2 + angle**2
    slope = angle * fall - sine * (1 + 2 * area * rate)
    by_angle = fall + cosine * (rate + area * radius - 1) + sine * angle * (1 + 2 * area)
    by_area = sine * radius / (slope * te)
    by_te = by_area * (floor / span * (1 - epsilon * closed / span) - area)
    by_epsilon = by_area * (epsilon * floor * (closed / span) ** 2 - 1 / epsilon)

    returning, opened = time < closed, (time >= closed) & (time < 1)
    before = ((time - 1) / te).clamp(-1, 0)
    envelope, phase = torch.exp(rate * before) / -sine * opened, angle * (before + 1)
    odd, even = envelope * phase.sin(), envelope * phase.cos()
    decay = torch.exp((-epsilon * time).clamp(min=-40)) * returning / span
    by_floor = (returning / span - decay) / span * floor
    shape = odd + returning * (floor / span) - decay
    moment = before * odd
    columns = [
        ee * (moment * (by_te - rate / te) - before * even * (angle / te) + by_floor * epsilon),
        ee * (moment * (by_angle / slope) + (before + 1) * even - odd * (cosine / sine)),
        ee * (moment * by_epsilon + epsilon * (time * decay - by_floor * closed)),
        shape,
        cycles - ee * shape,
    ]
    stacked = torch.stack(columns, 1)
    return stacked @ stacked.mT
