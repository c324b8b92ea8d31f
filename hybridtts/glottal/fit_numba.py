"""The LF fit with a Numba kernel. It stops each cycle when it is done, and steps the sinusoid
and the exponentials from sample to sample by multiplication."""

import math

import numpy as np
import torch
from torch import Tensor

from hybridtts.glottal.fit import race
from hybridtts.glottal.lf import GROWTH_STEPS
from hybridtts.glottal.marquardt import (
    EASE,
    FIRST_DAMPING,
    HIGHEST,
    LOWEST,
    MARGIN,
    RIDGE,
    STIFFEN,
    TOLERANCE,
)
from hybridtts.runtime.kernels import jit

_compiled = jit(error_model="numpy", fastmath={"reassoc", "contract"})


def fit_shapes(cycles: Tensor, lengths: Tensor, anchors: Tensor, iterations: int) -> Tensor:
    return race(_solve, cycles, lengths, anchors, iterations)


def _solve(
    cycles: Tensor, lengths: Tensor, anchors: Tensor, unknowns: Tensor, iterations: int
) -> tuple[Tensor, Tensor, Tensor]:
    arrays = [given.contiguous().numpy() for given in (cycles, lengths, anchors)]
    errors, going = _marquardt(*arrays, unknowns.numpy(), iterations)
    return unknowns, torch.from_numpy(errors), torch.from_numpy(going)


@_compiled
def _marquardt(
    cycles: np.ndarray,
    lengths: np.ndarray,
    anchors: np.ndarray,
    unknowns: np.ndarray,
    iterations: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Improves `unknowns` in place. Returns the squared errors, and which fits still improve."""
    going = np.ones(len(cycles), np.bool_)
    errors, columns = np.empty(len(cycles)), np.empty((5, cycles.shape[1]))
    products, trial_products = np.empty((5, 5)), np.empty((5, 5))
    system, trial = np.empty((4, 5)), np.empty(4)
    for row in range(len(cycles)):
        cycle, best, damping = cycles[row, : lengths[row]], unknowns[row], FIRST_DAMPING
        _confine(best)
        _products(cycle, anchors[row], best, columns, products)
        for _ in range(iterations):
            _step(products, best, damping, system, trial)
            _products(cycle, anchors[row], trial, columns, trial_products)
            gain = products[4, 4] - trial_products[4, 4]
            done = abs(gain) <= TOLERANCE * products[4, 4]
            if gain > 0:
                for i in range(4):
                    best[i] = trial[i]
                products, trial_products = trial_products, products
            damping *= EASE if gain > 0 else STIFFEN
            if done:
                going[row] = False
                break
        errors[row] = products[4, 4]
    return errors, going


@_compiled
def _confine(unknowns: np.ndarray) -> None:
    for i in range(4):
        unknowns[i] = min(max(unknowns[i], LOWEST[i]), HIGHEST[i])


@_compiled
def _step(
    products: np.ndarray, best: np.ndarray, damping: float, system: np.ndarray, trial: np.ndarray
) -> None:
    """Gauss-Jordan elimination of the damped normal equations, into `trial`."""
    for i in range(4):
        room = HIGHEST[i] - best[i] if products[i, 4] > 0 else best[i] - LOWEST[i]
        for j in range(5):
            system[i, j] = 0.0 if room <= MARGIN else products[i, j]
        system[i, i] += products[i, i] * damping + RIDGE
    for pivot in range(4):
        for i in range(4):
            if i != pivot:
                factor = system[i, pivot] / system[pivot, pivot]
                for j in range(pivot, 5):
                    system[i, j] -= factor * system[pivot, j]
    for i in range(4):
        trial[i] = best[i] + system[i, 4] / system[i, i]
    _confine(trial)


@_compiled
def _products(
    cycle: np.ndarray,
    anchor: np.ndarray,
    unknowns: np.ndarray,
    columns: np.ndarray,
    products: np.ndarray,
) -> None:
    te, angle, epsilon, ee = unknowns[0], unknowns[1], math.exp(unknowns[2]), unknowns[3]
    length, closed, sine, cosine = len(cycle), 1 - te, math.sin(angle), math.cos(angle)
    floor = math.exp(-epsilon * closed)
    excess = floor / (1 - floor)
    area = (1 / epsilon - closed * excess) / te
    rate = -math.log(max(cosine - sine * area * angle, 1.0))
    for _ in range(GROWTH_STEPS + 1):  # the last pass leaves the terms at the root
        fall, radius = math.exp(-rate), rate**2 + angle**2
        slope = angle * fall - sine * (1 + 2 * area * rate)
        step = (angle * (fall - cosine) + sine * (rate + area * radius)) / slope
        rate += step
        if abs(step) < 1e-10:
            break
    gain = 1 + excess
    by_angle = (fall + cosine * (rate + area * radius - 1) + sine * angle * (1 + 2 * area)) / slope
    by_area = sine * radius / (slope * te)
    by_te = by_area * (excess * (1 - epsilon * closed * gain) - area) - rate / te
    by_epsilon = by_area * (epsilon * excess * gain * closed**2 - 1 / epsilon)

    opening, tick = min(math.ceil(closed * length), length), 1 / length
    decay, ratio = gain, math.exp(-epsilon * tick)
    for n in range(opening):
        by_floor = (gain - decay) * excess
        columns[0, n], columns[1, n] = ee * by_floor * epsilon, 0.0
        columns[2, n] = ee * epsilon * (n * tick * decay - by_floor * closed)
        columns[3, n] = excess - decay
        decay = decay * ratio if decay > 1e-17 else 0.0  # denormal numbers are slow
    stride = tick / te
    turn = math.exp(-rate * stride) * complex(math.cos(angle * stride), -math.sin(angle * stride))
    cotangent, spin = cosine / sine, angle / te
    wave, before = complex(-cotangent, -1.0), 0.0
    for n in range(length - 1, opening - 1, -1):
        wave, before = wave * turn, before - stride
        moment = before * wave.imag
        columns[0, n] = ee * (moment * by_te - before * wave.real * spin)
        columns[1, n] = ee * (moment * by_angle + (before + 1) * wave.real - wave.imag * cotangent)
        columns[2, n], columns[3, n] = ee * moment * by_epsilon, wave.imag
    for n in range(length):
        columns[4, n] = cycle[n] - ee * columns[3, n]
    for i in range(5):
        for j in range(i + 1):
            total = 0.0
            for n in range(length):
                total += columns[i, n] * columns[j, n]
            products[i, j] = products[j, i] = total
    for i in range(4):
        offset, weight = anchor[0, i] - unknowns[i], anchor[1, i]
        products[i, i] += weight
        products[i, 4] += weight * offset
        products[4, 4] += weight * offset**2
