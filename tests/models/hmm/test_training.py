from collections import Counter

import pytest
import torch

from hybridtts import HybridTTSError
from hybridtts.building import align_corpus
from hybridtts.voice import Recipe, Training


def test_streams_share_their_trees_and_ask_only_what_they_may(small):
    model = Training(
        rounds=1,
        passes=1,
        network_width=0,
        shared_trees=("spectrum+energy+absent",),
        neighbours_only=("spectrum",),
    )
    corpus = align_corpus(small, Recipe(model=model))
    trees = {name: tied.trees.nodes for name, tied in corpus.tied_states.items()}
    assert trees["spectrum"].equal(trees["energy"])
    asked = {
        name: {corpus.dimensions.questions[n].partition(":")[0] for n in nodes[:, 0]}
        for name, nodes in trees.items()
    }
    assert {name for name in asked["spectrum"] if "phone_stress" not in name} == {"L", "C", "R"}
    assert asked["pitch"] - {"L", "C", "R"}


def test_trees_by_phone_give_no_two_common_phones_one_leaf(small):
    model = Training(rounds=1, passes=1, min_contexts=3, trees_by_phone=("spectrum",))
    corpus = align_corpus(small, Recipe(model=model))
    training = [item for item in corpus.utterances if item.name not in corpus.test_names]
    phones = [phone for item in training for phone in item.phones]
    linguistic = torch.cat([item.linguistic for item in training]).bool()

    def most_in_a_leaf(stream):
        leaves = corpus.tied_states[stream].trees.leaves(linguistic)[:, 2].tolist()
        pairs = {pair for pair in zip(leaves, phones, strict=True) if phones.count(pair[1]) >= 3}
        return max(Counter(leaf for leaf, _ in pairs).values())

    assert most_in_a_leaf("spectrum") == 1 < most_in_a_leaf("energy")


def test_a_stream_is_in_one_group_at_most():
    with pytest.raises(HybridTTSError, match="shared_trees"):
        Training(shared_trees=("spectrum+energy", "pitch+energy"))
