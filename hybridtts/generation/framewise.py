"""Frame-wise maximum-likelihood parameter generation, with and without pinned frames."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from hybridtts.generation.banded import Band, multiply_banded, solve_banded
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
from hybridtts.generation.dispatch import kernel_may_run, run_kernel
from hybridtts.generation.frames import (
    length_mask,
    masked,
    precision_of,
    restore_pins,
    shifted,
    working_dtype,
    working_zeros,
)
from hybridtts.generation.windows import (
    DEFAULT_WINDOWS,
    Taps,
    Windows,
    add_shifted,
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
    return model.finish(solve_banded(*model.normal_equations(), overwrite=True))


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
            and kernel_may_run(self.mean, self.variance, self.values)
        )

    def normal_equations(self, dynamic_rows: Tensor | None = None) -> tuple[Band, Tensor]:
        """WᵀU⁻¹W and WᵀU⁻¹m (eq. 3.14), with an identity row for each frame that is not free.

        Args:
            dynamic_rows: (B, T) bool, to keep the dynamic rows of these frames only.
        """
        dtype = working_dtype(self.mean)
        means = self.mean.chunk(len(self.taps), -1)
        variances = self.variance.chunk(len(self.taps), -1)
        width = max(max(taps) - min(taps) for taps in self.taps)

        rhs, *band = (working_zeros(means[0]) for _ in range(width + 2))
        band[0].add_((~self.active).unsqueeze(-1).to(dtype))
        for stream, taps in enumerate(self.taps):
            kept = window_fits(self.active, taps)
            if stream > 0 and dynamic_rows is not None:
                kept = kept & dynamic_rows
            _add_rows(band, rhs, taps, means[stream].to(dtype), variances[stream].to(dtype), kept)
        if self.pinned is None or self.values is None:
            return band, rhs
        return _move_to_right_side(band, rhs, self.free, masked(self.values.to(dtype), self.pinned))

    def finish(self, trajectory: Tensor) -> Tensor:
        """A solution in the caller's dtype, with the pinned frames as they were given."""
        return restore_pins(trajectory.to(self.mean.dtype), self.pinned, self.values)


def _add_rows(
    band: Band, rhs: Tensor, taps: Taps, mean: Tensor, variance: Tensor, kept: Tensor
) -> None:
    """Add the `kept` rows of one window to the normal equations."""
    precision = precision_of(variance, kept)
    weighted = mean.nan_to_num().mul_(precision)
    for row, coefficient in taps.items():
        add_shifted(rhs, weighted, row, coefficient)
        for column, other in taps.items():
            if column >= row:
                add_shifted(band[column - row], precision, row, coefficient * other)


def _move_to_right_side(
    band: Band, rhs: Tensor, free: Tensor, known: Tensor
) -> tuple[Band, Tensor]:
    """Eliminate the known frames. This solves eqs. 6.9 and 6.10 and, unlike them, stays banded."""
    rhs = torch.where(free.unsqueeze(-1), rhs - multiply_banded(band, known), known)
    return [masked(row, free & shifted(free, k), float(k == 0)) for k, row in enumerate(band)], rhs


def _fused_mlpg(model: FrameModel) -> Tensor:
    from hybridtts.generation.banded_kernels import fused_mlpg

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
