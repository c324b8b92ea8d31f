"""Means and paired differences over utterances, with confidence intervals."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import bootstrap

from hybridtts.errors import require

Row = dict[str, float]

PANEL = ("distill_mos", "dnsmos_pro", "ldnet")
WORD_ERROR_RATES = ("wer", "wer_wav2vec2")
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

    Example:
        >>> bootstrap_mean([1, 2, 3])
        Estimate(mean=2.0, low=1.0, high=3.0)
    """
    value = np.asarray(values, dtype=float)
    weight = np.ones_like(value) if weights is None else np.asarray(weights, dtype=float)
    shapes = value.shape, weight.shape
    require(shapes[0] == shapes[1] == (value.size,), f"give (N,) values and weights, not {shapes}")
    usable = np.isfinite(value) & (weight > 0)
    value, weight = value[usable], weight[usable]
    if len(value) < 2:
        return Estimate(float(value[0]) if len(value) else math.nan, math.nan, math.nan)
    low, high = bootstrap(
        (value, weight),
        lambda values, weights, axis: np.average(values, axis, weights),
        n_resamples=_RESAMPLES,
        paired=True,
        method="percentile",
        rng=np.random.default_rng(0),
    ).confidence_interval
    return Estimate(float(np.average(value, weights=weight)), float(low), float(high))


def estimates_of(rows: Sequence[Mapping[str, float]]) -> dict[str, Estimate]:
    """Each measure's mean and interval, from a row of measures for each utterance.

    Word error rates are weighted by the rows' `words`, as `judged_by` gives them.
    """
    estimates = {}
    for name in dict.fromkeys(name for row in rows for name in row if name != "words"):
        own = [row for row in rows if name in row]
        weights = [row.get("words", 1) for row in own] if name in WORD_ERROR_RATES else None
        estimates[name] = bootstrap_mean([row[name] for row in own], weights)
    return estimates


def paired_differences(
    rows: Sequence[Mapping[str, float]], baseline: Sequence[Mapping[str, float]]
) -> dict[str, Estimate]:
    """Each measure's mean of `rows` less `baseline`, which hold the same utterances in one order.

    A pair counts for the measures that both its rows have.

    Example:
        >>> paired_differences([{"panel": 3.5}, {"panel": 4.5}], [{"panel": 3}, {"panel": 4}])
        {'panel': Estimate(mean=0.5, low=0.5, high=0.5)}
    """
    require(len(rows) == len(baseline), f"cannot pair {len(rows)} rows with {len(baseline)}")
    return estimates_of(
        [
            {k: own[k] if k == "words" else own[k] - base[k] for k in own if k in base}
            for own, base in zip(rows, baseline, strict=True)
        ]
    )


def is_result(differences: Mapping[str, Estimate], measure: str = "panel") -> bool:
    """Whether `measure`'s interval leaves zero out, and no judge's lies wholly on the other side.

    The panel's three judges answer for it and for each other, and so do the two recognisers.
    """
    sides = {name: (own.low > 0) - (own.high < 0) for name, own in differences.items()}
    judges = next((own for own in (("panel", *PANEL), WORD_ERROR_RATES) if measure in own), ())
    side = sides.get(measure, 0)
    return side != 0 and all(sides.get(judge) != -side for judge in judges)
