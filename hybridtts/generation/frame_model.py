"""The frame-wise model, and its normal equations with and without pinned frames."""

from dataclasses import dataclass

import torch
from torch import Tensor

from hybridtts.generation.checks import (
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
    working_dtype,
)
from hybridtts.generation.solvers import assembly
from hybridtts.generation.solvers.cyclic_reduction import solve_by_cyclic_reduction
from hybridtts.generation.windows import (
    Taps,
    Windows,
    window_fits,
    window_taps,
)
from hybridtts.runtime.kernels import is_transformed, uninitialised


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

    @property
    def floats(self) -> list[Tensor]:
        return [rows for rows in (self.mean, self.variance, self.values) if rows is not None]

    @property
    def solution_shape(self) -> tuple[int, ...]:
        """(B, T, D)."""
        return *self.active.shape, self.mean.shape[2] // len(self.taps)

    @property
    def width(self) -> int:
        """The diagonals of WᵀU⁻¹W to one side of the main one."""
        return max(max(taps) - min(taps) for taps in self.taps)

    def normal_equations(self, dynamic_rows: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """WᵀU⁻¹W and WᵀU⁻¹m (eq. 3.14), with an identity row for each frame that is not free.

        Args:
            dynamic_rows: (B, T) bool, to keep the dynamic rows of these frames only.
        """
        if torch.compiler.is_compiling() or is_transformed(*self.floats):
            *diagonals, rhs = assembly.as_expressions(self.terms(dynamic_rows))
            return torch.stack(diagonals, 1), rhs.transpose(0, 1)
        like = self._like_solution
        system = uninitialised(like, self.width + 2, *like.transpose(0, 1).shape)
        assembly.in_place(self.terms(dynamic_rows), list(system))
        return system[:-1].transpose(0, 1), system[-1].transpose(0, 1)

    def solve_in_place(self, compiled: bool = False, rhs: Tensor | None = None) -> Tensor:
        """The solution where nothing follows it, with the system assembled where it is solved.

        Args:
            rhs: (B, T, D), to stand for the right-hand side in the free frames, and 0 in others.
        """

        def fill(system: list[Tensor]) -> None:
            (assembly.fused() if compiled else assembly.in_place)(self.terms(), system)
            if rhs is not None:
                system[-1].copy_(rhs.transpose(0, 1)).masked_fill_(~self.free.T[..., None], 0)

        return solve_by_cyclic_reduction(fill, self.width, self._like_solution)

    @property
    def _like_solution(self) -> Tensor:
        return self.mean.new_empty((), dtype=self.dtype).expand(self.solution_shape)

    def terms(self, dynamic_rows: Tensor | None = None) -> assembly.Terms:
        kept = [window_fits(self.active, taps) for taps in self.taps]
        if dynamic_rows is not None:
            kept[1:] = [fits & dynamic_rows for fits in kept[1:]]
        known = None
        if self.pinned is not None and self.values is not None:
            known = masked(self.values, self.pinned).to(self.dtype)
        given = self.mean, self.variance, self.taps, torch.stack(kept), self.free, known
        return assembly.Terms(*given, self.width, self.dtype)

    def finish(self, trajectory: Tensor) -> Tensor:
        """A solution in the caller's dtype, with the pinned frames as they were given."""
        return restore_pins(trajectory.to(self.mean.dtype), self.pinned, self.values)
