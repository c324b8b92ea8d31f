import numpy as np
import pytest
import torch
from scipy.stats import spearmanr

from hybridtts.glottal import GlottalCycles, GlottalSource
from hybridtts.glottal.high_pass import HighPass
from references import glottal as references
from references.glottal import high_passed
from tests.signals import lf_vowel


def summary(samples):
    return GlottalCycles.of(GlottalSource.of(samples, 16000)).summary()


@pytest.mark.parametrize("order", [2, 4])
def test_undoing_is_the_inverse_of_scipys_filter(order):
    clean = np.sin(np.outer(np.arange(16000), [90, 210, 700]) * 2 * np.pi / 16000).sum(1)
    undone = HighPass(70.0, order).undo(torch.from_numpy(high_passed(clean, 70, order)))
    np.testing.assert_allclose(undone[2000:-2000], clean[2000:-2000], atol=0.01 * clean.std())


@pytest.mark.parametrize("corner", [0, 40, 80])
def test_the_corner_and_the_shape_of_a_known_vowel_are_found(corner):
    vowel = high_passed(lf_vowel(), corner) if corner else lf_vowel()
    found = GlottalSource.of(vowel, 16000).high_pass
    # Far above their corners, a fourth-order filter turns a harmonic 1.85 times as far.
    assert found.corner_hz * (1.85 if found.order == 4 else 1) == pytest.approx(corner, abs=15)
    assert summary(vowel)["oq"] == pytest.approx((76.8 + 3) / 128, abs=0.04)


def test_a_microphones_filter_leaves_the_open_quotient_of_known_flows(data):
    for speech, _ in references.known_flows(data).values():
        plain = summary(speech)["oq"]
        for corner in (40, 80):
            assert summary(high_passed(speech, corner))["oq"] == pytest.approx(plain, abs=0.04)


def test_the_open_quotient_follows_the_electroglottograph(data):
    ours, eggs, at_a_limit = [], [], []
    for file in sorted(data.glob("arctic_slt_egg/*.wav")):
        cycles = GlottalCycles.of(GlottalSource.of(references.speech_and_closures(file)[0], 16000))
        egg = references.at_egg_cycles(cycles.closures.numpy(), file)
        louder = (cycles.lf.ee > cycles.lf.ee.median()).numpy() & np.isfinite(egg)
        ours += cycles.lf.oq[louder].tolist()
        eggs += egg[louder].tolist()
        at_a_limit += (cycles.flag == 1).tolist()
    assert np.median(eggs) == pytest.approx(0.55, abs=0.02)
    assert 0 < np.median(ours) - np.median(eggs) < 0.16
    assert spearmanr(ours, eggs).statistic > 0.35
    assert np.mean(at_a_limit) < 0.03
