"""Block cyclic reduction: a banded positive definite solve in O(log T) tensor operations.

Grouping W frames makes a matrix of bandwidth W block tridiagonal. Each level eliminates the odd
blocks, which is a Cholesky factorisation in another order and as stable. A block is a nested list
of (blocks, B, D) tensors, because elementwise arithmetic is far faster than 2 × 2 `matmul`.
"""

import torch
from torch import Tensor

Vector = list[Tensor]
Block = list[Vector]


def solve_by_cyclic_reduction(band: Tensor, rhs: Tensor) -> Tensor:
    """Solve A x = rhs for (T, ...) `rhs`, where `band[t, k]` is A[t, t + k]."""
    width, frames = band.shape[1] - 1, len(rhs)
    if width == 0 or frames == 0:
        return rhs / band[:, 0]
    # Copies to work in, filled up to whole blocks with rows of the identity.
    spare = band.new_zeros(-frames % width, *rhs.shape[1:])
    solution = torch.cat([rhs, spare])

    def entry(row: int, distance: int) -> Tensor:
        if distance > width:
            return torch.zeros_like(solution[::width])
        given = band[row::width, distance]
        return torch.cat([given, spare[: len(solution) // width - len(given)] + (distance == 0)])

    rows = range(width)
    diagonal = [[entry(j, i - j) for j in range(i + 1)] for i in rows]
    coupling = [[entry(i, width + j - i)[:-1] for j in rows] for i in rows]
    _reduce(diagonal, coupling, [solution[i::width] for i in rows])
    return solution[:frames]


def _reduce(diagonal: Block, coupling: Block, rhs: Vector) -> None:
    """Overwrite `rhs` with the solution. `diagonal` holds lower triangles only."""
    blocks, rows = len(rhs[0]), range(len(rhs))
    if blocks == 1:
        _cholesky(diagonal)
        _forward(diagonal, rhs)
        _backward(diagonal, rhs)
        return

    # Every odd block has a left neighbour; the last may have none to its right.
    odd, inner = blocks // 2, (blocks - 1) // 2
    factor = [[entry[1::2] for entry in row] for row in diagonal]
    _cholesky(factor)
    inner_factor = [[entry[:inner] for entry in row] for row in factor]
    left = [_forward(factor, [entry[::2] for entry in row]) for row in coupling]
    right = [_forward(inner_factor, [row[j][1::2] for row in coupling]) for j in rows]
    middle = _forward(factor, [entry[1::2] for entry in rhs])
    inner_middle = [entry[:inner] for entry in middle]

    even_diagonal = [[entry[::2] for entry in row] for row in diagonal]
    even = [entry[::2] for entry in rhs]
    before, after = [entry[:odd] for entry in even], [entry[1:] for entry in even]
    even_coupling = [[torch.zeros_like(after[0]) for _ in rows] for _ in rows]
    for i in rows:
        _subtract_dot(before[i], left[i], middle)
        _subtract_dot(after[i], right[i], inner_middle)
        for j, entry in enumerate(even_diagonal[i]):
            _subtract_dot(entry[:odd], left[i], left[j])
            _subtract_dot(entry[1:], right[i], right[j])
        inner_left = [entry[:inner] for entry in left[i]]
        for j in rows:
            _subtract_dot(even_coupling[i][j], inner_left, right[j])

    _reduce(even_diagonal, even_coupling, even)
    for i in rows:
        _subtract_dot(middle[i], [column[i] for column in left], before)
        _subtract_dot(inner_middle[i], [column[i] for column in right], after)
    _backward(factor, middle)


def _subtract_dot(total: Tensor, first: Vector, second: Vector) -> Tensor:
    for a, b in zip(first, second, strict=True):
        total.addcmul_(a, b, value=-1)
    return total


def _cholesky(lower: Block) -> None:
    """Factorise a block in place. The diagonal is left inverted, so substitution multiplies."""
    for i, row in enumerate(lower):
        _forward(lower, row[:i])
        _subtract_dot(row[i], row[:i], row[:i]).rsqrt_()


def _forward(factor: Block, vector: Vector) -> Vector:
    for i, entry in enumerate(vector):
        _subtract_dot(entry, factor[i][:i], vector[:i]).mul_(factor[i][i])
    return vector


def _backward(factor: Block, vector: Vector) -> None:
    for i in reversed(range(len(vector))):
        column = [row[i] for row in factor[i + 1 :]]
        _subtract_dot(vector[i], column, vector[i + 1 :]).mul_(factor[i][i])
