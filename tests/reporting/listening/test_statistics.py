import math

import numpy as np
import pytest
from scipy import stats

from hybridtts.reporting.listening.statistics import holm, infer_mean


def cells(table):
    return {(f"l{i}", f"s{j}"): v for (i, j), v in np.ndenumerate(table) if not np.isnan(v)}


@pytest.mark.parametrize("shape", [(1, 10), (10, 1)])
def test_one_listener_or_one_sentence_is_the_t_test(shape):
    values = np.array([1, 0, 2, -1, 1, 3, 0, 1, -2, 2])
    expected = stats.ttest_1samp(values, 0)
    found = infer_mean(cells(values.reshape(shape)))
    assert found.p == pytest.approx(expected.pvalue)
    assert (found.low, found.high) == pytest.approx(expected.confidence_interval())


def test_full_table_follows_its_published_mean_squares():
    # Shrout and Fleiss's 6 targets by 4 judges, with mean squares 11.24, 32.49 and 1.02.
    table = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
    total = 11.24 + 32.49 - 1.02
    freedom = total**2 / (11.24**2 / 5 + 32.49**2 / 3 + 1.02**2 / 15)
    expected = stats.t.interval(0.95, freedom, 127 / 24, math.sqrt(total / 24))
    found = infer_mean(cells(np.array(table)))
    assert (found.low, found.high) == pytest.approx(expected, abs=0.002)


def test_more_sentences_rated_alike_do_not_stand_in_for_listeners():
    listeners = np.array([2, -1, 1, 0, 2])
    found = infer_mean(cells(np.tile(listeners[:, None], 30)))
    assert found.p == pytest.approx(stats.ttest_1samp(listeners, 0).pvalue)


@pytest.mark.parametrize("missing", [0, 0.4])
@pytest.mark.parametrize(("by_listener", "by_sentence"), [(0.7, 0.7), (1, 0), (0, 1), (0, 0)])
def test_intervals_cover_the_true_mean(by_listener, by_sentence, missing):
    random, covered = np.random.default_rng(0), []
    for _ in range(400):
        effects = random.normal(0, by_listener, (12, 1)) + random.normal(0, by_sentence, 8)
        table = np.round(effects + random.normal(size=(12, 8)))
        table[random.random(table.shape) < missing] = np.nan
        found = infer_mean(cells(table))
        covered.append(found.low <= 0 <= found.high)
    # Where neither factor matters, allowing for both is cautious.
    assert 0.92 <= np.mean(covered) <= (0.985 if by_listener or by_sentence else 1)


def test_a_few_unanimous_votes_are_not_certainty():
    found = infer_mean(cells(np.ones((5, 1))))
    assert found.p == pytest.approx(stats.binomtest(5, 5).pvalue)
    assert found.low < 0.5
    assert infer_mean(cells(np.ones((10, 10)))).p < 1e-6
    assert infer_mean(cells(np.zeros((4, 4)))).p == 1


def test_too_few_scores_give_no_interval():
    assert math.isnan(infer_mean({}).mean)
    one = infer_mean({("l", "s"): 4})
    assert one.mean == 4
    assert np.isnan([one.low, one.high, one.p]).all()


def test_holm():
    adjusted = holm([0.01, 0.04, math.nan, 0.03, 0.005])
    assert adjusted == pytest.approx([0.03, 0.06, math.nan, 0.06, 0.02], nan_ok=True)
    assert holm([0.6, 0.7]) == [1, 1]
