"""A claim's verdict, derived from the scores that its figure saved for each sentence."""

import csv
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from enum import Enum, StrEnum, auto
from pathlib import Path

from experiments.study import SENTENCES, Measured
from hybridtts.evaluation import Estimate, bootstrap_mean
from hybridtts.reporting import write_csv

SUFFIX = ".sentences.csv"
WORD_ERROR_RATES = ("wer", "wer_wav2vec2")
QUALITY = ("naturalness", *WORD_ERROR_RATES)
# Systems are similar if they differ by less than this.
EQUIVALENCE = dict.fromkeys(("naturalness", "pesq"), 0.1)
EQUIVALENCE |= dict.fromkeys(WORD_ERROR_RATES, 0.03)
_LOWER_IS_BETTER = (*WORD_ERROR_RATES, "kl", "jumps_up")


class Verdict(StrEnum):
    HOLDS = "Holds"
    FAILS = "Does not hold"
    NOT_SHOWN = "Not shown"
    UNTESTABLE = "Not testable here"


class Expected(Enum):
    BETTER = auto()
    NO_WORSE = auto()
    SIMILAR = auto()


@dataclass(frozen=True)
class Claim:
    """How `system` should compare with `other` in `figure`.

    Attributes:
        measures: the first is what the claim is about. The others, where they were measured, are
            further judges.
        section: where the paper makes the claim.
        reported: the paper's own number, if its text gives one. It is shown and never tested,
            since a listener's point is not a predictor's.
        lower: the claim is that the first measure is lower, if that is not plain from its name.
        lacking: what the test lacks of the paper's system, corpus or premise. Any difference is
            then shown, and decides nothing.
    """

    text: str
    figure: str = ""
    system: str = ""
    other: str = ""
    measures: tuple[str, ...] = QUALITY
    _: KW_ONLY
    section: str = ""
    reported: str = ""
    expected: Expected = Expected.BETTER
    lower: bool = False
    lacking: str = ""

    @property
    def quoted(self) -> str:
        return f"{self.text} ({self.section})" if self.section else self.text

    def differences(self, scores: Mapping[str, Measured]) -> dict[str, Estimate]:
        """None for the first measure means none at all."""
        pair = scores.get(self.system, []), scores.get(self.other, [])
        first, *others = self.measures
        found = {name: own for name in (first, *others) if (own := paired(*pair, name))}
        return found if first in found else {}

    def verdict(self, differences: Mapping[str, Estimate]) -> Verdict:
        if self.lacking or not differences:
            return Verdict.UNTESTABLE
        first, *others = (self._judged(*item) for item in differences.items())
        # That one judge finds no difference does not contradict another that finds one.
        differs = first is Verdict.FAILS and self.expected is not Expected.BETTER
        disagree = {Verdict.HOLDS, Verdict.FAILS} <= {first, *others} and not differs
        return Verdict.NOT_SHOWN if disagree else first

    def _judged(self, measure: str, difference: Estimate) -> Verdict:
        """By one judge: whether its whole interval is inside the claim's range, or outside it."""
        low, high = self._gain(measure, difference)
        least = 0.0 if self.expected is Expected.BETTER else -EQUIVALENCE[measure]
        most = -least if self.expected is Expected.SIMILAR else math.inf
        if least < low and high < most:
            return Verdict.HOLDS
        return Verdict.FAILS if high < least or low > most else Verdict.NOT_SHOWN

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
