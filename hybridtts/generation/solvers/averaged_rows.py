"""The matrix W̃ of the segment-wise model, as a list of its entries (Tiomkin 2009, eq. 5.3)."""

from dataclasses import dataclass

import torch
from torch import Tensor

# Averaged over a state, Δ and ΔΔ cancel except at four frames: the one before the state, its
# first, its last, and the one after it.
_DELTA, _DELTA_DELTA = (-0.5, -0.5, 0.5, 0.5), (1.0, -1.0, -1.0, 1.0)


@dataclass(frozen=True)
class AveragedRows:
    """N = T + 8K entries an utterance. A product with W̃ or its transpose is three operations.

    Attributes:
        row: (B, N, D), three a state: static, Δ and ΔΔ. The same in every dimension, as is `frame`.
        weight: (B, N, 1), zero for padding.
    """

    row: Tensor
    frame: Tensor
    weight: Tensor

    @classmethod
    def of(cls, durations: Tensor, state: Tensor, inside: Tensor, like: Tensor) -> "AveragedRows":
        """For (B, K) `durations`, each frame's (B, T) `state`, and trajectories `like` this one."""
        frames, dimensions = like.shape[1:]
        ends = durations.cumsum(1)
        starts, share = ends - durations, (durations > 0).to(like) / durations.clamp_min(1)
        edges = torch.stack([starts - 1, starts, ends - 1, ends] * 2, 2).clamp(0, frames - 1)
        dynamic = torch.arange(edges.shape[1] * 8, device=like.device)
        rows = 3 * state, (dynamic // 8 * 3 + dynamic // 4 % 2 + 1).expand(len(like), -1)
        at = torch.arange(frames, device=like.device).expand_as(state), edges.flatten(1)
        taps = share.unsqueeze(-1) * like.new_tensor(_DELTA + _DELTA_DELTA)
        weight = torch.cat([share.gather(1, state) * inside, taps.flatten(1)], 1).unsqueeze(-1)
        row, frame = (torch.cat(ids, 1)[..., None].expand(-1, -1, dimensions) for ids in (rows, at))
        if frames == 0:  # an entry needs a frame to point at
            return cls(row[:, :0], frame[:, :0], weight[:, :0])
        return cls(row, frame, weight)

    def residual(self, offset: Tensor, minus_mean: Tensor) -> Tensor:
        """W̃c - m̃ (eq. 5.5), from a (B, T, D) trajectory and (B, 3K, D) negated means."""
        return minus_mean.scatter_add(1, self.row, offset.gather(1, self.frame) * self.weight)

    def scaled(self, precision: Tensor, steps: Tensor) -> Tensor:
        """(B, N, D) entries of steps · W̃ᵀŨ⁻¹, from (B, 3K, D) `precision`."""
        return self.weight * precision.gather(1, self.row) * steps.gather(1, self.frame)

    def spread(self, residual: Tensor, entries: Tensor, zeros: Tensor) -> Tensor:
        """The (B, T, D) product of `scaled` entries with a residual."""
        return zeros.scatter_add(1, self.frame, residual.gather(1, self.row) * entries)
