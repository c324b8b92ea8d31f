"""Tiomkin's candidates: the most used units of each state's leaf."""

from pathlib import Path

import pytest
import torch

from experiments.tiomkin.listening import footprint_mb
from hybridtts import HybridTTSWarning, Voice
from hybridtts.selection import MODEL, Hybrid, Search, Units
from hybridtts.voice import Synthesis

TEXT = "The boats sailed past the old grey pier."


def lists_of(inventory):
    """The units of each phone in each leaf, most used first."""
    lists, uses = {}, inventory.uses.ravel().tolist()
    for unit in sorted(range(len(uses)), key=lambda unit: -uses[unit]):
        phone = inventory.phones[inventory.context[unit // inventory.states, 1]]
        lists.setdefault((phone, int(inventory.leaves.ravel()[unit])), []).append(unit)
    return lists


@pytest.mark.parametrize("share", [1, 0.2])
@pytest.mark.parametrize("candidates", [1, 4, 200])
def test_a_state_is_offered_the_most_used_units_of_its_leaf(tree_voice, candidates, share):
    voice = tree_voice.cut(share * tree_voice.info()["inventory_mb"])
    source, (plan,) = voice.unit_source(Synthesis()), voice.plan(TEXT)
    search, lists = Search(candidates=candidates, context="frequent"), lists_of(source.inventory)
    offered = source.index.shortlist([plan.states], search).units.tolist()
    phones = [phone for phone in plan.states.phones for _ in range(source.inventory.states)]
    keys = list(zip(phones, plan.states.leaves.ravel().tolist(), strict=True))
    assert sum(key in lists for key in keys) > len(keys) / 2
    for key, units in zip(keys, offered, strict=True):
        if key in lists:
            assert set(units) == set(lists[key][:candidates])


def test_a_footprint_counts_the_units_that_can_be_offered(tree_voice):
    inventory, info = tree_voice.unit_source(Synthesis()).inventory, tree_voice.info()
    frames = inventory.durations.ravel()
    kept = sum(int(frames[units[:2]].sum()) for units in lists_of(inventory).values())
    none = footprint_mb(tree_voice.cut(0), Synthesis())
    found = footprint_mb(tree_voice, Synthesis(Units(candidates=2, context="frequent")))
    expected = info["inventory_mb"] * kept / int(frames.sum())
    assert found - none == pytest.approx(expected, rel=0.1)


def test_the_thesis_joins_only_neighbours_unless_told_otherwise(tree_voice):
    selection = Hybrid(candidates=2, context="frequent", model_cost=None)
    (plan,) = tree_voice.plan(TEXT, Synthesis(selection))
    natural = plan.units != MODEL
    order = tree_voice.unit_source(Synthesis()).inventory.corpus_order(plan.units)
    assert (order.diff()[natural[1:] & natural[:-1]] == 1).all()
    assert 0.5 < 1 - natural.float().mean() < 1


def test_a_voice_that_has_not_counted_takes_the_units_that_fit_best():
    voice = Voice.load(Path(__file__).parents[2] / "formats/version_1.voice")
    with pytest.warns(HybridTTSWarning, match="has not counted"):
        (plan,) = voice.plan(TEXT, Synthesis(Units(candidates=3, context="frequent")))
    (hard,) = voice.plan(TEXT, Synthesis(Units(candidates=3, context="hard")))
    assert torch.equal(plan.units, hard.units)
