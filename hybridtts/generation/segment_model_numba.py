"""The descent's checks and set-up as a Numba kernel, in place of 200 small operations."""

import numpy as np
import torch
from numpy import ndarray

from hybridtts.generation.checks import VARIANCE_FLOOR, refuse
from hybridtts.generation.segment_model import LEAST_EXPLAINED_SHARE, DescentArguments, SegmentModel
from hybridtts.generation.solvers.threads import run_kernel
from hybridtts.runtime.kernels import jit

kernel = jit(error_model="numpy")


def segment_model(given: DescentArguments) -> SegmentModel:
    durations, frames = given.durations.numpy(), given.frames
    longest = int(durations.sum(1).max(initial=0))
    if durations.min(initial=0) < 0 or (frames is not None and frames < longest):
        return NotImplemented  # the definition names the fault
    model = SegmentModel.unfilled(given, longest if frames is None else frames)
    # One dtype for all that is large, and float64 for the rest, keep the compilations few.
    large = given.mean, given.variance, given.initial, given.values
    is_wide = any(rows is not None and rows.dtype == torch.float64 for rows in large)
    mean = given.mean.to(torch.float64 if is_wide else torch.float32)
    rows = (mean[:0] if each is None else each.to(mean.dtype) for each in large[1:])
    small = given.centre, given.emphasis, given.lambda0, given.theta
    numbers = (np.empty(0) if each is None else each.double().ravel() for each in small)
    pinned = np.zeros(model.free.shape, bool) if given.pinned is None else given.pinned
    limits = given.damping, VARIANCE_FLOOR, LEAST_EXPLAINED_SHARE
    suspect = np.zeros(len(mean), bool)
    arguments = mean, *rows, *numbers, pinned, *limits, *model, suspect
    run_kernel(_set_up, len(mean), model.start.numel(), *arguments)
    if suspect.any():
        given.count_frames()  # which names the fault
    refuse(given.other_faults)
    return model


@kernel
def _set_up(
    first: int,
    stride: int,
    mean: ndarray,
    variance: ndarray,
    initial: ndarray,
    values: ndarray,
    given_centre: ndarray,
    emphasis: ndarray,
    lambda0: ndarray,
    theta: ndarray,
    pinned: ndarray,
    damping: float,
    floor: float,
    least_share: float,
    start: ndarray,
    centred: ndarray,
    precision: ndarray,
    steps: ndarray,
    centre: ndarray,
    spread: ndarray,
    weight: ndarray,
    inside: ndarray,
    free: ndarray,
    durations: ndarray,
    suspect: ndarray,
) -> None:
    """Fill a `SegmentModel`, from `start` on. An argument that was not given is empty."""
    batch, frames, dimensions = start.shape
    for b in range(first, batch, stride):
        counts, length = durations[b], durations[b].sum()
        faults = 0 if abs(lambda0[b]) < np.inf and 0 <= theta[b] <= 1 else 1
        level, between, within = np.zeros(dimensions), np.zeros(dimensions), np.zeros(dimensions)
        spoken = np.flatnonzero(counts)
        for k in spoken:
            for d in range(dimensions):
                level[d] += counts[k] / length * mean[b, k, d]
        if len(given_centre):
            level = given_centre[b * dimensions : (b + 1) * dimensions]
        centred[b], precision[b], steps[b] = 0.0, 0.0, 0.0
        for k in spoken:
            for column in range(3 * dimensions):
                m, v = mean[b, k, column], variance[b, k, column]
                faults += not ((v >= 0.0) & (v + abs(m) < np.inf))
                centred[b, k, column], precision[b, k, column] = m, 1.0 / max(v, floor)
            if k == spoken[0] or k == spoken[-1]:
                precision[b, k, dimensions:] = 0.0
            for d in range(dimensions):
                centred[b, k, d] -= level[d]
                between[d] += counts[k] / length * (mean[b, k, d] - level[d]) ** 2
                within[d] += counts[k] / length * variance[b, k, d]
        damped = np.empty(dimensions)
        for d in range(dimensions):
            total = max(between[d] + within[d], floor)
            pull = emphasis[d] if len(emphasis) else max(between[d] / total, least_share) ** -0.5
            faults += not abs(level[d] + pull) < np.inf
            centre[b, 0, d], spread[b, 0, d], weight[b, 0, d] = level[d], total, pull / total
            damped[d] = (damping + max(lambda0[b], 0.0) * pull) / total
        _bound_steps(precision[b], counts, spoken, damped, steps[b])

        t = 0
        for k in spoken:
            for _ in range(counts[k]):
                row = (
                    values[b, t] if pinned[b, t] else initial[b, t] if len(initial) else mean[b, k]
                )
                for d in range(dimensions):
                    start[b, t, d] = row[d] - level[d]
                    faults += not abs(row[d]) < np.inf
                t += 1
        start[b, length:], suspect[b] = 0.0, faults > 0
        for t in range(frames):
            inside[b, t], free[b, t] = t < length, t < length and not pinned[b, t]


@kernel
def _bound_steps(
    precision: ndarray, counts: ndarray, spoken: ndarray, damping: ndarray, steps: ndarray
) -> None:
    """One over the damping plus `segment_model._curvature_bound`."""
    dimensions = len(damping)
    dynamic = np.zeros((len(spoken) + 2, dimensions))
    for n, k in enumerate(spoken):
        delta, second = precision[k, dimensions:], precision[k, 2 * dimensions :]
        share = 1 / counts[k]
        for d in range(dimensions):
            dynamic[n + 1, d] = (delta[d] + 4 * second[d]) * share * share
    for n, k in enumerate(spoken):
        share, single = 1 / counts[k], 1.0 if counts[k] == 1 else 0.0
        for place, (entering, leaving) in enumerate(((1.0, single), (0.0, 0.0), (single, 1.0))):
            row = steps[k, place * dimensions :]
            for d in range(dimensions):
                before = dynamic[n, d] + dynamic[n + 1, d]
                after = dynamic[n + 1, d] + dynamic[n + 2, d]
                middle = precision[k, d] * share + damping[d]
                row[d] = 1 / (middle + entering * before + leaving * after)
