"""Fitting the LF model to cycles of the glottal flow derivative (Cabral 2010, §6.5.1.4)."""

import math
from collections.abc import Callable
from dataclasses import replace

import torch
from torch import Tensor

from hybridtts.errors import require
from hybridtts.glottal.direct import measure_lf
from hybridtts.glottal.lf import LF, RD_RANGE
from hybridtts.glottal.marquardt import HIGHEST, LOWEST, marquardt
from hybridtts.runtime.kernels import holds_values, with_kernels

Solver = Callable[[Tensor, Tensor, Tensor, Tensor, int], tuple[Tensor, Tensor, Tensor]]

SHORTEST_CYCLE = 8
# Ripple and noise mislead the direct measures, so the unknowns of Rd = 1.2 are tried as well.
TYPICAL_START = (0.694879810712963, 4.290158927742221, 3.0432586316549477, 1.0)
# After these only the better start goes on. On real speech that adds 0.02% to the mean error.
RACE_ITERATIONS = 6
# In each unknown's own units.
_NEAR_A_BOUND = 1e-3
# How far from its usual value each unknown lies when a prior of 1 charges the whole least error:
# about 18% in Rk, and five times in Ta. te and Ee are free.
_SPREADS = (math.inf, 0.2, 1.6, math.inf)


@torch.no_grad()
def fit_lf(
    cycles: Tensor, lengths: Tensor, sample_rate: float, *, iterations: int = 20, prior: float = 0.0
) -> LF:
    """The LF parameters with the least squared error, by Levenberg-Marquardt on all cycles at once.

    Args:
        cycles: (N, L) flow derivative, each row from one closure instant to the next, padded.
        lengths: (N,) samples.
        prior: how firmly Rk and Ra are drawn to those that Fant (1995) found usual at the cycle's
            Rd. Recordings are fitted with 1. The pull grows with the least error, so a cycle that
            the model matches is left alone. Without it, ripple sends the opening far back.

    Returns:
        (N,) parameters on the device and in the dtype of `cycles`, with no gradient. te may reach
        1.75 tp; `LF.repaired` holds it to the thesis's 1.5 tp.

    Example:
        >>> true = LF.from_rd(torch.tensor([0.01]), 1.0)
        >>> cycle = true.waveform(true.te + torch.arange(160) / 16000)
        >>> round(float(fit_lf(cycle, torch.tensor([160]), 16000).rd), 2)
        1.0
    """
    _check_shapes(cycles, lengths, sample_rate)
    require(0 <= prior < math.inf, f"prior must be 0 or more, not {prior}")
    if len(cycles) == 0:
        return LF(*cycles.new_zeros(5, 0))
    lengths = lengths.to(cycles.device, torch.int64)
    inside = torch.arange(cycles.shape[1], device=cycles.device) < lengths[:, None]
    signal = torch.where(inside, cycles, 0).double()
    peak = signal.abs().amax(1).clamp(min=1e-150)
    if holds_values(cycles):
        _check_values(peak, lengths, cycles.shape[1])
    signal, t0 = signal.div_(peak[:, None]), lengths.double() / sample_rate

    def fitted(anchors: Tensor) -> LF:
        *shares, ee = fit_shapes(signal, lengths, anchors, iterations)
        tp, te, ta = (t0 * share for share in shares)
        return LF(t0, tp, te, ta, ee)

    found = fitted(signal.new_zeros(len(signal), 2, 4))
    if prior:
        usual = _unknowns(LF.from_rd(t0, found.rd.clamp(*RD_RANGE)))
        weight = prior * _squared_error(signal, lengths, found)[:, None]
        found = fitted(torch.stack([usual, weight / usual.new_tensor(_SPREADS).square()], 1))
    return replace(found, ee=found.ee * peak).to(cycles.dtype)


