"""Means over utterances, with confidence intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_RESAMPLES = 2000


@dataclass(frozen=True)
class Estimate:
    """A mean and its 95% confidence interval."""

    mean: float
    low: float
    high: float


def bootstrap_mean(values: Sequence[float], weights: Sequence[float] | None = None) -> Estimate:
    """The weighted mean, with a seeded percentile bootstrap. NaN values are left out.

    One value gives no interval, and no value gives no mean: both are NaN.
    """
    value = np.asarray(values, dtype=float)
    weight = np.ones_like(value) if weights is None else np.asarray(weights, dtype=float)
    usable = np.isfinite(value) & (weight > 0)
    value, weight = value[usable], weight[usable]
    if len(value) < 2:
        return Estimate(float(value[0]) if len(value) else math.nan, math.nan, math.nan)
    draws = np.random.default_rng(0).integers(len(value), size=(_RESAMPLES, len(value)))
    low, high = np.percentile(np.average(value[draws], 1, weight[draws]), [2.5, 97.5])
    return Estimate(float(np.average(value, weights=weight)), float(low), float(high))
