"""The LF fit as one Triton launch, from the direct measures to the fitted times.

A cycle's scalars are (ROWS, 1) tensors, and its vectors and matrices are tuples of them. All is
float32, as the definition's samples are, so a card that is slow in float64 loses nothing.
"""

import math

import torch
import triton
import triton.language as tl
from torch import Tensor

from hybridtts.glottal import direct, fit, lf, marquardt
from hybridtts.runtime.launching import INTERPRETED, launch

# A program's cycles, and the samples that it takes at a time. On a card a warp has one cycle, and
# stops when that is done. The interpreter pays by the operation, whatever its size.
_TILE = (128, 256) if INTERPRETED else (1, 32)

# A kernel may read only these globals.
_PI, _HUGE, _TINY = map(tl.constexpr, (math.pi, 1e30, 1e-30))
_RETURN_SEARCH = tl.constexpr(direct.RETURN_SEARCH)
_LATEST_CLOSURE, _LEAST_RK = tl.constexpr(lf.LATEST_CLOSURE), tl.constexpr(lf.LEAST_RK)
_LONGEST_RETURN, _LEAST_RQ = tl.constexpr(lf.LONGEST_RETURN), tl.constexpr(lf.LEAST_RQ)
_DECAY_STEPS, _GROWTH_STEPS = tl.constexpr(lf.DECAY_STEPS), tl.constexpr(lf.GROWTH_STEPS)
_TYPICAL_START, _RACE_ITERATIONS = map(tl.constexpr, (fit.TYPICAL_START, fit.RACE_ITERATIONS))
_LOWEST, _HIGHEST = tl.constexpr(marquardt.LOWEST), tl.constexpr(marquardt.HIGHEST)
_EASE, _STIFFEN = tl.constexpr(marquardt.EASE), tl.constexpr(marquardt.STIFFEN)
_RIDGE, _TOLERANCE = tl.constexpr(marquardt.RIDGE), tl.constexpr(marquardt.TOLERANCE)
_FIRST_DAMPING, _MARGIN = tl.constexpr(marquardt.FIRST_DAMPING), tl.constexpr(marquardt.MARGIN)


def fit_shapes(cycles: Tensor, lengths: Tensor, anchors: Tensor, iterations: int) -> Tensor:
    (count, width), rows = cycles.shape, min(_TILE[0], triton.next_power_of_2(len(cycles)))
    shapes = cycles.new_empty(count, 4, dtype=torch.float64)
    problem = cycles.contiguous(), lengths.contiguous(), anchors.contiguous()
    given = *problem, shapes, count, width, max(iterations, 0)
    launch(_fit_lf, (triton.cdiv(count, rows),), *given, rows, _TILE[1], num_warps=1)
    return shapes.T


@triton.jit(do_not_specialize=["count", "width", "iterations"])
def _fit_lf(
    cycles: tl.tensor,
    lengths: tl.tensor,
    anchors: tl.tensor,
    shapes: tl.tensor,
    count: tl.tensor,
    width: tl.tensor,
    iterations: tl.tensor,
    ROWS: tl.constexpr,
    SAMPLES: tl.constexpr,
) -> None:
    # Rows past the batch's end repeat its last.
    row = tl.minimum(tl.program_id(0).to(tl.int64) * ROWS + tl.arange(0, ROWS)[:, None], count - 1)
    cycle, length = cycles + row * width, tl.load(lengths + row).to(tl.int32)
    longest, everyone = tl.max(length), length > 0
    anchor = [tl.load(anchors + 8 * row + i).to(tl.float32) for i in (0, 1, 2, 3)]
    weight = [tl.load(anchors + 8 * row + i).to(tl.float32) for i in (4, 5, 6, 7)]
    problem = cycle, length, longest, anchor, weight
    measured = _start(_measures(problem, SAMPLES), length)
    typical = [tl.zeros_like(measured[i]) + _TYPICAL_START[i] for i in (0, 1, 2, 3)]

    steps = tl.minimum(iterations, _RACE_ITERATIONS)
    best, error, going = _marquardt(problem, measured, everyone, steps, SAMPLES)
    rival, rival_error, rival_going = _marquardt(problem, typical, everyone, steps, SAMPLES)
    best = _where(rival_error < error, rival, best)
    going = tl.where(rival_error < error, rival_going, going)
    if iterations > _RACE_ITERATIONS:
        best = _marquardt(problem, best, going, iterations - _RACE_ITERATIONS - 1, SAMPLES)[0]

    te, angle, log_epsilon, ee = best
    epsilon = tl.exp(log_epsilon)
    fitted = te * _PI / angle, te, (1 - tl.exp(epsilon * (te - 1))) / epsilon, ee
    for i in tl.static_range(4):
        tl.store(shapes + 4 * row + i, fitted[i].to(tl.float64))


