"""Rows of features as bytes: one for each value, or a few for a whole row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

_CODES = 256
_MOST_TRAINING_ROWS, _LLOYD_PASSES = 25_000, 6
_ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class Quantiser:
    """A byte for each value: `low` + code × `step`, each (D,).

    Attributes:
        codebooks: (bytes, 256, D). With them a row is instead the sum of one entry of each.
    """

    low: Tensor
    step: Tensor
    codebooks: Tensor | None = None

    @classmethod
    def of(cls, corpus: Sequence[Tensor]) -> "Quantiser":
        low = torch.stack([rows.amin(0) for rows in corpus]).amin(0)
        high = torch.stack([rows.amax(0) for rows in corpus]).amax(0)
        return cls(low, ((high - low) / (_CODES - 1)).clamp(min=1e-9))

    def with_codebooks(self, rows: Tensor, count: int) -> "Quantiser":
        """A residual vector quantiser: k-means on `rows`, then on what that leaves, and so on."""
        residual, books = rows[:: len(rows) // _MOST_TRAINING_ROWS + 1], []
        for first in range(count):
            seeds = torch.linspace(0, len(residual) - 1, _CODES).long().add(first) % len(residual)
            book = residual[seeds]
            for _ in range(_LLOYD_PASSES):
                nearest = _nearest(residual, book)[:, None].expand_as(residual)
                book = book.scatter_reduce(0, nearest, residual, "mean", include_self=False)
            books.append(book.half())
            residual = residual - books[-1][_nearest(residual, books[-1].float())]
        return replace(self, codebooks=torch.stack(books))

    def encode(self, rows: Tensor) -> Tensor:
        if self.codebooks is None:
            return ((rows - self.low) / self.step).round().clamp(0, _CODES - 1).to(torch.uint8)
        codes = []
        for book in self.codebooks.float():
            codes.append(_nearest(rows, book))
            rows = rows - book[codes[-1]]
        return torch.stack(codes, 1).to(torch.uint8)

    def decode(self, codes: Tensor) -> Tensor:
        if self.codebooks is None:
            return torch.addcmul(self.low, codes.float(), self.step)
        books = torch.arange(len(self.codebooks), dtype=torch.int32, device=codes.device)
        entries = codes.int().flatten(0, -2) + _CODES * books
        rows = embedding_bag(entries, self._entries, mode="sum")
        return rows.view(*codes.shape[:-1], len(self.low))

    @cached_property
    def _entries(self) -> Tensor:
        assert self.codebooks is not None
        return self.codebooks.flatten(0, 1).float()


def _nearest(rows: Tensor, book: Tensor) -> Tensor:
    half_norms = book.square().sum(1) / 2
    blocks = (half_norms.addmm(block, book.T, alpha=-1) for block in rows.split(_ROWS_AT_ONCE))
    return torch.cat([torch.from_numpy(block.numpy().argmin(1)) for block in blocks])
