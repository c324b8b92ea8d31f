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
    """`descent.descend`, in place on `offset`."""
    batch, frames, dimensions = offset.shape
    gradient = np.empty((frames, dimensions))
    growth = np.empty((frames, dimensions))
    counted = np.empty((frames, dimensions))
    forces = np.empty((4, dimensions))
    for b in range(first, batch, stride):
        length = 0
        for duration in durations[b]:
            length += duration
        for t in range(length):
            for d in range(dimensions):
                growth[t, d] = steps[b, t, d] * weight[b, 0, d]
                counted[t, d] = free[b, t]
        x, g = offset[b].reshape(-1), gradient.reshape(-1)
        step, grow, count = steps[b].reshape(-1), growth.reshape(-1), counted.reshape(-1)
        size = length * dimensions
        for n in range(len(schedule) - 1):
            _model_gradient(
                offset[b], mean[b], precision[b], durations[b], length, forces, gradient
            )
            balance, scale = schedule[n, b], 1.0
            if to_norm:
                curve, slope, norm = 0.0, 0.0, 0.0
                for i in range(size):
                    moved, grown = x[i] - step[i] * g[i], grow[i] * x[i]
                    curve += grown * grown
                    slope += grown * moved
                    norm += count[i] * moved * moved
                root = np.sqrt(max(slope * slope + curve * (schedule[n, b] - norm), 0.0))
                balance = (slope - root) / curve if curve > 0 else 0.0
            if power:
                energy = 0.0
                for i in range(size):
                    move = step[i] * g[i] + balance * grow[i] * x[i]
                    energy += move * move
                if energy > 0:
                    scale = 1.0 / (energy if power == 2 else np.sqrt(energy))
            for i in range(size):
                x[i] -= scale * (step[i] * g[i] + balance * grow[i] * x[i])


@kernel
def _model_gradient(
    x: ndarray,
    mean: ndarray,
    precision: ndarray,
    durations: ndarray,
    length: int,
    forces: ndarray,
    gradient: ndarray,
) -> None:
    """W̃ᵀŨ⁻¹(W̃c - m̃), using that a state's dynamic rows touch only its boundaries (eq. 5.3)."""
    dimensions = x.shape[1]
    static, outer, inner, carried = forces[0], forces[1], forces[2], forces[3]
    carried[:] = 0.0
    end = 0
    for k in range(len(durations)):
        if durations[k] == 0:
            continue
        start, end = end, end + durations[k]
        share = 1.0 / durations[k]
        # At the utterance's edges the dynamic precisions are zero, so any frame will do.
        before, after, last = max(start - 1, 0), min(end, length - 1), end - 1
        for d in range(dimensions):
            static[d] = x[start, d]
        for t in range(start + 1, end):
            for d in range(dimensions):
                static[d] += x[t, d]
        for d in range(dimensions):
            j, i = d + dimensions, d + 2 * dimensions
            across, within = x[after, d] - x[start, d], x[last, d] - x[before, d]
            delta = 0.5 * share * precision[k, j] * (0.5 * share * (across + within) - mean[k, j])
            second = share * precision[k, i] * (share * (across - within) - mean[k, i])
            static[d] = share * precision[k, d] * (share * static[d] - mean[k, d])
            outer[d] = delta + second
            inner[d] = delta - second
        for t in range(start, end):
            for d in range(dimensions):
                gradient[t, d] = static[d]
        for d in range(dimensions):
            gradient[start, d] += carried[d] - outer[d]
            carried[d] = outer[d]
        for d in range(dimensions):
            gradient[before, d] -= inner[d]
        for d in range(dimensions):
            gradient[last, d] += inner[d]
