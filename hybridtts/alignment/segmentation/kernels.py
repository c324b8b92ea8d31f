"""Viterbi's search from a known start to an open end. Its beam is what makes it linear in time."""

import numpy as np

from hybridtts.alignment.segmentation.chains import PAUSE_STATE
from hybridtts.runtime.kernels import jit

_PAUSE_COST = 0.5
_compiled = jit()


@_compiled
def follow(
    gains: np.ndarray, states: np.ndarray, patience: float, moves: np.ndarray
) -> tuple[float, int]:
    """The best total for saying a chain from the first frame, and the frame after its end.

    Args:
        gains: (T, columns), positive where a frame fits a state.
        patience: paths this far under the best total so far are given up.
        moves: (T, K), filled with how many states each path advanced; or (0, 0).
    """
    size = len(states)
    totals = np.full(size, -np.inf)
    totals[0] = 0.0
    low, high, peak, best, end = 0, 0, 0.0, -np.inf, 0
    for frame in range(len(gains)):
        high = min(high + 2, size - 1)
        for k in range(high, low - 1, -1):
            total, move = totals[k], 0
            cost = _PAUSE_COST if states[k] == PAUSE_STATE else 0.0
            if k > 0 and totals[k - 1] - cost > total:
                total, move = totals[k - 1] - cost, 1
            if k > 1 and states[k - 1] == PAUSE_STATE and totals[k - 2] > total:
                total, move = totals[k - 2], 2
            totals[k] = total + gains[frame, states[k]]
            peak = max(peak, totals[k])
            if len(moves):
                moves[frame, k] = move
        if totals[-1] > best:
            best, end = totals[-1], frame + 1
        while low <= high and totals[low] < peak - patience:
            totals[low], low = -np.inf, low + 1
        while low <= high and totals[high] < peak - patience:
            totals[high], high = -np.inf, high - 1
        if low > high:
            break
    return best, end


@_compiled
def follow_each(
    gains: np.ndarray, states: np.ndarray, edges: np.ndarray, sentences: np.ndarray, patience: float
) -> tuple[np.ndarray, np.ndarray]:
    totals, ends = np.empty(len(sentences)), np.empty(len(sentences), np.int64)
    no_moves = np.empty((0, 0), np.int8)
    for n, sentence in enumerate(sentences):
        chain = states[edges[sentence] : edges[sentence + 1]]
        totals[n], ends[n] = follow(gains, chain, patience, no_moves)
    return totals, ends


@_compiled
def traced(moves: np.ndarray) -> np.ndarray:
    """Each frame's place in the chain, on the path that ends in its last state."""
    path, place = np.empty(len(moves), np.int64), moves.shape[1] - 1
    for frame in range(len(moves) - 1, -1, -1):
        path[frame] = place
        place -= moves[frame, place]
    return path