@triton.jit
def _measures(problem: tl.tuple, SAMPLES: tl.constexpr) -> tl.tuple:
    """`measure_lf`'s tp, te and ta in samples, before their repair, and Ee."""
    cycle, length, longest = problem[0], problem[1], problem[2]
    ee, lane = tl.abs(tl.load(cycle).to(tl.float32)), tl.arange(0, SAMPLES)[None, :]
    total, slope = tl.zeros_like(ee), tl.zeros_like(ee)
    for first in range(0, longest, SAMPLES):
        n = first + lane
        value = tl.load(cycle + n, n < length, 0.0).to(tl.float32)
        early = n < length * _RETURN_SEARCH
        step = tl.where(early, tl.load(cycle + n + 1, early, 0.0).to(tl.float32) - value, 0.0)
        total += tl.sum(value, 1, keep_dims=True)
        slope = tl.maximum(slope, tl.max(step, 1, keep_dims=True))

    # `trough` and `opening` are what `lowest` and `steepest` were at the flow's highest point.
    highest, peak = tl.zeros_like(ee) - _HUGE, tl.zeros_like(length)
    carried, lowest, steepest = tl.zeros_like(ee), -highest, tl.zeros_like(ee)
    trough, opening = lowest, steepest
    for first in range(0, longest, SAMPLES):
        n = first + lane
        centred = tl.load(cycle + n, n < length, 0.0).to(tl.float32) - total / length
        centred = tl.where(n < length, centred, 0.0)
        flow, late = carried + tl.cumsum(centred, 1), (n >= length * _RETURN_SEARCH) & (n < length)
        top, at = tl.max(tl.where(late, flow, -_HUGE), 1, return_indices=True, keep_dims=True)
        higher = top > highest
        low = tl.minimum(lowest, tl.min(tl.where(lane <= at, flow, _HUGE), 1, keep_dims=True))
        steep = tl.maximum(steepest, tl.max(tl.where(lane <= at, centred, 0.0), 1, keep_dims=True))
        highest, peak, trough, opening = _where(
            higher, (top, first + at, low, steep), (highest, peak, trough, opening)
        )
        carried += tl.sum(centred, 1, keep_dims=True)
        lowest = tl.minimum(lowest, tl.min(flow, 1, keep_dims=True))
        steepest = tl.maximum(steepest, tl.max(centred, 1, keep_dims=True))
    tp = (highest - trough) * _PI / (2 * opening + _TINY)
    return tp, tp + (length - peak) - 0.5, ee / (slope + _TINY), ee


@triton.jit
def _start(measures: tl.tuple, length: tl.tensor) -> tl.tuple:
    """The unknowns of these measures, by `LF.repaired` and `LF.epsilon`."""
    tp, te, ta, ee = measures
    tp = tl.maximum(tp, 3.0)
    te = tl.minimum(tl.minimum(tl.maximum(te, 4.0), 1.5 * tp), length * _LATEST_CLOSURE)
    tp, closed = tl.minimum(tp, te / (1 + _LEAST_RK)), length - te
    share = tl.minimum(tl.maximum(ta, length * _LEAST_RQ) / closed, _LONGEST_RETURN)
    root = 1 / share - share
    for _ in tl.static_range(_DECAY_STEPS):
        fall = tl.exp(-root)
        root -= (share * root + (fall - 1)) / (share - fall)
    return te / length, te * _PI / tp, tl.log(root * length / closed), ee


