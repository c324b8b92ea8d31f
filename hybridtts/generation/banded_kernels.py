"""Numba forms of the banded solve. Dimensions run innermost, where they vectorise."""

import numpy as np
from numba import njit
from numpy import ndarray

kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})


@kernel
def eliminate(
    first: int, stride: int, band: tuple[ndarray, ...], rhs: ndarray, solution: ndarray
) -> None:
    """Solve A x = rhs by LDLᵀ, for any bandwidth."""
    batch, frames, dimensions = rhs.shape
    width = len(band) - 1
    upper = np.empty((frames, width + 1, dimensions))
    ratio = np.empty(dimensions)
    for b in range(first, batch, stride):
        x = solution[b]
        for t in range(frames):
            for k in range(width + 1):
                row, source = upper[t, k], band[k][b, t]
                for d in range(dimensions):
                    row[d] = source[d]
            for d in range(dimensions):
                x[t, d] = rhs[b, t, d]
            for back in range(1, min(width, t) + 1):
                for d in range(dimensions):
                    ratio[d] = upper[t - back, back, d] * upper[t - back, 0, d]
                _subtract_product(x[t], ratio, x[t - back])
                for k in range(width + 1 - back):
                    _subtract_product(upper[t, k], ratio, upper[t - back, back + k])
            for d in range(dimensions):
                upper[t, 0, d] = 1.0 / upper[t, 0, d]
        for t in range(frames - 1, -1, -1):
            for k in range(1, min(width, frames - 1 - t) + 1):
                _subtract_product(x[t], upper[t, k], x[t + k])
            for d in range(dimensions):
                x[t, d] *= upper[t, 0, d]


@njit(inline="always")
def _subtract_product(total: ndarray, first: ndarray, second: ndarray) -> None:
    for d in range(len(total)):
        total[d] -= first[d] * second[d]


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
    trajectory: ndarray,
    suspect: ndarray,
) -> None:
    """MLPG for two three-tap `windows`, reading each input once and never storing the matrix.

    Elimination leaves c[t] = z[t] - near[t] c[t + 1] - far[t] c[t + 2]. A pinned frame is the
    case near = far = 0, z = value. `suspect[b]` is set where an input would be refused.
    """
    batch, frames, dimensions = trajectory.shape
    (u0, u1, u2), (v0, v1, v2) = windows[0], windows[1]
    # Two leading rows of zeros stand for the frames before the first.
    z = np.zeros((frames + 2, dimensions))
    near = np.zeros((frames + 2, dimensions))
    far = np.zeros((frames + 2, dimensions))
    # Rings that hold frames t - 1, t and t + 1.
    precision = np.zeros((3, 3 * dimensions))
    weighted = np.zeros((3, 3 * dimensions))
    delta, second = np.uint64(dimensions), np.uint64(2 * dimensions)
    for b in range(first, batch, stride):
        length = frames
        while length > 0 and not active[b, length - 1]:
            length -= 1
        faults = 0
        precision[2] = 0.0
        weighted[2] = 0.0
        for t in range(-1, length):
            ahead, now, behind = (t + 1) % 3, (t + 3) % 3, (t + 2) % 3
            kept = 0
            if t + 1 < length and active[b, t + 1]:
                for j in range(3 * dimensions):
                    m, v = np.float64(mean[b, t + 1, j]), np.float64(variance[b, t + 1, j])
                    faults += not ((v >= 0.0) & (v + abs(m) < np.inf))
                    p = 1.0 / (v if v > floor else floor)
                    precision[ahead, j] = p
                    weighted[ahead, j] = p * m
                interior = t >= 0 and t + 2 < length and active[b, t] and active[b, t + 2]
                kept = 3 * dimensions if interior else dimensions
            for j in range(kept, 3 * dimensions):
                precision[ahead, j] = 0.0
                weighted[ahead, j] = 0.0
            if t < 0:
                continue
            if pinned[b, t] or not active[b, t]:
                for d in range(dimensions):
                    value = values[b, t, d] if pinned[b, t] else 0.0
                    faults += not abs(value) < np.inf
                    z[t + 2, d] = value
                    near[t + 2, d] = 0.0
                    far[t + 2, d] = 0.0
                continue
            p0, p1, p2 = precision[behind], precision[now], precision[ahead]
            w0, w1, w2 = weighted[behind], weighted[now], weighted[ahead]
            z0, z1, z2 = z[t], z[t + 1], z[t + 2]
            near0, near1, near2 = near[t], near[t + 1], near[t + 2]
            far0, far1, far2 = far[t], far[t + 1], far[t + 2]
            for i in range(delta):
                j, k = i + delta, i + second
                # What frame t weighs in the windows centred behind it, on it and ahead of it.
                ub, un, ua = u2 * p0[j], u1 * p1[j], u0 * p2[j]
                vb, vn, va = v2 * p0[k], v1 * p1[k], v0 * p2[k]
                two_back = ub * u0 + vb * v0
                one_back = ub * u1 + vb * v1 + un * u0 + vn * v0 - two_back * near0[i]
                diagonal = p1[i] + ub * u2 + vb * v2 + un * u1 + vn * v1 + ua * u0 + va * v0
                rhs = w1[i] + u2 * w0[j] + v2 * w0[k] + u1 * w1[j] + v1 * w1[k]
                rhs += u0 * w2[j] + v0 * w2[k]
                inverse = 1.0 / (diagonal - two_back * far0[i] - one_back * near1[i])
                near2[i] = (un * u2 + vn * v2 + ua * u1 + va * v1 - one_back * far1[i]) * inverse
                far2[i] = (ua * u2 + va * v2) * inverse
                z2[i] = (rhs - two_back * z0[i] - one_back * z1[i]) * inverse
        for t in range(length - 1, -1, -1):
            if not pinned[b, t]:
                if t + 1 < length:
                    _subtract_product(z[t + 2], near[t + 2], z[t + 3])
                if t + 2 < length:
                    _subtract_product(z[t + 2], far[t + 2], z[t + 4])
            for d in range(dimensions):
                trajectory[b, t, d] = z[t + 2, d]
        trajectory[b, length:] = 0.0
        suspect[b] = faults > 0
