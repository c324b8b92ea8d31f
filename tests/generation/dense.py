"""The printed equations with dense float64 matrices, for one dimension of one utterance."""

import numpy as np

WINDOWS = ((-0.5, 0.0, 0.5), (1.0, -2.0, 1.0))


def window_matrix(frames, windows=WINDOWS):
    """W of Tiomkin's (3.5), frame by frame; a row that crosses an edge is all zeros."""
    matrix = np.zeros((frames, 1 + len(windows), frames))
    for t in range(frames):
        for row, window in enumerate([(1.0,), *windows]):
            taps = {t + at - len(window) // 2: w for at, w in enumerate(window) if w}
            if min(taps) >= 0 and max(taps) < frames:
                matrix[t, row, list(taps)] = list(taps.values())
    return matrix.reshape(-1, frames)


def segment_matrix(durations):
    """W̃ from the blocks of (5.3), with the thesis's sign of Δ² turned to ours."""
    frames, start, rows = sum(durations), 0, []
    for d in durations:
        block = np.zeros((3, frames + 2))
        block[0, start + 1 : start + d + 1] = 1
        if start > 0 and start + d < frames:
            block[1, start : start + 2] -= 0.5
            block[1, start + d : start + d + 2] += 0.5
            block[2, start : start + 2] += [1, -1]
            block[2, start + d : start + d + 2] += [-1, 1]
        rows.append(block[:, 1:-1] / d)
        start += d
    return np.vstack(rows)


def normal_equations(matrix, mean, variance):
    weighted = matrix.T / np.ravel(variance)
    return weighted @ matrix, weighted @ np.ravel(mean)


def constrained_solve(p, q, pinned, values):
    """(6.9) and (6.10), which are (3.15) when nothing is pinned."""
    inverse, a = np.linalg.inv(p), np.eye(len(q))[pinned]
    schur = np.linalg.inv(a @ inverse @ a.T)
    gamma = schur @ values[pinned] - schur @ a @ inverse @ q
    return inverse @ q + inverse @ a.T @ gamma


def by_dimension(statistic, dimensions):
    """(rows, streams · D) tensor → (D, rows, streams) array."""
    return statistic.numpy().reshape(len(statistic), -1, dimensions).transpose(2, 0, 1)


def mlpg(case, windows=WINDOWS):
    """(T, D) for a case of one utterance."""
    frames, dimensions = case.values.shape[1:]
    matrix = window_matrix(frames, windows)
    columns = [
        constrained_solve(*normal_equations(matrix, m, v), case.pinned[0].numpy(), values)
        for m, v, values in zip(
            by_dimension(case.frame_mean[0], dimensions),
            by_dimension(case.frame_variance[0], dimensions),
            case.values[0].numpy().T,
            strict=True,
        )
    ]
    return np.stack(columns, 1)