@triton.jit
def _marquardt(
    problem: tl.tuple, start: tl.tuple, going: tl.tensor, steps: tl.tensor, SAMPLES: tl.constexpr
) -> tl.tuple:
    """`marquardt`, for the rows that are `going`. Its first pass tries the start itself."""
    zero = tl.zeros_like(start[0])
    best, trial, products = start, _confined(start), (zero,) * 14 + (zero + _HUGE,)
    damping, left = zero + _FIRST_DAMPING / _EASE, steps
    while (left >= 0) & (tl.max(going.to(tl.int32)) > 0):
        tried = _products(problem, trial, SAMPLES)
        gain = products[14] - tried[14]
        better = going & (gain > 0)
        going &= tl.abs(gain) > products[14] * _TOLERANCE
        best, products = _where(better, trial, best), _where(better, tried, products)
        damping *= tl.where(better, _EASE, _STIFFEN)
        trial = _confined(_stepped(best, products, damping))
        left -= 1
    return best, products[14], going


@triton.jit
def _products(problem: tl.tuple, unknowns: tl.tuple, SAMPLES: tl.constexpr) -> tl.tuple:
    """The lower triangle of `Jacobian.products`, row after row, with the anchor's terms."""
    cycle, length, longest, anchor, weight = problem
    te, angle, log_epsilon, ee = unknowns
    epsilon, closed, sine, cosine = tl.exp(log_epsilon), 1 - te, tl.sin(angle), tl.cos(angle)
    floor, per_te, time_constant = tl.exp(-epsilon * closed), 1 / te, 1 / epsilon
    gain, sinc = 1 / (1 - floor), sine / angle
    excess = floor * gain
    area = (time_constant - closed * excess) * per_te
    curve = sinc * area
    constant = cosine - curve * angle * angle
    rise = tl.log(tl.maximum(constant, 1.0))
    for _ in tl.static_range(_GROWTH_STEPS):
        fall, chord = tl.exp(rise), sinc - curve * rise
        slope = fall - chord + curve * rise
        rise -= (fall - constant - chord * rise) / slope

    # How the growth follows the other unknowns.
    pace, spin, radius = -rise * per_te, angle * per_te, angle * angle + rise * rise
    by_angle = (sine * (1 + 2 * area) + (area * radius - rise) * (cosine - sinc) / angle) / slope
    by_area, stretch = sinc * radius * per_te / slope, epsilon * closed * excess * gain
    by_te = pace + by_area * (stretch + area - excess)
    by_epsilon = by_area * (time_constant - stretch * closed)

    tick, per_sine, lane = 1.0 / length, 1 / sine, tl.arange(0, SAMPLES)[None, :]
    lift, moment = ee * epsilon * excess * gain, ee * per_te
    sums = (tl.zeros_like(tick * lane),) * 15
    for first in range(0, longest, SAMPLES):
        n = first + lane
        time, inside = n * tick, n < length
        opened, left = inside & (time >= closed), time - 1
        returning = inside & ~opened
        envelope, phase = tl.where(opened, tl.exp(pace * left) * per_sine, 0.0), angle + spin * left
        wave, quadrature = envelope * tl.sin(phase), envelope * tl.cos(phase)
        decay = tl.where(returning, tl.exp(-epsilon * time), 0.0)
        lever, fallen = moment * left, returning.to(tl.float32) - decay
        model = tl.where(returning, excess, 0.0) - gain * decay - wave
        columns = (
            lever * (by_te * wave + spin * quadrature) + lift * fallen,
            ee * (wave * cosine * per_sine - quadrature) - lever * (by_angle * wave + quadrature),
            lever * by_epsilon * wave + ee * (epsilon * gain * time * decay - stretch * fallen),
            model,
            tl.load(cycle + n, inside, 0.0).to(tl.float32) - ee * model,
        )
        added: tl.tuple = ()
        for i in tl.static_range(5):
            for j in tl.static_range(i + 1):
                added += (sums[i * (i + 1) // 2 + j] + columns[i] * columns[j],)
        sums = added
    totals = [tl.sum(terms, 1, keep_dims=True) for terms in sums]
    a00, a10, a11, a20, a21, a22, a30, a31, a32, a33, g0, g1, g2, g3, error = totals
    w0, w1, w2, w3 = weight
    d0, d1, d2, d3 = anchor[0] - te, anchor[1] - angle, anchor[2] - log_epsilon, anchor[3] - ee
    a00, a11, a22, a33 = a00 + w0, a11 + w1, a22 + w2, a33 + w3
    g0, g1, g2, g3 = g0 + w0 * d0, g1 + w1 * d1, g2 + w2 * d2, g3 + w3 * d3
    error += w0 * d0 * d0 + w1 * d1 * d1 + w2 * d2 * d2 + w3 * d3 * d3
    return a00, a10, a11, a20, a21, a22, a30, a31, a32, a33, g0, g1, g2, g3, error


@triton.jit
def _stepped(unknowns: tl.tuple, products: tl.tuple, damping: tl.tensor) -> tl.tuple:
    """A damped Gauss-Newton step on, by LDLᵀ. An unknown that presses on its bound stays."""
    a00, a10, a11, a20, a21, a22, a30, a31, a32, a33, g0, g1, g2, g3, _ = products
    free: tl.tuple = ()
    for i in tl.static_range(4):
        room = tl.where(products[10 + i] > 0, -unknowns[i] + _HIGHEST[i], unknowns[i] - _LOWEST[i])
        free += (room > _MARGIN,)
    # A held unknown's reciprocal pivot is zero, which takes its row and column out.
    swell = 1 + damping
    p0 = tl.where(free[0], 1 / (a00 * swell + _RIDGE), 0.0)
    l10, l20, l30 = a10 * p0, a20 * p0, a30 * p0
    p1 = tl.where(free[1], 1 / (a11 * swell + _RIDGE - l10 * a10), 0.0)
    a21, a31, g1 = a21 - l20 * a10, a31 - l30 * a10, g1 - l10 * g0
    l21, l31 = a21 * p1, a31 * p1
    p2 = tl.where(free[2], 1 / (a22 * swell + _RIDGE - l20 * a20 - l21 * a21), 0.0)
    a32, g2 = a32 - l30 * a20 - l31 * a21, g2 - l20 * g0 - l21 * g1
    l32 = a32 * p2
    p3 = tl.where(free[3], 1 / (a33 * swell + _RIDGE - l30 * a30 - l31 * a31 - l32 * a32), 0.0)
    s3 = (g3 - l30 * g0 - l31 * g1 - l32 * g2) * p3
    s2 = g2 * p2 - l32 * s3
    s1 = g1 * p1 - l21 * s2 - l31 * s3
    s0 = g0 * p0 - l10 * s1 - l20 * s2 - l30 * s3
    return unknowns[0] + s0, unknowns[1] + s1, unknowns[2] + s2, unknowns[3] + s3


@triton.jit
def _confined(unknowns: tl.tuple) -> tl.tuple:
    return [tl.minimum(tl.maximum(unknowns[i], _LOWEST[i]), _HIGHEST[i]) for i in (0, 1, 2, 3)]


@triton.jit
def _where(condition: tl.tensor, these: tl.tuple, others: tl.tuple) -> tl.tuple:
    result: tl.tuple = ()
    for i in tl.static_range(len(these)):
        result += (tl.where(condition, these[i], others[i]),)
    return result
