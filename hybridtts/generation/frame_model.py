"""The frame-wise model, and its normal equations with and without pinned frames."""

from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.generation import checks
from hybridtts.generation.checks import VARIANCE_FLOOR, Faults, finite_faults, gaussian_faults
from hybridtts.generation.frames import length_mask, masked, restore_pins, shifted, working_dtype
from hybridtts.generation.windows import Taps, Windows, window_fits, window_taps

# A dynamic variance under the floor is raised to this share of the static one, if that is more.
# Beside a larger precision, the static term that fixes the level would be lost in rounding.
_FLOOR_SHARES = {torch.float32: 1e-3, torch.float64: 1e-9}


class FrameModel(NamedTuple):
    """The arguments of `mlpg`, with their shapes checked, in types that an operator takes.

    Attributes:
        windows: all their coefficients, the static window's first, each padded to one `reach`.
        dtype: of the arithmetic.
        trusted: a solver need not look for `faults`.
    """

    mean: Tensor
    variance: Tensor
    values: Tensor | None
    pinned: Tensor | None
    lengths: Tensor | None
    voiced: Tensor | None
    windows: list[float]
    reach: int
    dtype: torch.dtype
    trusted: bool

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
        every_taps = window_taps(windows)
        dimensions = checks.check_means(mean, len(every_taps))
        variance = checks.broadcast_variance(mean, variance)
        checks.check_pins(pinned, values, mean, mean.shape[1], dimensions)
        checks.check_mask("voiced", voiced, mean, mean.shape[1])
        if lengths is not None:
            checks.check_counts("lengths", lengths, mean.shape[:1])
            lengths = lengths.to(mean.device, torch.long)
        reach = max(abs(at) for taps in every_taps for at in taps)
        padded = [taps.get(at, 0.0) for taps in every_taps for at in range(-reach, reach + 1)]
        dtype, trusted = working_dtype(mean, arithmetic), torch.compiler.is_compiling()
        return cls(mean, variance, values, pinned, lengths, voiced, padded, reach, dtype, trusted)

    @property
    def taps(self) -> list[Taps]:
        size = 2 * self.reach + 1
        rows = (self.windows[first : first + size] for first in range(0, len(self.windows), size))
        return [{at: tap for at, tap in enumerate(row, -self.reach) if tap} for row in rows]

    @property
    def is_pentadiagonal(self) -> bool:
        """Whether there are two dynamic windows, and each reaches one frame to either side."""
        outer_taps = self.windows[3::3] + self.windows[5::3]
        return self.reach == 1 and len(self.windows) == 9 and all(outer_taps)

    @property
    def floor_share(self) -> float:
        return _FLOOR_SHARES[self.dtype]

    @property
    def solution_shape(self) -> tuple[int, ...]:
        """(B, T, D)."""
        batch, frames, columns = self.mean.shape
        return batch, frames, columns * (2 * self.reach + 1) // len(self.windows)

    def frames(self) -> tuple[Tensor, Tensor]:
        """(B, T) bool twice: the voiced frames inside the utterances, and those not pinned."""
        inside, _ = length_mask(self.lengths, self.mean)
        active = inside if self.voiced is None else inside & self.voiced
        return active, active if self.pinned is None else active & ~self.pinned

    def faults(self) -> Faults:
        active, free = self.frames()
        faults = length_mask(self.lengths, self.mean)[1]
        faults |= gaussian_faults(self.mean, self.variance, active)
        if self.values is not None:
            faults |= finite_faults("values", self.values, active & ~free)
        return faults

    def rows(self, active: Tensor) -> Iterator[tuple[Taps, Tensor, Tensor]]:
        """Each window's taps, and its (B, T, D) means and precisions, zero in a dropped row."""
        every_taps = self.taps
        means, variances = (part.chunk(len(every_taps), 2) for part in (self.mean, self.variance))
        floor = (self.floor_share * variances[0].detach().to(self.dtype)).clamp_min(VARIANCE_FLOOR)
        for taps, mean, variance in zip(every_taps, means, variances, strict=True):
            kept = window_fits(active, taps)
            variance = masked(variance, kept, torch.inf).to(self.dtype)
            precision = variance.where(variance > VARIANCE_FLOOR, floor).reciprocal()
            yield taps, masked(mean, kept), precision

    def normal_equations(self, rhs: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """The band of WᵀU⁻¹W, and WᵀU⁻¹m (eq. 3.14), with identity rows for the frames not free.

        Eliminating the pinned frames solves eqs. 6.9 and 6.10 and, unlike them, keeps the band.

        Args:
            rhs: (B, T, D), to stand for WᵀU⁻¹m. The pinned frames are then held at zero.
        """
        active, free = self.frames()
        (_, mean, precision), *dynamic = self.rows(active)
        width = max(max(taps) - min(taps) for taps in self.taps)
        band = [precision.clone(), *(torch.zeros_like(precision) for _ in range(width))]
        total = precision * mean
        for taps, mean, precision in dynamic:
            precisions, weighted = (self._delayed(rows) for rows in (precision, precision * mean))
            for row, tap in taps.items():
                total.add_(weighted[row], alpha=tap)
                for column in (at for at in taps if at >= row):
                    band[column - row].add_(precisions[row], alpha=tap * taps[column])
        if self.values is not None:
            known = masked(self.values, active & ~free).to(self.dtype)
            for k in range(1, width + 1):
                total = total.addcmul(band[k], shifted(known, k), value=-1)
                total = total - shifted(band[k] * known, -k)
                band[k] = masked(band[k], free & shifted(free, k))
            total = total.where(free.unsqueeze(-1), known)
        band[0] = masked(band[0], free, 1)
        return torch.stack(band), total if rhs is None else masked(rhs, free).to(self.dtype)

    def with_pins(self, trajectory: Tensor) -> Tensor:
        """A solution in the means' dtype, with the pinned frames as they were given."""
        pinned = None if self.pinned is None else self.pinned & self.frames()[0]
        return restore_pins(trajectory.to(self.mean.dtype), pinned, self.values)

    def _delayed(self, rows: Tensor) -> dict[int, Tensor]:
        """`shifted(rows, -delay)` for each delay within reach, as views of one tensor."""
        longer = pad(rows, (0, 0, self.reach, self.reach))
        delays = range(-self.reach, self.reach + 1)
        return {delay: longer.narrow(1, self.reach - delay, rows.shape[1]) for delay in delays}
