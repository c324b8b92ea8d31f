"""Numba form of the segment-wise descent. One utterance stays in cache for all its iterations."""

import numpy as np
from numba import njit
from numpy import ndarray

# Reordered sums vectorise; NaN and infinity keep their meaning.
kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})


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
    """`descent.descend`, in place on `offset`. `mean` and `precision` are (B, K, 3, D)."""
    batch, frames, dimensions = offset.shape
    previous = np.empty((frames, dimensions))
    scratch = np.empty((5, dimensions))
    for b in range(first, batch, stride):
        length = durations[b].sum()
        x, old, step, w = offset[b, :length], previous[:length], steps[b], weight[b, 0]
        flat, flat_old = x.reshape(-1), old.reshape(-1)
        for n in range(len(schedule) - 1):
            if to_norm or power:
                for i in range(len(flat)):
                    flat_old[i] = flat[i]
            balance = 0.0 if to_norm else schedule[n, b]
            _sweep(x, mean[b], precision[b], durations[b], step, w, balance, scratch)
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
    scratch: ndarray,
) -> None:
    """x -= step · (∇J + balance · weight · x), state by state, without storing the gradient.

    A state's dynamic rows touch only the two frames on each of its boundaries (eq. 5.3). Each loop
    writes one array, because with more the compiler cannot rule out overlap and vectorise.
    """
    length, dimensions = x.shape
    static, delta, second = scratch[0], scratch[1], scratch[2]
    # From the previous state: its force on this one's first frame, and its last frame unmoved.
    carried, before = scratch[3], scratch[4]
    scratch[:] = 0.0
    end = 0
    for k in range(len(durations)):
        if durations[k] == 0:
            continue
        start, end = end, end + durations[k]
        share = 1.0 / durations[k]
        # At the utterance's edges the dynamic precisions are zero, so any neighbour will do.
        behind, last, after = max(start - 1, 0), end - 1, min(end, length - 1)
        for d in range(dimensions):
            static[d] = x[start, d]
        for t in range(start + 1, end):
            for d in range(dimensions):
                static[d] += x[t, d]
        for d in range(dimensions):
            static[d] = share * precision[k, 0, d] * (share * static[d] - mean[k, 0, d])
        for d in range(dimensions):
            rise = 0.5 * (x[after, d] + x[last, d] - x[start, d] - before[d])
            delta[d] = 0.5 * share * precision[k, 1, d] * (share * rise - mean[k, 1, d])
        for d in range(dimensions):
            bend = x[after, d] - x[last, d] - x[start, d] + before[d]
            second[d] = share * precision[k, 2, d] * (share * bend - mean[k, 2, d])
        for d in range(dimensions):
            before[d] = x[last, d]

        for d in range(dimensions):
            x[behind, d] += step[behind, d] * (delta[d] - second[d])
        for d in range(dimensions):
            force = static[d] + carried[d] - delta[d] - second[d]
            x[start, d] -= step[start, d] * (force + balance * weight[d] * x[start, d])
        for t in range(start + 1, end):
            for d in range(dimensions):
                x[t, d] -= step[t, d] * (static[d] + balance * weight[d] * x[t, d])
        for d in range(dimensions):
            x[last, d] -= step[last, d] * (delta[d] - second[d])
        for d in range(dimensions):
            carried[d] = delta[d] + second[d]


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
