import numpy as np
import pytest

from experiments.cabral.unpredictable import unpredictable_sentences
from experiments.scores import read_scores, save_scores
from experiments.verdicts import Claim, Expected, Verdict


def verdict(gain, more_errors=0.0, count=100, dissent=None, names=("panel", "ldnet"), **claimed):
    """The sentences differ far more than the systems do, so only pairing can tell them apart."""
    chance, (mean, judge) = np.random.default_rng(0), names
    usual, noise = chance.normal(3, 1, count), np.resize([0.1, -0.1], count)
    apart = 0 if dissent is None else dissent - gain
    scores = {
        "a": [
            {mean: x, judge: x + apart, "wer": 0.1 + more_errors, "words": 8}
            for x in usual + gain + noise
        ],
        "b": [{mean: x, judge: x, "wer": 0.1, "words": 8} for x in usual],
    }
    claim = Claim("a is better", "figure", "a", "b", **claimed)
    return claim.verdict(claim.differences(scores))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"gain": 0.05}, Verdict.HOLDS),
        ({"gain": 0.01}, Verdict.NOT_SHOWN),
        ({"gain": -0.05}, Verdict.FAILS),
        ({"gain": 0.5, "more_errors": 0.02}, Verdict.NOT_SHOWN),
        ({"gain": -0.5, "more_errors": -0.02}, Verdict.NOT_SHOWN),
        ({"gain": -0.05, "expected": Expected.SIMILAR}, Verdict.HOLDS),
        ({"gain": 0.09, "expected": Expected.SIMILAR}, Verdict.NOT_SHOWN),
        ({"gain": 0.3, "expected": Expected.SIMILAR}, Verdict.FAILS),
        ({"gain": 0.0, "more_errors": 0.1, "expected": Expected.SIMILAR}, Verdict.NOT_SHOWN),
        ({"gain": -0.05, "expected": Expected.NO_WORSE}, Verdict.HOLDS),
        ({"gain": 0.3, "expected": Expected.NO_WORSE}, Verdict.HOLDS),
        ({"gain": -0.3, "more_errors": 0.1, "expected": Expected.NO_WORSE}, Verdict.FAILS),
        ({"gain": 0.5, "dissent": -0.05}, Verdict.NOT_SHOWN),
        ({"gain": 0.5, "dissent": -0.01}, Verdict.HOLDS),
        ({"gain": -0.5, "dissent": 0.05}, Verdict.NOT_SHOWN),
        ({"gain": 0.3, "dissent": -0.05, "expected": Expected.SIMILAR}, Verdict.NOT_SHOWN),
        ({"gain": 0.5, "names": ("naturalness", "filled_mos")}, Verdict.HOLDS),
        (
            {"gain": 0.5, "dissent": -0.05, "names": ("naturalness", "filled_mos")},
            Verdict.NOT_SHOWN,
        ),
        ({"gain": -0.5, "lacking": "the paper's corpus"}, Verdict.FAILS),
        ({"gain": 0.5, "count": 99}, Verdict.UNMEASURED),
    ],
)
def test_a_verdict_follows_the_paired_interval_and_every_judge(given, expected):
    assert verdict(**given) == expected


def test_saved_scores_come_back_without_what_was_not_measured(tmp_path):
    save_scores(tmp_path / "s.csv", {"a, b": [{"kl": 0.25}, {"kl": float("nan"), "words": 3}]})
    assert read_scores(tmp_path / "s.csv") == {"a, b": [{"kl": 0.25}, {"words": 3}]}


def test_unpredictable_sentences_are_distinct_and_complete():
    sentences = unpredictable_sentences(100)
    assert len(set(sentences)) == 100
    assert all(own[0].isupper() and own[-1] in ".?" and "{" not in own for own in sentences)
