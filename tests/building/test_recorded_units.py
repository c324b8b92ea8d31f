from dataclasses import replace

import numpy as np
import pytest
import torch

from hybridtts import Voice
from hybridtts.building.ranking import outliers
from hybridtts.building.trial import _helped
from hybridtts.cli.commands.build import coverage_report
from hybridtts.evaluation import practice_sentences
from hybridtts.selection import InventorySettings, Units
from hybridtts.selection.search.unit_worth import SOUNDS
from hybridtts.voice import Recipe

TEXT = " ".join(practice_sentences()[60:66])


@pytest.mark.slow
def test_a_corpus_is_kept_whole_in_a_quarter_of_the_bytes(corpus, voice, tmp_path):
    size = voice.inventory.size_mb / 4
    Voice.build(corpus, Recipe(inventory=InventorySettings(size))).save(tmp_path / "small.voice")
    small = Voice.load(tmp_path / "small.voice")
    assert 0.9 * size < small.inventory.size_mb <= size
    assert len(small.inventory) > 0.95 * len(voice.inventory)
    pairs = ([v.inventory.waveforms.clip(row) for v in (voice, small)] for row in range(50, 150))
    assert np.median([np.corrcoef(*pair)[0, 1] for pair in pairs]) > 0.95
    spoken = [item.say(TEXT, selection=Units()).waveform for item in (voice, small)]
    assert spoken[0].std() == pytest.approx(spoken[1].std(), rel=0.1)


def test_outliers_are_judged_within_their_phone():
    misfit = torch.tensor([1.0, 1.2, 0.9, 1.1, 9.0, 9.0, 11.0, 10.0, 8.0, 500.0])
    found = outliers(misfit, torch.tensor([0] * 5 + [1] * 4 + [2]))
    assert found.nonzero()[:, 0].tolist() == [4]


def test_a_voice_whose_units_miss_says_so_and_takes_few(voice):
    worth = replace(voice._stored.unit_worth, helped=[])
    wary = Voice(replace(voice._stored, unit_worth=worth))
    assert wary.info()["units_help_in"] == []
    assert "did not help" in coverage_report(wary.info())
    assert 0.85 < wary.say(TEXT).model_share < 1
    assert wary.say(TEXT, selection=Units()).model_share == 0


@pytest.mark.parametrize(
    ("noisy", "states", "helped"),
    [
        ((1.2, 1.31, 1.45), 90, ["closure", "release"]),
        ((1.2, 1.31, 1.45), 9000, ["closure"]),
        ((1.29, 1.31, 1.3), 90, []),
    ],
)
def test_a_noisy_sound_has_the_benefit_of_the_doubt_only_if_another_passes(noisy, states, helped):
    ratios = dict.fromkeys(SOUNDS, 1.05)
    ratios |= zip(("closure", "release", "friction"), noisy, strict=True)
    assert _helped(ratios, dict.fromkeys(SOUNDS, states)) == helped


def test_successors_carry_on_from_the_candidates_before(voice):
    def joins(successors):
        segments = voice.say(TEXT, selection=Units(candidates=2, successors=successors)).segments
        return sum(not segment.continues for segment in segments)

    assert joins(4) < joins(0)
