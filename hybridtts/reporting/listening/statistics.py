"""Inference from ratings that share listeners and sentences."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

# A whole-number score for each (listener, sentence); any may be missing.
Scores = Mapping[tuple[str, str], int]


@dataclass(frozen=True)
class Inference:
    """A mean, its 95% interval, and the two-sided p of a true mean of zero. NaN where unknown."""

    mean: float = math.nan
    low: float = math.nan
    high: float = math.nan
    p: float = math.nan


def infer_mean(scores: Scores) -> Inference:
    """The mean score and its uncertainty, with listeners and sentences as crossed random effects.

    With no score missing, the variance of the mean is (MS_listener + MS_sentence - MS_error) / N
    with Satterthwaite's degrees of freedom. With one listener or one sentence it is the t-test.
    """
    values = np.array(list(scores.values()), dtype=float)
    if len(values) < 2:
        return Inference(*values.tolist())
    mean = float(values.mean())
    factors = [np.unique(labels, return_inverse=True)[1] for labels in zip(*scores, strict=True)]
    variance, freedom = _variance_of_mean(values - mean, [f for f in factors if f.any()])
    # Unanimous whole numbers are not certainty: allow for one score being a step away.
    error = max(math.sqrt(variance), 1 / len(values))
    margin = float(stats.t.ppf(0.975, freedom)) * error
    p = 2 * float(stats.t.sf(abs(mean) / error, freedom))
    # Nor can n scores say more than n tosses of a coin that all fall alike.
    least_p = min(1.0, 2.0 ** (1 - int(np.count_nonzero(values))))
    return Inference(mean, mean - margin, mean + margin, max(p, least_p))


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's step-down adjustment. A NaN stays NaN and is not counted as a test."""
    ranked = sorted((p, index) for index, p in enumerate(p_values) if not math.isnan(p))
    adjusted, highest = [math.nan] * len(p_values), 0.0
    for rank, (p, index) in enumerate(ranked):
        highest = max(highest, min(1.0, p * (len(ranked) - rank)))
        adjusted[index] = highest
    return adjusted


def _variance_of_mean(centred: np.ndarray, factors: list[np.ndarray]) -> tuple[float, float]:
    """The variance and its degrees of freedom, given each score's level of each factor."""
    parts = [_clustered_variance(centred, levels) for levels in factors]
    largest = max(parts)
    if len(parts) == 1:
        return largest
    fewest = min(freedom for _, freedom in parts)
    noise, noise_freedom = _noise_variance(centred, factors)
    variance = sum(part for part, _ in parts) - noise
    # A variance component cannot be negative, though its estimate can.
    if variance <= largest[0]:
        return largest if largest[0] > 0 else (0.0, fewest)
    spread = sum(part**2 / freedom for part, freedom in [*parts, (noise, noise_freedom)])
    return variance, max(variance**2 / spread, fewest)


def _clustered_variance(centred: np.ndarray, levels: np.ndarray) -> tuple[float, float]:
    shares = np.bincount(levels) / len(centred)
    sums = np.bincount(levels, centred) / len(centred)
    # Dividing by 1 - share is the usual n / (n - 1), and also holds for unequal clusters.
    return float(np.sum(sums**2 / (1 - shares))), len(sums) - 1


def _noise_variance(centred: np.ndarray, factors: list[np.ndarray]) -> tuple[float, float]:
    """The variance that neither factor explains, which each clustered variance holds once."""
    design = np.hstack([np.eye(levels.max() + 1)[levels] for levels in factors])
    effects, _, rank, _ = np.linalg.lstsq(design, centred, rcond=None)
    freedom = max(len(centred) - int(rank), 1)
    return float(np.sum((centred - design @ effects) ** 2)) / freedom / len(centred), freedom
