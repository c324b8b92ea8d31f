"""The matrix W̃ of the segment-wise model, as a list of its entries (Tiomkin 2009, eq. 5.3)."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag, pad

from hybridtts.generation.frames import shifted, state_of_frame
from hybridtts.generation.windows import Taps
from hybridtts.runtime.kernels import holds_values

Product = Callable[[Tensor], Tensor]

# Averaged over a state, Δ and ΔΔ cancel except at four frames: the one before the state, its
# first, its last, and the one after it.
_DELTA, _DELTA_DELTA = (-0.5, -0.5, 0.5, 0.5), (1.0, -1.0, -1.0, 1.0)


@dataclass(frozen=True)
class SparseMatrix:
    """A matrix that is the same in every dimension, by its (N,) entries."""

    row: Tensor
    column: Tensor
    weight: Tensor
    height: int
    width: int

    def __call__(self, rows: Tensor) -> Tensor:
        """The product with (width, D) rows, giving (height, D)."""
        terms = rows.index_select(0, self.column) * self.weight[:, None]
        return terms.new_zeros(self.height, rows.shape[1]).index_add(0, self.row, terms)

    def __abs__(self) -> "SparseMatrix":
        return replace(self, weight=self.weight.abs())

    def without_derivatives(self) -> Product:
        """A product in one operation, whose result lasts only until the next product."""
        if self.weight.device.type == "cpu" and holds_values(self.weight):
            return self._compressed()
        row, order = self.row.sort(stable=True)
        starts = torch.searchsorted(row, torch.arange(self.height, device=row.device))
        column, weight = self.column[order], self.weight[order]
        return partial(embedding_bag, column, offsets=starts, mode="sum", per_sample_weights=weight)

    def _compressed(self) -> Product:
        """On the CPU, `embedding_bag` is slow in float64, and fresh memory is slower still."""
        at, result = torch.stack([self.row, self.column]), self.weight.new_empty(0)
        warnings.filterwarnings("ignore", "Sparse (CSR tensor support|invariant checks)")
        entries = torch.sparse_coo_tensor(
            at, self.weight, (self.height, self.width), check_invariants=False
        )
        matrix = entries.to_sparse_csr()
        return lambda rows: result.resize_(self.height, rows.shape[1]).addmm_(matrix, rows, beta=0)


def averaged_rows(durations: Tensor, like: Tensor) -> tuple[SparseMatrix, SparseMatrix]:
    """W̃ and its transpose for (B, K) `durations`, and (B, T, D) trajectories `like` this one.

    The utterances lie end to end, so it has B·T columns, and three rows for each of B·K states.
    """
    (batch, states), frames, device = durations.shape, like.shape[1], like.device
    state, inside = state_of_frame(durations, frames)
    ends = durations.cumsum(1)
    starts, share = ends - durations, (durations > 0).to(like) / durations.clamp_min(1)
    edges = torch.stack([starts - 1, starts, ends - 1, ends] * 2, 2).clamp(0, frames - 1)
    dynamic = torch.arange(states * 8, device=device)
    rows = 3 * state, (dynamic // 8 * 3 + dynamic // 4 % 2 + 1).expand(batch, -1)
    at = torch.arange(frames, device=device).expand_as(state), edges.flatten(1)
    taps = share.unsqueeze(-1) * like.new_tensor(_DELTA + _DELTA_DELTA)
    weights = share.gather(1, state) * inside, taps.flatten(1)
    return _end_to_end(
        torch.cat(rows, 1), torch.cat(at, 1), torch.cat(weights, 1), 3 * states, like
    )


def averaged_windows(
    durations: Tensor, like: Tensor, every_taps: list[Taps]
) -> tuple[SparseMatrix, SparseMatrix]:
    """`averaged_rows` for any windows, with a row for each of them in each state."""
    (state, inside), blocks = state_of_frame(durations, like.shape[1]), len(every_taps)
    # States count from 1 here, so that 0 is the padding and all that lies beyond the ends.
    number, share = (state + 1) * inside, 1 / pad(durations, (1, 0)).clamp_min(1).to(like)
    rows, weights = [], []
    for block, taps in enumerate(every_taps):
        readers = [shifted(number, -offset) for offset in taps]
        for n, reader in enumerate(readers):
            # All the taps by which one state reads a frame make one entry, so that they cancel.
            alike = [(other == reader).to(like) for other in readers]
            total = sum(tap * same for tap, same in zip(taps.values(), alike, strict=True))
            is_first = sum(alike[:n]) == 0
            weights.append(share.gather(1, reader) * total * is_first * (reader > 0) * inside)
            rows.append((reader - 1).clamp_min(0) * blocks + block)
    at = torch.arange(like.shape[1], device=like.device).repeat(len(rows))
    return _end_to_end(
        torch.cat(rows, 1), at, torch.cat(weights, 1), blocks * durations.shape[1], like
    )


def _end_to_end(
    row: Tensor, frame: Tensor, weight: Tensor, height: int, like: Tensor
) -> tuple[SparseMatrix, SparseMatrix]:
    """One matrix and its transpose, from the (B, N) entries of each utterance's `height` rows."""
    batch, frames = like.shape[:2]
    utterance = torch.arange(batch, device=like.device)[:, None]
    kept = slice(None if frames else 0)  # an entry needs a frame to point at
    row, frame, weight = (
        each.ravel()[kept]
        for each in (row + height * utterance, frame + frames * utterance, weight)
    )
    return (
        SparseMatrix(row, frame, weight, batch * height, batch * frames),
        SparseMatrix(frame, row, weight, batch * frames, batch * height),
    )
