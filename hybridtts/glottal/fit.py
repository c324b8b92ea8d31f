"""Fitting the LF model to cycles of the glottal flow derivative (Cabral 2010, §6.5.1.4)."""

import math

import torch
from torch import Tensor

from hybridtts.errors import require
from hybridtts.glottal.direct import measure_lf
from hybridtts.glottal.jacobian import BLOCK
from hybridtts.glottal.lf import LF
from hybridtts.glottal.marquardt import marquardt
from hybridtts.runtime.kernels import holds_values, use_kernels

SHORTEST_CYCLE = 8
# Ripple and noise mislead the direct measures, so a typical voice's shape is tried as well.
_TYPICAL_RD = 1.2
# After these only the better start goes on. On real speech that adds 0.02% to the mean error.
_RACE_ITERATIONS = 6


@torch.no_grad()
def fit_lf(cycles: Tensor, lengths: Tensor, sample_rate: float, *, iterations: int = 20) -> LF:
    """The LF parameters with the least squared error, by Levenberg-Marquardt on all cycles at once.

    Args:
        cycles: (N, L) flow derivative, each row from one closure instant to the next, padded.
        lengths: (N,) samples.

    Returns:
        (N,) parameters on the device and in the dtype of `cycles`. te may reach 1.75 tp;
        `LF.repaired` holds it to the thesis's 1.5 tp.

    Example:
        >>> true = LF.from_rd(torch.tensor([0.01]), 1.0)
        >>> cycle = true.waveform(true.te + torch.arange(160) / 16000)
        >>> round(float(fit_lf(cycle, torch.tensor([160]), 16000).rd), 2)
        1.0
    """
    _check_shapes(cycles, lengths, sample_rate)
    if len(cycles) == 0:
        return LF(*cycles.new_zeros(5, 0))
    lengths = lengths.to(cycles.device, torch.int64)
    inside = torch.arange(cycles.shape[1], device=cycles.device) < lengths[:, None]
    signal = torch.where(inside, cycles, 0).double()
    peak = signal.abs().amax(1).clamp(min=1e-150)
    real, width = holds_values(cycles), cycles.shape[1]
    if real:
        _check_values(peak, lengths, width)
    signal /= peak[:, None]
    measured = measure_lf(signal, lengths, sample_rate)
    typical = LF.from_rd(measured.t0, _TYPICAL_RD)
    both = zip(vars(measured).values(), vars(typical).values(), strict=True)
    starts = _unknowns(LF(*map(torch.cat, both)))

    def solve(rows: Tensor, unknowns: Tensor, steps: int) -> tuple[Tensor, Tensor, Tensor]:
        problem = signal[rows], lengths[rows], unknowns, steps
        if real and use_kernels(cycles):
            return _solve_by_kernel(*problem)
        sizes = problem[1].tolist() if real else [width] * len(rows)
        blocks = sum(math.ceil(size / BLOCK) for size in sizes)
        return marquardt(*problem, blocks)

    rows = torch.arange(len(cycles), device=cycles.device)
    raced, errors, going = solve(rows.repeat(2), starts, min(iterations, _RACE_ITERATIONS))
    winners = rows + len(rows) * errors.view(2, -1).argmin(0)
    best, unfinished = raced[winners], rows[going[winners]] if real else rows
    if iterations > _RACE_ITERATIONS and len(unfinished):
        steps = iterations - _RACE_ITERATIONS - 1  # starting again takes one iteration's work
        best[unfinished] = solve(unfinished, best[unfinished], steps)[0]
    te, angle, log_epsilon, ee = best.T
    epsilon, t0 = log_epsilon.exp(), measured.t0
    ta = -torch.expm1(epsilon * (te - 1)) / epsilon
    fitted = LF(t0, t0 * te * math.pi / angle, t0 * te, t0 * ta, ee * peak)
    return fitted.map(lambda value: value.to(cycles.dtype))


def _unknowns(start: LF) -> Tensor:
    angle = math.pi * start.te / start.tp
    return torch.stack([start.te / start.t0, angle, (start.epsilon * start.t0).log(), start.ee], 1)


def _solve_by_kernel(
    cycles: Tensor, lengths: Tensor, unknowns: Tensor, iterations: int
) -> tuple[Tensor, Tensor, Tensor]:
    from hybridtts.glottal.marquardt_kernel import marquardt_kernel

    arrays = cycles.contiguous().numpy(), lengths.contiguous().numpy(), unknowns.numpy()
    errors, going = marquardt_kernel(*arrays, iterations)
    return unknowns, torch.from_numpy(errors), torch.from_numpy(going)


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
