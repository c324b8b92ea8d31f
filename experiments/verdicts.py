"""A claim's verdict, derived from the scores that its figure saved for each sentence."""

import csv
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from experiments.study import SENTENCES, Measured
from hybridtts.evaluation import Estimate, bootstrap_mean
from hybridtts.reporting import write_csv

SUFFIX = ".sentences.csv"
WORD_ERROR_RATES = ("wer", "wer_wav2vec2")
QUALITY = ("naturalness", *WORD_ERROR_RATES)
_LOWER_IS_BETTER = (*WORD_ERROR_RATES, "kl", "jumps_up")


class Verdict(StrEnum):
    HOLDS = "Holds"
    FAILS = "Does not hold"
    NOT_SHOWN = "Not shown"
    UNTESTABLE = "Not testable here"


@dataclass(frozen=True)
class Claim:
    """That `system` does better than `other` in `figure`; with no figure, it cannot be tested.

    Attributes:
        measures: the first is what the claim is about. The others, where they were measured, are
            further judges.
        margin: how much better the paper says that it is.
        lower: the claim is that the first measure is lower, if that is not plain from its name.
    """

    text: str
    figure: str = ""
    system: str = ""
    other: str = ""
    measures: tuple[str, ...] = QUALITY
    margin: float = 0.0
    lower: bool = False

    def differences(self, scores: Mapping[str, Measured]) -> dict[str, Estimate]:
        """None for the first measure means none at all."""
        pair = scores.get(self.system, []), scores.get(self.other, [])
        first, *others = self.measures
        if first == "naturalness" and not paired(*pair, first):
            first = "predicted_mos"  # the only predictor in some saved scores
        found = {name: own for name in (first, *others) if (own := paired(*pair, name))}
        return found if first in found else {}

    def verdict(self, differences: Mapping[str, Estimate]) -> Verdict:
        if not differences:
            return Verdict.UNTESTABLE
        (low, high), *others = (self._gain(*item) for item in differences.items())
        if low > self.margin and not any(own < 0 for _, own in others):
            return Verdict.HOLDS
        falls_short = low > 0 and high < self.margin
        if falls_short or (high < 0 and not any(own > 0 for own, _ in others)):
            return Verdict.FAILS
        return Verdict.NOT_SHOWN

    def _gain(self, measure: str, difference: Estimate) -> tuple[float, float]:
        """The interval, turned so that more is better."""
        if measure in _LOWER_IS_BETTER or (self.lower and measure == self.measures[0]):
            return -difference.high, -difference.low
        return difference.low, difference.high


def paired(system: Measured, other: Measured, measure: str) -> Estimate | None:
    """The mean difference over the sentences that have it for both, if those are enough."""
    if len(system) != len(other) or len(system) < SENTENCES:
        return None
    pairs = [(a, b) for a, b in zip(system, other, strict=True) if measure in a and measure in b]
    if len(pairs) < SENTENCES:
        return None
    weights = [a["words"] for a, _ in pairs] if measure in WORD_ERROR_RATES else None
    return bootstrap_mean([a[measure] - b[measure] for a, b in pairs], weights)


def save_scores(path: Path, scores: Mapping[str, Measured]) -> None:
    rows = [
        {"system": system} | {name: float(f"{value:.5g}") for name, value in row.items()}
        for system, own in scores.items()
        for row in own
    ]
    write_csv(path, rows)


def read_scores(path: Path) -> dict[str, Measured]:
    """Each system's rows are in the order of the sentences."""
    scores: dict[str, Measured] = defaultdict(list)
    with path.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            system = row.pop("system")
            values = {name: float(cell) for name, cell in row.items() if cell}
            scores[system].append({k: v for k, v in values.items() if math.isfinite(v)})
    return dict(scores)
