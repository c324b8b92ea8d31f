"""The normal equations of the frame-wise model: their diagonals, then their right-hand side.

Each is (T, B, D). Eliminating the pinned frames solves Tiomkin's eqs. 6.9 and 6.10 and, unlike
them, leaves the matrix banded.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import torch
from torch import Tensor

from hybridtts.generation.checks import VARIANCE_FLOOR
from hybridtts.generation.frames import shifted
from hybridtts.generation.solvers.banded import copy_each
from hybridtts.generation.windows import Taps
from hybridtts.runtime.kernels import uninitialised

_ROUNDING = 1e-6  # of a floored variance's precision, in float32


class Terms(NamedTuple):
    """What is assembled, in `dtype`, into `width` + 1 diagonals.

    Attributes:
        mean: (B, T, windows · D), as is `variance`.
        taps: of each window, the static one first.
        kept: (windows, B, T) bool, the rows of W that count.
        free: (B, T) bool. Every other frame gets a row of the identity.
        known: (B, T, D), the pinned frames, and zero elsewhere.
    """

    mean: Tensor
    variance: Tensor
    taps: list[Taps]
    kept: Tensor
    free: Tensor
    known: Tensor | None
    width: int
    dtype: torch.dtype

    def windows(self) -> Iterator[tuple[Taps, Tensor, Tensor, Tensor]]:
        """Each one's taps, kept rows, means and variances."""
        blocks = (rows.chunk(len(self.taps), 2) for rows in (self.mean, self.variance))
        return zip(self.taps, self.kept, *blocks, strict=True)


def as_expressions(terms: Terms) -> list[Tensor]:
    """In operations that derivatives can follow, and that a compiler fuses into one pass."""
    time = torch.arange(terms.free.shape[1], device=terms.free.device)

    def at(offset: int, rows: Tensor) -> Tensor:
        """(T, B, D) from (B, T, D), with the edge frames repeated."""
        return rows.transpose(0, 1)[(time + offset).clamp(0, len(time) - 1)].to(terms.dtype)

    def holds(offset: int, mask: Tensor) -> Tensor:
        return shifted(mask, offset).T.contiguous()[..., None]

    rhs = torch.zeros_like(at(0, terms.mean.chunk(len(terms.taps), 2)[0]))
    band = [rhs] * (terms.width + 1)
    for taps, kept, mean, variance in terms.windows():
        for row, tap in taps.items():
            # Shifted first: a compiler would store a precision that several rows read.
            counts = holds(-row, kept)
            spread = at(-row, variance).where(counts, torch.inf)
            precision = spread.clamp_min(VARIANCE_FLOOR).reciprocal()
            rhs = rhs.addcmul(precision, at(-row, mean).where(counts, 0), value=tap)
            for column, other in taps.items():
                if column >= row:
                    band[column - row] = band[column - row].add(precision, alpha=tap * other)
    free = holds(0, terms.free)
    if terms.known is not None:
        known = at(0, terms.known)
        for k, diagonal in enumerate(band[1:], 1):
            above = shifted((diagonal * known)[None], -k)[0]
            rhs = rhs - diagonal * at(k, terms.known) - above
            band[k] = diagonal.where(free & holds(k, terms.free), 0)
        rhs = rhs.where(free, known)
    return [band[0].where(free, 1), *band[1:], rhs]


def in_place(terms: Terms, system: list[Tensor]) -> None:
    """The same, written into `system`: fresh memory costs more than the arithmetic."""
    *band, rhs = system
    scratch = uninitialised(rhs, *rhs.shape)
    (_, kept, mean, variance), *dynamic = (
        (taps, kept.T, mean.transpose(0, 1), variance.transpose(0, 1))
        for taps, kept, mean, variance in terms.windows()
    )
    torch.mul(_precision(kept, variance, band[0]), mean, out=rhs).nan_to_num_()
    for diagonal in band[1:]:
        diagonal.zero_()
    for taps, kept, mean, variance in dynamic:
        precision = _precision(kept, variance, scratch)
        for k, diagonal in enumerate(band):
            products = {-row: taps[row] * taps[row + k] for row in taps if row + k in taps}
            _add_shifted(diagonal, precision, products, 0)
        weighted = precision.mul_(mean).nan_to_num_()
        _add_shifted(rhs, weighted, {-row: tap for row, tap in taps.items()}, 0)
    free = terms.free.T[..., None].to(terms.dtype)
    if terms.known is not None:
        known = scratch.copy_(terms.known.transpose(0, 1))
        for k, diagonal in enumerate(band[1:], 1):
            rhs[:-k].addcmul_(diagonal[:-k], known[k:], value=-1)
            rhs[k:].addcmul_(diagonal[:-k], known[:-k], value=-1)
            diagonal[:-k].mul_(free[:-k] * free[k:])
        rhs.mul_(free).add_(known)
        band[0].mul_(free)
    band[0].add_(1 - free)


def gradients(terms: Terms, trajectory: Tensor, adjoint: Tensor) -> tuple[Tensor, Tensor]:
    """U⁻¹W a, and that times U⁻¹(W c - m), from the (B, T, D) trajectory c and adjoint a."""
    of_mean, of_variance = (uninitialised(adjoint, *terms.mean.shape) for _ in range(2))
    precision, scratch = uninitialised(adjoint, 2, *adjoint.shape)
    blocks = (rows.chunk(len(terms.taps), 2) for rows in (of_mean, of_variance))
    for (taps, kept, mean, variance), pull, out in zip(terms.windows(), *blocks, strict=True):
        _precision(kept, variance, precision)
        torch.mul(_add_shifted(scratch.zero_(), adjoint, taps, 1), precision, out=pull)
        # Minus the precision, or zero where the variance was floored and so has no say.
        torch.threshold_(precision.neg_(), -(1 - _ROUNDING) / VARIANCE_FLOOR, 0.0).mul_(pull)
        excess = _add_shifted(scratch.copy_(mean), trajectory, {k: -v for k, v in taps.items()}, 1)
        torch.mul(excess.nan_to_num_(), precision, out=out)
    return of_mean, of_variance


def _precision(kept: Tensor, variance: Tensor, out: Tensor) -> Tensor:
    """Zero in the rows that are not kept, whatever they hold."""
    floor = VARIANCE_FLOOR / kept[..., None].to(out.dtype)
    return torch.maximum(variance.to(out.dtype), floor, out=out).reciprocal_().nan_to_num_()


def _add_shifted(total: Tensor, rows: Tensor, taps: Taps, time: int) -> Tensor:
    """total[t] += Σ tap · rows[t + offset], along the axis `time`."""
    for offset, tap in taps.items():
        if (count := rows.shape[time] - abs(offset)) > 0:
            source = rows.narrow(time, max(offset, 0), count)
            total.narrow(time, max(-offset, 0), count).add_(source, alpha=tap)
    return total


@cache
def fused() -> Callable[[Terms, list[Tensor]], None]:
    """`in_place`, compiled. In a loop order of its own, the compiler would write all twice."""

    def assemble(terms: Terms, system: list[Tensor]) -> None:
        copy_each(as_expressions(terms), system)

    return torch.compile(assemble, options={"pick_loop_orders": False})
