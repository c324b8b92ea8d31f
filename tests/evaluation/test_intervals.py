import math

import numpy as np
import pytest
from scipy.stats import ttest_rel

from hybridtts.evaluation import Estimate, is_result, paired_differences

UP, LEVEL, DOWN = Estimate(2, 1, 3), Estimate(-1, -3, 1), Estimate(-2, -3, -1)


def test_a_paired_interval_is_students_however_much_the_sentences_differ():
    random = np.random.default_rng(0)
    base = random.normal(3, 1, 200)
    own = base + random.normal(0.05, 0.1, 200)
    found = paired_differences(*([{"panel": x} for x in side] for side in (own, base)))["panel"]
    expected = ttest_rel(own, base).confidence_interval()
    assert (found.low, found.high) == pytest.approx(tuple(expected), abs=2e-3)


def test_word_errors_differ_over_words_and_a_lone_measure_is_left_out():
    own = [{"wer": 1.0, "words": 1, "pesq": 3}, {"wer": 0.0, "words": 9}]
    differences = paired_differences(own, [{"wer": 0.0, "words": 1}, {"wer": 0.0, "words": 9}])
    assert {name: found.mean for name, found in differences.items()} == {"wer": 0.1}


def test_a_result_needs_its_interval_and_no_judge_against_it():
    assert is_result({"panel": UP, "distill_mos": LEVEL, "ldnet": UP, "mcd_db": DOWN})
    assert is_result({"panel": DOWN, "ldnet": DOWN})
    assert not is_result({"panel": UP, "distill_mos": DOWN, "ldnet": UP})
    assert not is_result({"panel": LEVEL, "ldnet": DOWN})
    assert not is_result({"panel": Estimate(1, math.nan, math.nan)})
    assert not is_result({"wer": UP, "wer_wav2vec2": DOWN}, "wer")
    assert is_result({"mcd_db": DOWN, "ldnet": UP}, "mcd_db")
