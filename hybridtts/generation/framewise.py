"""Frame-wise maximum-likelihood parameter generation, with and without pinned frames."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from hybridtts.generation.checks import (
    VARIANCE_FLOOR,
    Faults,
    check_gaussians,
    check_mask,
    check_pins,
    finite_faults,
    gaussian_faults,
    refuse,
)
from hybridtts.generation.frames import (
    length_mask,
    masked,
    restore_pins,
    shifted,
    working_dtype,
)
from hybridtts.generation.solvers.banded import multiply_banded, solve_banded
from hybridtts.generation.solvers.dispatch import kernel_may_run, run_kernel
from hybridtts.generation.windows import (
    DEFAULT_WINDOWS,
    Taps,
    Windows,
    window_fits,
    window_taps,
)


def mlpg(
    mean: Tensor,
    variance: Tensor,
    lengths: Tensor | None = None,
    *,
    pinned: Tensor | None = None,
    values: Tensor | None = None,
    windows: Windows = DEFAULT_WINDOWS,
    voiced: Tensor | None = None,
) -> Tensor:
    """The most likely trajectory, c = (WᵀU⁻¹W)⁻¹ WᵀU⁻¹m (Tiomkin 2009, eq. 3.15).

    With pinned frames it is the most likely trajectory through them (eqs. 6.9 and 6.10). A
    dynamic row whose window crosses an utterance's edge is dropped. Differentiable in `mean`,
    `variance` and `values`.

    Args:
        mean: (B, T, 3 * D) as [static | delta | delta-delta]; one block more than `windows`.
        variance: the same shape, the diagonal of U.
        lengths: (B,) frames.
        pinned: (B, T) bool, the frames to return unchanged.
        values: (B, T, D), read where pinned.
        windows: the dynamic windows, each centred and of odd length.
        voiced: (B, T) bool. Each voiced run is generated as an utterance of its own, and
            unvoiced frames come back 0, pinned or not.

    Returns:
        (B, T, D), zero in the padding.

    Example:
        >>> mean = torch.tensor([[[0.0, 0, 0], [3, 0, 0], [0, 0, 0]]])
        >>> mlpg(mean, torch.ones_like(mean)).flatten()
        tensor([0.8571, 1.2857, 0.8571])
    """
    model = FrameModel.of(mean, variance, lengths, pinned, values, windows, voiced)
    if model.suits_fused_kernel():
        return _fused_mlpg(model)
    refuse(model.faults())
    return model.finish(solve_banded(*model.normal_equations()))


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
    ) -> "FrameModel":
        taps = window_taps(windows)
        dimensions = check_gaussians(mean, variance, len(taps))
        check_pins(pinned, values, mean, mean.shape[1], dimensions)
        check_mask("voiced", voiced, mean, mean.shape[1])
        active, faults = length_mask(lengths, mean)
        if voiced is not None:
            active = active & voiced
        pinned = None if pinned is None else pinned & active
        return cls(mean, variance, taps, active, pinned, values, faults)

    @property
    def free(self) -> Tensor:
        """(B, T) bool, the frames to be generated."""
        return self.active if self.pinned is None else self.active & ~self.pinned

    def faults(self) -> Faults:
        faults = self.length_faults | gaussian_faults(self.mean, self.variance, self.active)
        if self.pinned is not None and self.values is not None:
            faults |= finite_faults("values", self.values, self.pinned)
        return faults

    def suits_fused_kernel(self) -> bool:
        return (
            [(min(taps), max(taps)) for taps in self.taps[1:]] == [(-1, 1), (-1, 1)]
            and self.mean.dtype in (torch.float32, torch.float64)
            and not torch.compiler.is_compiling()
            and kernel_may_run(self.mean, self.variance, self.values)
        )

    def normal_equations(self, dynamic_rows: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """WᵀU⁻¹W and WᵀU⁻¹m (eq. 3.14), with an identity row for each frame that is not free.

        Args:
            dynamic_rows: (B, T) bool, to keep the dynamic rows of these frames only.
        """
        dtype, windows = working_dtype(self.mean), len(self.taps)
        kept = [window_fits(self.active, taps) for taps in self.taps]
        if dynamic_rows is not None:
            kept[1:] = (rows & dynamic_rows for rows in kept[1:])
        reach = max(abs(offset) for taps in self.taps for offset in taps)

        def time_first(rows: Tensor, like: Tensor) -> Tensor:
            """A copy of (B, T, windows · D) as (reach + T + reach, windows, B, D).

            Under `vmap` it is mapped wherever `like` is, so the two can meet in place.
            """
            rows = rows.unflatten(2, (windows, -1)).permute(1, 2, 0, 3)
            edge = like.new_zeros(reach, *rows.shape[1:], dtype=dtype)
            return torch.cat([edge, rows.to(dtype), edge])

        # Fresh memory costs more than the arithmetic here, so the copies are worked on in place.
        mask = torch.stack(kept, 2)
        floor = VARIANCE_FLOOR / time_first(mask, mask)
        precision = time_first(self.variance, mask).nan_to_num_().clamp_min_(floor).reciprocal_()
        weighted = time_first(self.mean, precision).nan_to_num_().mul_(precision)
        band, rhs = _assembled(precision, weighted, self.taps, reach)
        if self.pinned is not None and self.values is not None:
            return _move_to_right_side(band, rhs, self.free, masked(self.values, self.pinned))
        band[:, 0] += (~self.active).T.unsqueeze(-1).to(dtype)
        return band, rhs

    def finish(self, trajectory: Tensor) -> Tensor:
        """A solution in the caller's dtype, with the pinned frames as they were given."""
        return restore_pins(trajectory.to(self.mean.dtype), self.pinned, self.values)


def _assembled(
    precision: Tensor, weighted: Tensor, windows: list[Taps], reach: int
) -> tuple[Tensor, Tensor]:
    """The band and the right-hand side, from `time_first` precisions and weighted means."""
    frames, by_window = len(precision) - 2 * reach, (precision.unbind(1), weighted.unbind(1))
    width = max(max(taps) - min(taps) for taps in windows)
    rhs = weighted.new_zeros(frames, *weighted.shape[2:])
    diagonals = [precision.new_zeros(rhs.shape) for _ in range(width + 1)]
    for taps, *window in zip(windows, *by_window, strict=True):
        for row, coefficient in taps.items():
            tap_precision, tap_weighted = (rows.narrow(0, reach - row, frames) for rows in window)
            rhs.add_(tap_weighted, alpha=coefficient)
            for column, other in taps.items():
                if column >= row:
                    diagonals[column - row].add_(tap_precision, alpha=coefficient * other)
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


def _fused_mlpg(model: FrameModel) -> Tensor:
    from hybridtts.generation.solvers.banded_kernels import fused_mlpg

    mean = model.mean
    batch, frames, columns = mean.shape
    trajectory = mean.new_empty(batch, frames, columns // 3)
    suspect = np.zeros(batch, dtype=bool)
    run_kernel(
        fused_mlpg,
        batch,
        trajectory.numel(),
        mean,
        model.variance.to(mean.dtype),
        VARIANCE_FLOOR,
        np.array([[taps.get(offset, 0.0) for offset in (-1, 0, 1)] for taps in model.taps[1:]]),
        model.active,
        np.zeros((batch, frames), dtype=bool) if model.pinned is None else model.pinned,
        trajectory if model.values is None else model.values.to(mean.dtype),
        trajectory,
        suspect,
    )
    # The kernel checks values as it reads them; a second pass is only needed to name the fault.
    refuse(model.faults() if suspect.any() else model.length_faults)
    return trajectory
