"""Numba forms of the banded solve. Dimensions run innermost, where they vectorise."""

import numpy as np
from numpy import ndarray

from hybridtts.runtime.kernels import jit

kernel = jit(error_model="numpy", fastmath={"contract"})


@kernel
def eliminate(first: int, stride: int, band: ndarray, rhs: ndarray, solution: ndarray) -> None:
    """Solve A x = rhs by LDLᵀ, for any bandwidth. `upper[t, 0]` ends as the inverse pivot."""
    batch, frames, dimensions = rhs.shape
    width = band.shape[1] - 1
    upper = np.empty((frames, width + 1, dimensions))
    ratio = np.empty(dimensions)
    for b in range(first, batch, stride):
        for t in range(frames):
            for k in range(width + 1):
                for d in range(dimensions):
                    upper[t, k, d] = band[t, k, b, d]
        for t in range(frames):
            for d in range(dimensions):
                solution[b, t, d] = rhs[b, t, d]
            for back in range(1, min(width, t) + 1):
                for d in range(dimensions):
                    ratio[d] = upper[t - back, back, d] * upper[t - back, 0, d]
                    solution[b, t, d] -= ratio[d] * solution[b, t - back, d]
                for k in range(width + 1 - back):
                    for d in range(dimensions):
                        upper[t, k, d] -= ratio[d] * upper[t - back, back + k, d]
            for d in range(dimensions):
                upper[t, 0, d] = 1.0 / upper[t, 0, d]
        for t in range(frames - 1, -1, -1):
            for k in range(1, min(width, frames - 1 - t) + 1):
                for d in range(dimensions):
                    solution[b, t, d] -= upper[t, k, d] * solution[b, t + k, d]
            for d in range(dimensions):
                solution[b, t, d] *= upper[t, 0, d]


# The fused kernel solves this many dimensions at once, in a flat scratch array. Only at constant
# offsets can the compiler see that the rows do not overlap, and vectorising doubles the speed.
LANES = 64
SCRATCH_ROWS = 14
_OFFSETS = np.arange(SCRATCH_ROWS, dtype=np.uint64) * np.uint64(LANES)
# One frame's precisions and weighted means: static, delta and delta-delta.
PRECISION0, PRECISION1, PRECISION2, WEIGHTED0, WEIGHTED1, WEIGHTED2 = _OFFSETS[:6]
# The unfinished corner of the normal equations, for frames t (0) and t + 1 (1).
A00, A01, A11, RHS0, RHS1 = _OFFSETS[6:11]
# Frame t's finished row.
NEAR, FAR, LEVEL = _OFFSETS[11:]


