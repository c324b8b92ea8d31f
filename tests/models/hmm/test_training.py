import pytest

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


def test_a_stream_is_in_one_group_at_most():
    with pytest.raises(HybridTTSError, match="shared_trees"):
        Training(shared_trees=("spectrum+energy", "pitch+energy"))
