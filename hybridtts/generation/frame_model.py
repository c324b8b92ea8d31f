"""The frame-wise model, and its normal equations with and without pinned frames."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.generation.checks import (
    VARIANCE_FLOOR,
    Faults,
    check_gaussians,
    check_mask,
    check_pins,
    finite_faults,
    gaussian_faults,
)
from hybridtts.generation.frames import (
    length_mask,
    masked,
    restore_pins,
    shifted,
    working_dtype,
)
from hybridtts.generation.solvers.banded import multiply_banded
from hybridtts.generation.windows import (
    Taps,
    Windows,
    window_fits,
    window_taps,
)

# A window's taps, the (B, T) frames that it is kept for, and its (B, T, D) means and variances.
_Window = tuple[Taps, Tensor, Tensor, Tensor]


@dataclass(frozen=True)
class FrameModel:
    """A Gaussian for each frame, with shapes checked. `pinned` lies within `active`."""

    mean: Tensor
    variance: Tensor
    taps: list[Taps]
    active: Tensor
    pinned: Tensor | None
    values: Tensor | None
    length_faults: Faults
    dtype: torch.dtype

    @classmethod
    def of(
        cls,
        mean: Tensor,
        variance: Tensor,
        lengths: Tensor | None,
        pinned: Tensor | None,
        values: Tensor | None,
        windows: Windows,
        voiced: Tensor | None,
        arithmetic: torch.dtype | None = None,
    ) -> "FrameModel":
        taps = window_taps(windows)
        dimensions = check_gaussians(mean, variance, len(taps))
        check_pins(pinned, values, mean, mean.shape[1], dimensions)
        check_mask("voiced", voiced, mean, mean.shape[1])
        active, faults = length_mask(lengths, mean)
        if voiced is not None:
            active = active & voiced
        pinned = None if pinned is None else pinned & active
        return cls(
            mean, variance, taps, active, pinned, values, faults, working_dtype(mean, arithmetic)
        )

    @property
    def free(self) -> Tensor:
        """(B, T) bool, the frames to be generated."""
        return self.active if self.pinned is None else self.active & ~self.pinned

    def faults(self) -> Faults:
        faults = self.length_faults | gaussian_faults(self.mean, self.variance, self.active)
        if self.pinned is not None and self.values is not None:
            faults |= finite_faults("values", self.values, self.pinned)
        return faults

    def normal_equations(self, dynamic_rows: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """WᵀU⁻¹W and WᵀU⁻¹m (eq. 3.14), with an identity row for each frame that is not free.

        Args:
            dynamic_rows: (B, T) bool, to keep the dynamic rows of these frames only.
        """
        kept = [window_fits(self.active, taps) for taps in self.taps]
        if dynamic_rows is not None:
            kept[1:] = [fits & dynamic_rows for fits in kept[1:]]
        blocks = (rows.chunk(len(self.taps), 2) for rows in (self.mean, self.variance))
        windows = list(zip(self.taps, kept, *blocks, strict=True))
        width = max(max(taps) - min(taps) for taps in self.taps)
        assemble = _as_one_expression if torch.compiler.is_compiling() else _in_place
        band, rhs = assemble(windows, width, self.dtype)
        if self.pinned is not None and self.values is not None:
            return _move_to_right_side(band, rhs, self.free, masked(self.values, self.pinned))
        band[:, 0] += (~self.active).T.unsqueeze(-1).to(self.dtype)
        return band, rhs

    def finish(self, trajectory: Tensor) -> Tensor:
        """A solution in the caller's dtype, with the pinned frames as they were given."""
        return restore_pins(trajectory.to(self.mean.dtype), self.pinned, self.values)


def _in_place(windows: list[_Window], width: int, dtype: torch.dtype) -> tuple[Tensor, Tensor]:
    """The band and the right-hand side, a window at a time: fresh memory costs more than sums."""
    reach = max(abs(offset) for taps, *_ in windows for offset in taps)
    frames = windows[0][1].shape[1]

    def time_first(rows: Tensor, like: Tensor) -> Tensor:
        """A copy of (B, T, D) as (reach + T + reach, B, D).

        Under `vmap` it is mapped wherever `like` is, so the two can meet in place.
        """
        edge = like.new_zeros(reach, len(rows), rows.shape[2], dtype=dtype)
        return torch.cat([edge, rows.transpose(0, 1).to(dtype), edge])

    def weighted(kept: Tensor, mean: Tensor, variance: Tensor) -> tuple[Tensor, Tensor]:
        floor = VARIANCE_FLOOR / time_first(kept[..., None], kept)
        precision = time_first(variance, kept).nan_to_num_().clamp_min_(floor).reciprocal_()
        return precision, time_first(mean, precision).nan_to_num_().mul_(precision)

    def add(taps: Taps, *window: Tensor) -> None:
        for row, coefficient in taps.items():
            precision, weighted_mean = (rows.narrow(0, reach - row, frames) for rows in window)
            rhs.add_(weighted_mean, alpha=coefficient)
            for column, other in taps.items():
                if column >= row:
                    band[column - row].add_(precision, alpha=coefficient * other)

    band, rhs = (rows.narrow(0, reach, frames) for rows in weighted(*windows[0][1:]))
    band = pad(band[None], (0, 0, 0, 0, 0, 0, 0, width))
    for taps, *window in windows[1:]:
        add(taps, *weighted(*window))
    return band.transpose(0, 1), rhs.transpose(0, 1)


def _as_one_expression(
    windows: list[_Window], width: int, dtype: torch.dtype
) -> tuple[Tensor, Tensor]:
    """The same for a compiler, which makes one pass of this and many of sums in place."""
    time = torch.arange(windows[0][1].shape[1], device=windows[0][1].device)
    rhs = torch.zeros_like(windows[0][2].transpose(0, 1)[time], dtype=dtype)
    diagonals = [rhs] * (width + 1)
    for taps, kept, *gaussians in windows:
        for row, coefficient in taps.items():
            at, counts = (time - row).clamp(0, len(time) - 1), shifted(kept, -row).T[..., None]
            mean, variance = (rows.transpose(0, 1)[at].to(dtype) for rows in gaussians)
            precision = variance.where(counts, torch.inf).clamp_min(VARIANCE_FLOOR).reciprocal()
            rhs = rhs + coefficient * precision * mean.where(counts, 0)
            for column, other in taps.items():
                if column >= row:
                    term = coefficient * other * precision
                    diagonals[column - row] = diagonals[column - row] + term
    return torch.stack(diagonals, 1), rhs.transpose(0, 1)


def _move_to_right_side(
    band: Tensor, rhs: Tensor, free: Tensor, known: Tensor
) -> tuple[Tensor, Tensor]:
    """Eliminate the known frames. This solves eqs. 6.9 and 6.10 and, unlike them, stays banded."""
    known = known.to(rhs.dtype)
    rhs = torch.where(free.unsqueeze(-1), rhs - multiply_banded(band, known), known)
    coupled = torch.stack([(free & shifted(free, k)).T for k in range(band.shape[1])], 1)
    identity = torch.eye(band.shape[1], 1, dtype=band.dtype, device=band.device)
    return band.where(coupled[..., None], identity[..., None]), rhs
