"""A corpus of many hours, in small: the limits are lowered to a part of eight utterances."""

from dataclasses import replace

import torch

from hybridtts import Voice
from hybridtts.alignment.forced import refine
from hybridtts.building import align_corpus, aligning, build
from hybridtts.models import SequenceModel, TreeModel
from hybridtts.models.trained import TrainedModel
from hybridtts.models.trees.model import TreePredictor
from hybridtts.runtime.devices import CPU
from hybridtts.selection import InventorySettings
from hybridtts.voice import Recipe, Training
from tests.pretend_gpu import CUDA, pretend_gpu

QUICK = Recipe(model=Training(rounds=1, passes=1), acoustic=SequenceModel(epochs=1))


def frames_learnt(corpus):
    return round(float(corpus.tied_states["spectrum"].frames.sum()))


def test_an_aligner_that_learns_from_a_sample_aligns_the_rest_alike(small, monkeypatch):
    whole = align_corpus(small, QUICK)
    seconds = frames_learnt(whole) * whole.dimensions.frame_shift_s
    monkeypatch.setattr(aligning, "_ALIGNER_SECONDS", seconds / 2)
    sampled = align_corpus(small, QUICK)
    assert frames_learnt(sampled) < 0.7 * frames_learnt(whole)
    for ours, theirs in zip(sampled.utterances, whole.utterances, strict=True):
        assert ours.ends[-1] == len(ours.features) and ours.durations.min() >= 1
        assert torch.median((ours.ends - theirs.ends).abs()) <= 1
    speaking = align_corpus(small, replace(QUICK, acoustic=TreeModel()))
    assert frames_learnt(speaking) == frames_learnt(whole)


def test_a_device_aligns_the_rest_as_the_cpu_does(small):
    corpus = align_corpus(small, QUICK)
    trees = TrainedModel("trees", TreePredictor(corpus.tied_states), corpus.dimensions)
    even = [
        replace(item, ends=torch.linspace(0, item.ends[-1], len(item.ends) + 1)[1:].round().long())
        for item in corpus.utterances
    ]
    given = even, trees.predict_each(even, CPU), corpus.dimensions
    with pretend_gpu() as calls:
        found = refine(*given, CUDA)
    assert 0 < calls["argmin"] < len(even)
    for item, ours, theirs in zip(even, found, refine(*given), strict=True):
        assert ours.equal(theirs) and not ours.equal(item.ends)


def test_units_come_from_a_sample_that_grows_with_the_inventory(small, monkeypatch):
    monkeypatch.setattr(build, "_POOL_SECONDS", 7.0)
    voice = Voice.build(small, QUICK)
    inventory, utterances = voice.inventory, voice.info()["utterances"]
    assert 1 < len(inventory.utterance.unique()) < utterances

    alignment = aligning.read_and_align(small, QUICK, lambda *_: None)
    held_out = alignment.corpus.utterances[-1].name
    pool = build.unit_pool(alignment, InventorySettings(), {held_out})
    for item, script, take in zip(pool.corpus.utterances, pool.scripts, pool.takes, strict=True):
        assert (item.name, item.phones) == (take.audio.stem, script.phones)
    assert pool.takes[-1].audio.stem == held_out
    assert build.unit_pool(alignment, InventorySettings(160), set()).takes == alignment.takes