def fit_error(cycles: Tensor, lengths: Tensor, fitted: LF) -> Tensor:
    """(N,) the share of each zero-padded cycle's energy that `fitted` misses."""
    energy = cycles.square().sum(1).clamp(min=torch.finfo(cycles.dtype).tiny)
    return _squared_error(cycles, lengths, fitted) / energy


def is_at_a_limit(fitted: LF) -> Tensor:
    """(N,) whether an unknown stopped at a bound of the fit, and so measures nothing."""
    shape = _unknowns(fitted)[:, :3]
    room = torch.minimum(
        shape - shape.new_tensor(LOWEST[:3]), shape.new_tensor(HIGHEST[:3]) - shape
    )
    return ~(room > _NEAR_A_BOUND).all(1) | (fitted.ee == 0)


@with_kernels("numba", "triton")
def fit_shapes(cycles: Tensor, lengths: Tensor, anchors: Tensor, iterations: int) -> Tensor:
    """(4, N) tp, te and ta in periods, and Ee, of zero-padded float64 cycles with unit peaks."""
    return race(marquardt, cycles, lengths, anchors, iterations)


def race(
    solve: Solver, cycles: Tensor, lengths: Tensor, anchors: Tensor, iterations: int
) -> Tensor:
    """`fit_shapes` from two starts, of which the better goes on."""
    measured, rows = measure_lf(cycles, lengths, 1), torch.arange(len(cycles), device=cycles.device)
    starts = _unknowns(measured)
    starts = torch.cat([starts, starts.new_tensor(TYPICAL_START).expand_as(starts)])
    twice = cycles.repeat(2, 1), lengths.repeat(2), anchors.repeat(2, 1, 1)
    raced, errors, going = solve(*twice, starts, min(iterations, RACE_ITERATIONS))
    winners = rows + len(rows) * errors.view(2, -1).argmin(0)
    best, unfinished = raced[winners], rows[going[winners]] if holds_values(cycles) else rows
    if iterations > RACE_ITERATIONS and len(unfinished):
        steps = iterations - RACE_ITERATIONS - 1  # starting again takes one iteration's work
        problem = cycles[unfinished], lengths[unfinished], anchors[unfinished]
        best[unfinished] = solve(*problem, best[unfinished], steps)[0]
    te, angle, log_epsilon, ee = best.T
    epsilon = log_epsilon.exp()
    return torch.stack([te * math.pi / angle, te, -torch.expm1(epsilon * (te - 1)) / epsilon, ee])


def _squared_error(cycles: Tensor, lengths: Tensor, fitted: LF) -> Tensor:
    through = torch.arange(cycles.shape[1]).to(cycles) / lengths[:, None]
    model = fitted.waveform(fitted.te[:, None] + through * fitted.t0[:, None])
    return (cycles - model).where(through < 1, 0).square().sum(1)


def _unknowns(start: LF) -> Tensor:
    angle = math.pi * start.te / start.tp
    return torch.stack([start.te / start.t0, angle, (start.epsilon * start.t0).log(), start.ee], 1)


def _check_shapes(cycles: Tensor, lengths: Tensor, sample_rate: float) -> None:
    require(
        isinstance(cycles, Tensor) and cycles.ndim == 2 and cycles.is_floating_point(),
        "cycles must be a floating-point tensor of shape (N, L)",
    )
    require(
        isinstance(lengths, Tensor)
        and lengths.shape == cycles.shape[:1]
        and not lengths.is_floating_point(),
        f"lengths must be an integer tensor of shape ({len(cycles)},)",
    )
    require(0 < sample_rate < math.inf, f"sample_rate must be above 0, not {sample_rate}")


def _check_values(peak: Tensor, lengths: Tensor, width: int) -> None:
    fitting = (lengths >= SHORTEST_CYCLE) & (lengths <= width)
    finite, all_fit = torch.stack([peak.isfinite().all(), fitting.all()]).tolist()
    require(all_fit, f"lengths must be from {SHORTEST_CYCLE} to the width of cycles, {width}")
    require(finite, "cycles holds NaN or infinite samples")
