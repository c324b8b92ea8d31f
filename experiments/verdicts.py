"""A claim's verdict, derived from the scores that its figure saved for each sentence."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from enum import Enum, StrEnum, auto

from experiments.scores import WORD_ERROR_RATES, Scores, is_shown, measures_in, paired
from hybridtts.evaluation import Estimate

QUALITY = ("panel", "wer")
# Systems are similar if they differ by less than this, in predicted MOS or PESQ, and in WER.
_SIMILAR_POINTS, _SIMILAR_ERRORS = 0.1, 0.03
_LOWER_IS_BETTER = (*WORD_ERROR_RATES, "kl", "jumps_up")


class Verdict(StrEnum):
    HOLDS = "Holds"
    FAILS = "Does not hold"
    NOT_SHOWN = "Not shown"
    UNMEASURED = "Not measured"


class Expected(Enum):
    BETTER = auto()
    NO_WORSE = auto()
    SIMILAR = auto()


@dataclass(frozen=True)
class Claim:
    """How `system` should compare with `other` in `figure`.

    Attributes:
        measures: the first is what the claim is about. The others, where they were measured, are
            further judges. `panel` brings its own three.
        section: where the paper makes the claim.
        reported: the paper's own number, if its text gives one. It is shown and never tested,
            since a listener's point is not a predictor's.
        lower: the claim is that the first measure is lower, if that is not plain from its name.
        lacking: what the test lacks of the paper's system, corpus or premise. The verdict is then
            on our stand-in alone.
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

    def differences(self, scores: Scores) -> dict[str, Estimate]:
        """None for the first measure means none at all."""
        system = scores.get(self.system, [])
        found = paired(system, scores.get(self.other, []), self.measures)
        own = measures_in(system, self.measures[:1])
        return found if own and own[0] in found else {}

    def verdict(self, differences: Mapping[str, Estimate]) -> Verdict:
        if not differences:
            return Verdict.UNMEASURED
        first, *others = (self._judged(*item) for item in differences.items())
        if first is Verdict.FAILS and self.expected is not Expected.BETTER:
            # That one judge finds no difference does not contradict another that finds one.
            return first if is_shown(differences) else Verdict.NOT_SHOWN
        disagree = {Verdict.HOLDS, Verdict.FAILS} <= {first, *others}
        return Verdict.NOT_SHOWN if disagree else first

    def _judged(self, measure: str, difference: Estimate) -> Verdict:
        """By one judge: whether its whole interval is inside the claim's range, or outside it."""
        low, high = self._gain(measure, difference)
        similar = _SIMILAR_ERRORS if measure in WORD_ERROR_RATES else _SIMILAR_POINTS
        least = 0.0 if self.expected is Expected.BETTER else -similar
        most = similar if self.expected is Expected.SIMILAR else math.inf
        if least < low and high < most:
            return Verdict.HOLDS
        return Verdict.FAILS if high < least or low > most else Verdict.NOT_SHOWN

    def _gain(self, measure: str, difference: Estimate) -> tuple[float, float]:
        """The interval, turned so that more is better."""
        if measure in _LOWER_IS_BETTER or (self.lower and measure == self.measures[0]):
            return -difference.high, -difference.low
        return difference.low, difference.high
