"""Numba form of the segment-wise descent. One utterance stays in cache for all its iterations."""

import numpy as np
from numpy import ndarray

from hybridtts.runtime.kernels import jit

# Reordered sums vectorise; NaN and infinity keep their meaning.
kernel = jit(error_model="numpy", fastmath={"contract", "reassoc"})

# Dimensions swept at once. Scratch rows at constant offsets let the loops vectorise.
LANES = 64
SCRATCH_ROWS = 7
_OFFSETS = np.arange(SCRATCH_ROWS, dtype=np.uint64) * np.uint64(LANES)
# ∇J so far at the frame before a state, at its first, middle and last frames, and after it.
BEFORE, FIRST, MIDDLE, LAST, AFTER = _OFFSETS[:5]
# The sum of a state's middle frames, and λ times each dimension's weight.
INTERIOR, SHRINK = _OFFSETS[5:]


@kernel
def descend_states(
    first: int,
    stride: int,
    offset: ndarray,
    mean: ndarray,
    precision: ndarray,
    durations: ndarray,
    free: ndarray,
    steps: ndarray,
    weight: ndarray,
    schedule: ndarray,
    power: int,
    to_norm: bool,
) -> None:
    """An `iteration.Descent`, in place on `offset`. `mean` and `precision` are (B, K, 3, D)."""
    batch, previous = len(offset), np.empty(offset.shape[1:], offset.dtype)
    work = np.empty(SCRATCH_ROWS * LANES)
    for b in range(first, batch, stride):
        length = durations[b].sum()
        x, old, step, w = offset[b, :length], previous[:length], steps[b], weight[b, 0]
        flat, flat_old = x.reshape(-1), old.reshape(-1)
        for n in range(len(schedule) - 1):
            if to_norm or power:
                for i in range(len(flat)):
                    flat_old[i] = flat[i]
            balance = 0.0 if to_norm else schedule[n, b]
            _sweep(x, mean[b], precision[b], durations[b], step, w, balance, work)
            if to_norm:
                _grow_to_norm(x, old, free[b], step, w, schedule[n, b])
            if power:
                _rescale_move(flat, flat_old, power)


@kernel
def _sweep(
    x: ndarray,
    mean: ndarray,
    precision: ndarray,
    durations: ndarray,
    step: ndarray,
    weight: ndarray,
    balance: float,
    work: ndarray,
) -> None:
    """x -= step · (∇J + balance · weight · x), state by state, without storing the gradient.

    A state's dynamic rows touch only the two frames on each of its boundaries (eq. 5.3), so its
    last frame waits for the next state's force before it moves.
    """
    length, dimensions = x.shape
    for lowest in range(0, dimensions, LANES):
        lanes, low = np.uint64(min(dimensions - lowest, LANES)), np.uint64(lowest)
        work[:] = 0.0
        for i in range(lanes):
            work[SHRINK + i] = balance * weight[low + i]
        end = 0
        for k in range(len(durations)):
            if durations[k] == 0:
                continue
            start, end = end, end + durations[k]
            share, single = 1.0 / durations[k], 1.0 if durations[k] == 1 else 0.0
            # At the utterance's edges the dynamic precisions are zero, so any neighbour will do.
            before, last, after = max(start - 1, 0), end - 1, min(end, length - 1)
            for t in range(start + 1, last):
                for i in range(lanes):
                    work[INTERIOR + i] += x[t, low + i]
            for i in range(lanes):
                d = low + i
                total = x[start, d] + work[INTERIOR + i] + (1.0 - single) * x[last, d]
                outer, inner = x[after, d] - x[start, d], x[last, d] - x[before, d]
                rise, bend = 0.5 * (outer + inner), outer - inner
                static = share * precision[k, 0, d] * (share * total - mean[k, 0, d])
                delta = 0.5 * share * precision[k, 1, d] * (share * rise - mean[k, 1, d])
                second = share * precision[k, 2, d] * (share * bend - mean[k, 2, d])
                entering = work[AFTER + i] - delta - second
                work[BEFORE + i] = work[LAST + i] - delta + second
                work[FIRST + i] = static + entering
                work[MIDDLE + i] = static
                work[LAST + i] = static + single * entering + delta - second
                work[AFTER + i] = delta + second
                work[INTERIOR + i] = 0.0
            for t in range(before, last):
                force = BEFORE if t < start else FIRST if t == start else MIDDLE
                for i in range(lanes):
                    d = low + i
                    x[t, d] -= step[t, d] * (work[force + i] + work[SHRINK + i] * x[t, d])
        for t in range(max(length - 1, 0), length):
            for i in range(lanes):
                d = low + i
                x[t, d] -= step[t, d] * (work[LAST + i] + work[SHRINK + i] * x[t, d])


@kernel
def _grow_to_norm(
    x: ndarray, old: ndarray, free: ndarray, step: ndarray, weight: ndarray, target: float
) -> None:
    """Add the norm term's move, with the λ of `descent._lambda_for_norm`. Overwrites `old`."""
    length, dimensions = x.shape
    curve, slope, norm = 0.0, 0.0, 0.0
    for t in range(length):
        for d in range(dimensions):
            old[t, d] *= step[t, d] * weight[d]
        if free[t]:
            for d in range(dimensions):
                curve += old[t, d] * old[t, d]
                slope += old[t, d] * x[t, d]
                norm += x[t, d] * x[t, d]
    if curve > 0:
        balance = (slope - np.sqrt(max(slope * slope + curve * (target - norm), 0.0))) / curve
        for t in range(length):
            for d in range(dimensions):
                x[t, d] -= balance * old[t, d]


@kernel
def _rescale_move(x: ndarray, old: ndarray, power: int) -> None:
    """Divide the move from `old` to `x` by its norm to this power."""
    energy = 0.0
    for i in range(len(x)):
        energy += (x[i] - old[i]) ** 2
    if energy > 0:
        scale = 1.0 / (energy if power == 2 else np.sqrt(energy))
        for i in range(len(x)):
            x[i] = old[i] + scale * (x[i] - old[i])
