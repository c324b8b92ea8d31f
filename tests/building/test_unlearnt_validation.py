"""A build holds out no recording that the starter voice's network has learnt."""

from dataclasses import replace

import numpy as np
import pytest

from hybridtts import Voice
from hybridtts.building.starting import STARTER_SIGNATURES, choose_parent, unlearnt_validation
from hybridtts.corpus import read_corpus
from hybridtts.models import SequenceModel
from hybridtts.models.dataset import split_names
from hybridtts.voice import Recipe, Training
from tests.corpora import arctic_subset

# The places in slt of the starter's own validation split, and of what follows its corpus.
UNLEARNT = {*range(17, 1026, 35), *range(1026, 1066)}


@pytest.fixture(scope="module")
def slt(data):
    return read_corpus(data / "arctic_slt").utterances


@pytest.fixture(scope="module")
def starter():
    return choose_parent(Recipe())


def test_the_starter_voice_has_a_signature_for_each_utterance():
    assert len(np.load(STARTER_SIGNATURES)) == Voice.load().info()["utterances"] == 1026


@pytest.mark.parametrize(
    ("part", "count"),
    [(slice(1026), 29), (slice(None), 30), (slice(100), 3), (slice(966, None), 8)],
    ids=["the starter's", "longer", "the first", "the last"],
)
def test_no_part_of_slt_is_validated_on_what_was_learnt(slt, starter, part, count):
    numbers = range(len(slt))[part]
    renamed = [replace(slt[number], name=str(number)) for number in numbers]
    chosen = unlearnt_validation(renamed, starter, None)
    splits = split_names([item.name for item in renamed], (), chosen)
    assert set(map(int, splits["validation"])) <= UNLEARNT
    assert (len(splits["validation"]), len(splits["train"])) == (count, len(numbers) - count)


def test_another_speaker_or_another_start_keeps_the_usual_split(data, slt, starter):
    bdl = read_corpus(data / "arctic_bdl").utterances
    assert unlearnt_validation(bdl[:100], starter, None) is None
    for parent in (None, replace(starter, credit="Built from nothing.")):
        assert unlearnt_validation(slt[:100], parent, None) is None


@pytest.mark.slow
def test_with_nothing_to_hold_out_a_voice_claims_no_trial(data, tmp_path):
    recipe = Recipe(model=Training(rounds=1, passes=1), acoustic=SequenceModel(epochs=1))
    info = Voice.build(arctic_subset(data, tmp_path, 8), recipe).info()
    assert info["units"] > 0 and info["units_help_in"] is None
    assert "has learnt every recording" in " ".join(info["remarks"])