@kernel
def fused_mlpg(
    first: int,
    stride: int,
    mean: ndarray,
    variance: ndarray,
    floor: float,
    windows: ndarray,
    active: ndarray,
    pinned: ndarray,
    values: ndarray,
    rhs: ndarray,
    trajectory: ndarray,
    suspect: ndarray,
) -> None:
    """MLPG for two three-tap `windows`, reading each input once and never storing the matrix.

    Reading frame t + 1 completes row t, and eliminating it leaves
    c[t] = level[t] - near[t] c[t + 1] - far[t] c[t + 2]. A pinned frame is the case near = far = 0.
    `suspect[b]` is set where an input would be refused. Unless `rhs` is empty, it replaces WᵀU⁻¹m.
    """
    batch, frames, dimensions = trajectory.shape
    (u0, u1, u2), (v0, v1, v2) = windows[0], windows[1]
    work = np.zeros(SCRATCH_ROWS * LANES)
    rows = np.empty((frames, 3, min(dimensions, LANES)))
    for b in range(first, batch, stride):
        length, faults = frames, 0
        while length > 0 and not active[b, length - 1]:
            length -= 1
        trajectory[b, length:] = 0.0
        for lowest in range(0, dimensions, LANES):
            # Unsigned indices need no test for wrapping round.
            lanes, low = np.uint64(min(dimensions - lowest, LANES)), np.uint64(lowest)
            work[:] = 0.0
            for t in range(-1, length):
                present = t + 1 < length and active[b, t + 1]
                interior = present and 0 <= t < length - 2 and active[b, t] and active[b, t + 2]
                for stream in range(3):
                    row = np.uint64(stream * LANES)
                    if present:
                        column = np.uint64(stream * dimensions + lowest)
                        kept = 1.0 if interior or stream == 0 else 0.0
                        for i in range(lanes):
                            m = np.float64(mean[b, t + 1, column + i])
                            v = np.float64(variance[b, t + 1, column + i])
                            faults += not ((v >= 0.0) & (v + abs(m) < np.inf))
                            p = kept / (v if v > floor else floor)
                            work[PRECISION0 + row + i] = p
                            work[WEIGHTED0 + row + i] = p * m
                    else:
                        for i in range(lanes):
                            work[PRECISION0 + row + i] = work[WEIGHTED0 + row + i] = 0.0
                if present and len(rhs):
                    for i in range(lanes):
                        work[WEIGHTED0 + i] = rhs[b, t + 1, low + i]
                        work[WEIGHTED1 + i] = work[WEIGHTED2 + i] = 0.0

                free = t >= 0 and active[b, t] and not pinned[b, t]
                if not free:
                    known = t >= 0 and pinned[b, t]
                    for i in range(lanes):
                        work[LEVEL + i] = values[b, t, low + i] if known else 0.0
                        faults += not abs(work[LEVEL + i]) < np.inf
                for i in range(lanes):
                    pu, pv = work[PRECISION1 + i], work[PRECISION2 + i]
                    wu, wv = work[WEIGHTED1 + i], work[WEIGHTED2 + i]
                    a00 = work[A00 + i] + u0 * u0 * pu + v0 * v0 * pv
                    a01 = work[A01 + i] + u0 * u1 * pu + v0 * v1 * pv
                    a02 = u0 * u2 * pu + v0 * v2 * pv
                    a11 = work[A11 + i] + work[PRECISION0 + i] + u1 * u1 * pu + v1 * v1 * pv
                    rhs0 = work[RHS0 + i] + u0 * wu + v0 * wv
                    rhs1 = work[RHS1 + i] + work[WEIGHTED0 + i] + u1 * wu + v1 * wv
                    inverse = 1.0 / a00 if free else 0.0
                    near, far = a01 * inverse, a02 * inverse
                    level = rhs0 * inverse if free else work[LEVEL + i]
                    work[A00 + i] = a11 - a01 * near
                    work[A01 + i] = u1 * u2 * pu + v1 * v2 * pv - a01 * far
                    work[A11 + i] = u2 * u2 * pu + v2 * v2 * pv - a02 * far
                    work[RHS0 + i] = rhs1 - a01 * level
                    work[RHS1 + i] = u2 * wu + v2 * wv - a02 * level
                    work[NEAR + i], work[FAR + i], work[LEVEL + i] = near, far, level
                if t >= 0:
                    for k in range(3):
                        row = np.uint64(k * LANES)
                        for i in range(lanes):
                            rows[t, k, i] = work[NEAR + row + i]

            # From here on the rows NEAR and FAR hold c[t + 1] and c[t + 2].
            work[NEAR:LEVEL] = 0.0
            for t in range(length - 1, -1, -1):
                for i in range(lanes):
                    c = (
                        rows[t, 2, i]
                        - rows[t, 0, i] * work[NEAR + i]
                        - rows[t, 1, i] * work[FAR + i]
                    )
                    work[FAR + i], work[NEAR + i] = work[NEAR + i], c
                for i in range(lanes):
                    trajectory[b, t, low + i] = rows[t, 2, i] if pinned[b, t] else work[NEAR + i]
        suspect[b] = faults > 0


@kernel
def mlpg_gradients(
    first: int,
    stride: int,
    mean: ndarray,
    variance: ndarray,
    floor: float,
    windows: ndarray,
    active: ndarray,
    trajectory: ndarray,
    adjoint: ndarray,
    of_mean: ndarray,
    of_variance: ndarray,
) -> None:
    """U⁻¹W a, and that times U⁻¹(W c - m), for the windows of `fused_mlpg`."""
    batch, frames, dimensions = trajectory.shape
    for b in range(first, batch, stride):
        a, c = adjoint[b], trajectory[b]
        for t in range(frames):
            interior = 0 < t < frames - 1 and active[b, t - 1] and active[b, t + 1]
            before, after = max(t - 1, 0), min(t + 1, frames - 1)
            for stream in range(3):
                span = slice(stream * dimensions, (stream + 1) * dimensions)
                m, v = mean[b, t, span], variance[b, t, span]
                for_mean, for_variance = of_mean[b, t, span], of_variance[b, t, span]
                if not active[b, t] or (stream > 0 and not interior):
                    for_mean[:] = for_variance[:] = 0.0
                    continue
                w0, w1, w2 = 0.0, 1.0, 0.0
                if stream > 0:
                    w0, w1, w2 = windows[stream - 1]
                for d in range(dimensions):
                    p = 1.0 / (v[d] if v[d] > floor else floor)
                    pull = p * (w0 * a[before, d] + w1 * a[t, d] + w2 * a[after, d])
                    error = w0 * c[before, d] + w1 * c[t, d] + w2 * c[after, d] - m[d]
                    for_mean[d] = pull
                    for_variance[d] = pull * p * error if v[d] > floor else 0.0
