from dataclasses import replace

import pytest
import torch

from hybridtts.selection import Hybrid, Statistical
from hybridtts.voice import ExpectationMaximisation, GlobalVariance, Mlpg, PostFilter, Synthesis

TEXT = "We were away a year."
PLAIN = Synthesis(Statistical(), postfilter=PostFilter(modulation=0, keep_power=False))


def spectrum(voice, generation, **changes):
    return voice.say(TEXT, PLAIN, generation=generation, **changes).features["spectrum"]


@pytest.mark.parametrize(("with_gv", "same"), [(False, Mlpg()), (True, GlobalVariance())])
def test_with_boundaries_that_cannot_move_it_is_the_plain_method(tree_voice, with_gv, same):
    held = ExpectationMaximisation(reach=0, global_variance=with_gv)
    assert torch.allclose(spectrum(tree_voice, held), spectrum(tree_voice, same), atol=1e-3)


def test_each_iteration_raises_the_likelihood_over_all_segmentations(tree_voice):
    method = ExpectationMaximisation(global_variance=False)
    (line,) = tree_voice.lay_out(tree_voice.plan(TEXT, PLAIN))
    scale = tree_voice.dimensions.scales["spectrum"]
    paths = (spectrum(tree_voice, replace(method, iterations=n)) for n in range(4))
    found = [method.expectation(line, "spectrum", scale.standardise(own)) for own in paths]
    assert (torch.tensor([own.log_likelihood for own in found]).diff() > 0).all()


def test_natural_frames_stay_as_they_are(tree_voice):
    by_em, plain = (
        tree_voice.say(TEXT, PLAIN, generation=own, selection=Hybrid(ratio=0.5))
        for own in (ExpectationMaximisation(), Mlpg())
    )
    assert plain.pinned.any()
    assert by_em.features["spectrum"][plain.pinned].equal(plain.features["spectrum"][plain.pinned])
