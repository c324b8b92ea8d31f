from dataclasses import dataclass

import numpy as np
import pytest
import torch
from torch.testing import assert_close

from hybridtts import HybridTTSError, Voice
from hybridtts.models import SequenceModel, sequence_loss, spectral_distance, waveform_loss
from hybridtts.selection import Hybrid, Statistical
from hybridtts.voice import Lifter, Mlpg, Recipe, Segmentwise

TEXT = "She sells fresh fish by the old grey pier."


@pytest.fixture(scope="module")
def learnt(voice, corpus):
    return voice.aligned_corpus(corpus, waveforms=True)


def test_unchanged_weights_give_the_same_samples_and_the_copy_is_a_copy(voice):
    before, network = voice.say(TEXT).waveform, voice.network()
    np.testing.assert_array_equal(voice.with_network(network).say(TEXT).waveform, before)
    with torch.no_grad():
        for weight in network.parameters():
            weight.zero_()
    np.testing.assert_array_equal(voice.say(TEXT).waveform, before)


def test_a_duller_network_is_given_back_its_variance_and_keeps_the_units(voice, tmp_path):
    network = voice.network()
    with torch.no_grad():
        for weight in network.means["spectrum"].parameters():
            weight *= 0.7
    voice.with_network(network).save(tmp_path / "dull.voice")
    dull = Voice.load(tmp_path / "dull.voice")

    def ratio(generation):
        spoken = (
            own.say(TEXT, selection=Statistical(), generation=generation) for own in (dull, voice)
        )
        new, old = (speech.features["spectrum"][:, 8:].var(0) for speech in spoken)
        return float((new / old).median())

    assert ratio(Mlpg()) == pytest.approx(0.49, abs=0.05)
    assert ratio(Segmentwise()) == pytest.approx(1, abs=0.2)
    assert ratio(Lifter()) > 0.65
    assert_close(dull.inventory.durations, voice.inventory.durations)
    assert dull.say(TEXT, selection=Hybrid(ratio=0.5)).model_share == pytest.approx(0.5, abs=0.12)


def test_other_layers_diverged_weights_and_trees_are_refused(voice, tree_voice):
    network = voice.network()
    network.extra = torch.nn.Linear(1, 1)
    with pytest.raises(HybridTTSError, match=r"not this voice's, at extra\.bias"):
        voice.with_network(network)
    del network.extra
    network.voicing.bias.data += 1e6
    with pytest.raises(HybridTTSError, match=r"voicing\.bias is NaN or too large"):
        voice.with_network(network)
    with pytest.raises(HybridTTSError, match="acoustic model is trees"):
        tree_voice.network()


def test_the_corpus_keeps_the_voices_test_split_out_of_training(voice, learnt):
    assert (
        {item["name"] for item in learnt.split("test")} == set(voice.info()["test_split"]) != set()
    )
    item = learnt[0]
    assert len(item["waveform"]) == 80 * len(item["voiced"])


@pytest.mark.parametrize("loss", [sequence_loss, waveform_loss])
def test_each_loss_grows_with_a_wrong_level_and_its_gradient_points_back(voice, learnt, loss):
    network, batch = voice.network(), learnt.collate([learnt[0], learnt[1]])
    right, bias = loss(network, batch), network.means["energy"].bias
    for change in (0.5, -1.0):
        bias.data += change
        wrong = loss(network, batch)
        assert wrong > 1.1 * right and torch.autograd.grad(wrong, bias)[0] * change > 0


def test_the_spectral_distance_ignores_padding():
    made, recorded = torch.randn(2, 2, 4000, generator=torch.Generator().manual_seed(0))
    alone = spectral_distance(made[:1, :2500], recorded[:1, :2500], 16000)
    made[:, 2500:] = torch.nan
    assert_close(spectral_distance(made[:1], recorded[:1], 16000, torch.tensor([2500])), alone)


@dataclass(frozen=True, kw_only=True)
class Untrained(SequenceModel):
    def train(self, network, corpus, run):
        pass


def test_a_subclass_starts_from_the_starter(small):
    voice = Voice.build(small, Recipe(acoustic=Untrained()))
    assert voice.info()["started_from"] == "the starter voice"
    assert_close(voice.network().decoder.state_dict(), Voice.load().network().decoder.state_dict())
    network = voice.network()
    network.voicing.bias.data -= 100
    assert not voice.with_network(network).say("Hi.", selection=Statistical()).features.voiced.any()
