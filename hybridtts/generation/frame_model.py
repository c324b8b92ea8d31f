"""The frame-wise model, and its normal equations with and without pinned frames."""

from collections.abc import Iterator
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

# Each window's taps, precisions and weighted means.
_Windows = Iterator[tuple[Taps, Tensor, Tensor]]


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
        dtype, reach = self.dtype, max(abs(offset) for taps in self.taps for offset in taps)

        def time_first(rows: Tensor, like: Tensor) -> Tensor:
            """A copy of (B, T, D) as (reach + T + reach, B, D).

            Under `vmap` it is mapped wherever `like` is, so the two can meet in place.
            """
            edge = like.new_zeros(reach, len(rows), rows.shape[2], dtype=dtype)
            return torch.cat([edge, rows.transpose(0, 1).to(dtype), edge])

        def windows() -> _Windows:
            """Fresh memory costs more than the arithmetic, so one at a time, and in place."""
            blocks = (rows.chunk(len(self.taps), 2) for rows in (self.mean, self.variance))
            for taps, mean, variance in zip(self.taps, *blocks, strict=True):
                kept = window_fits(self.active, taps)[..., None]
                if dynamic_rows is not None and taps is not self.taps[0]:
                    kept = kept & dynamic_rows[..., None]
                floor = VARIANCE_FLOOR / time_first(kept, kept)
                precision = time_first(variance, kept).nan_to_num_().clamp_min_(floor).reciprocal_()
                yield taps, precision, time_first(mean, precision).nan_to_num_().mul_(precision)

        width = max(max(taps) - min(taps) for taps in self.taps)
        band, rhs = _assembled(windows(), width, reach)
        if self.pinned is not None and self.values is not None:
            return _move_to_right_side(band, rhs, self.free, masked(self.values, self.pinned))
        band[:, 0] += (~self.active).T.unsqueeze(-1).to(dtype)
        return band, rhs

    def finish(self, trajectory: Tensor) -> Tensor:
        """A solution in the caller's dtype, with the pinned frames as they were given."""
        return restore_pins(trajectory.to(self.mean.dtype), self.pinned, self.values)


def _assembled(windows: _Windows, width: int, reach: int) -> tuple[Tensor, Tensor]:
    """The band and the right-hand side, from `time_first` precisions and weighted means."""
    _, static_precision, static_weighted = next(windows)
    frames = len(static_precision) - 2 * reach
    rhs = static_weighted.narrow(0, reach, frames)
    band = pad(static_precision.narrow(0, reach, frames)[None], (0, 0, 0, 0, 0, 0, 0, width))
    for taps, *window in windows:
        for row, coefficient in taps.items():
            precision, weighted = (rows.narrow(0, reach - row, frames) for rows in window)
            rhs.add_(weighted, alpha=coefficient)
            for column, other in taps.items():
                if column >= row:
                    band[column - row].add_(precision, alpha=coefficient * other)
    return band.transpose(0, 1), rhs.transpose(0, 1)


def _move_to_right_side(
    band: Tensor, rhs: Tensor, free: Tensor, known: Tensor
) -> tuple[Tensor, Tensor]:
    """Eliminate the known frames. This solves eqs. 6.9 and 6.10 and, unlike them, stays banded."""
    known = known.to(rhs.dtype)
    rhs = torch.where(free.unsqueeze(-1), rhs - multiply_banded(band, known), known)
    coupled = torch.stack([(free & shifted(free, k)).T for k in range(band.shape[1])], 1)
    identity = torch.eye(band.shape[1], 1, dtype=band.dtype, device=band.device)
    return band.where(coupled[..., None], identity[..., None]), rhs
