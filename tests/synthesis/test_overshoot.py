"""λ0 and θ, against the variance that the starter voice's speech then has."""

import re
import warnings

import pytest
import torch

from hybridtts import HybridTTSWarning, Voice
from hybridtts.evaluation.synthetic_corpus import practice_sentences
from hybridtts.voice import Segmentwise, Synthesis


@pytest.fixture(scope="module")
def starter():
    return Voice.load()


def variance(voice, method):
    """Of each dimension, in sentences that the voice was not calibrated on."""
    plans = voice.plan(" ".join(practice_sentences()[:3]), Synthesis(generation=method))
    pairs = zip(voice.generate(plans), voice.lay_out(plans), strict=True)
    return torch.stack([x["spectrum"][line.speech].var(0) for x, line in pairs]).mean(0)


@pytest.mark.parametrize(("lambda0", "theta"), [(-10, 0.95), (-3, 0.99)])
def test_the_warning_names_the_range_that_ends_at_twice_the_variance(starter, lambda0, theta):
    wild = Segmentwise(lambda0, theta)
    with pytest.warns(HybridTTSWarning, match=f"lambda0={lambda0} with .*theta={theta}") as said:
        assert (variance(starter, wild) / variance(starter, Segmentwise())).mean() > 4
    lowest = float(re.search(r"between (\S+) and 0", str(said[0].message))[1])
    with warnings.catch_warnings(action="error", category=HybridTTSWarning):
        ratio = variance(starter, Segmentwise(lowest, theta)) / variance(starter, Segmentwise())
    assert 1.6 < ratio.mean() < 2.5
    flags = [starter.descent_measures(x)["overshoots"] for x in (wild, Segmentwise(lowest, theta))]
    assert flags == [1, 0]


@pytest.mark.parametrize("theta", [0.5, 1.0])
def test_theta_alone_leaves_the_variance_as_it_was(starter, theta):
    ratio = variance(starter, Segmentwise(theta=theta)) / variance(starter, Segmentwise())
    assert ratio.mean() == pytest.approx(1, abs=0.1)
