"""Multi-form selection, longer units, imposed prosody and suffix units, on a built voice."""

import itertools
from dataclasses import replace

import pytest
import torch

from hybridtts import HybridTTSError, HybridTTSWarning, Voice
from hybridtts.corpus import read_corpus
from hybridtts.evaluation.synthetic_corpus import practice_sentences
from hybridtts.selection import (
    MODEL,
    Hybrid,
    Multiform,
    Statistical,
    Suffixes,
    Units,
    Weights,
)
from hybridtts.text.pronunciation.phones import features
from hybridtts.voice import GlobalVariance, Prosody, Synthesis
from tests.corpora import TREES

NEW = " ".join(practice_sentences()[60:75])
SUFFIXED = "Walking and talking, she was singing of nothing."
FEW = Suffixes(min_instances=2, min_leaf=2, longest=2.0, longest_warped=2.0, deviations=1e3)


def timelines(voice, text, selection):
    return voice.lay_out(voice.plan(text, Synthesis(selection)))


def test_multiform_meets_its_ratio_and_spends_templates_on_vowels(voice):
    speech = voice.say(NEW, selection=Multiform(ratio=0.4))
    assert speech.model_share == pytest.approx(0.4, abs=0.1)
    vowels, fricatives = (
        torch.tensor([s.natural for s in speech.segments if kind in features(s.phone)]).float()
        for kind in ("vowel", "fricative")
    )
    assert vowels.mean() > fricatives.mean() + 0.15


def test_hard_context_keeps_to_the_leaf_and_a_cost_borrows(voice):
    leaves = voice.inventory.leaves.ravel()

    def borrowed(context):
        lines = timelines(voice, NEW, Units(context=context, candidates=5))
        return torch.cat([leaves[x.choice.units] != x.states.leaves for x in lines]).float().mean()

    assert borrowed("hard") < 0.02 < min(borrowed("likelihood"), borrowed("kl"))


@pytest.mark.parametrize("kind", [Units, Hybrid])
def test_a_phone_is_taken_whole_or_not_at_all(voice, kind):
    for line in timelines(voice, NEW, kind(unit="phone")):
        for phone in line.choice.units.view(-1, 5):
            assert (phone == MODEL).all() or (phone.diff() == 1).all()


@pytest.mark.parametrize("unit", ["syllable", "word"])
def test_a_recorded_syllable_or_word_comes_from_one_recording(voice, unit):
    words = practice_sentences()[0].strip(".").split()
    (line,) = timelines(voice, " ".join(words[1:5]), Units(unit=unit, weights=Weights(join=0)))
    structure = line.states.structure
    inner = list(itertools.accumulate(getattr(structure, f"{unit}s")))[1:-2]
    joins = {n + 1 for n in line.joins("spectrum").nonzero()[:, 0].tolist()}
    assert {n for n in joins if 5 * inner[0] < n < 5 * inner[-1]} <= {5 * n for n in inner}
    assert joins


def test_an_override_outranks_the_trained_weights(voice):
    index = voice.unit_source().index
    weights = index.weights(Units(weighting="trained", context="kl", weights=Weights(pitch=7)))
    assert weights["pitch"] == 7
    assert weights["spectrum"] == voice.info()["trained_weights"]["kl"]["spectrum"] > 0


def test_imposed_prosody_is_the_models(voice):
    text = practice_sentences()[70]
    model = voice.say(text, selection=Statistical())
    units = voice.say(text, selection=Units(), prosody=Prosody(impose=True))
    assert units.model_share == 0
    assert [s.end for s in units.segments] == [s.end for s in model.segments]
    both = units.features.voiced & model.features.voiced
    assert (units.features["pitch"] - model.features["pitch"])[both].abs().median() < 0.01


def test_speech_like_a_recording_has_its_timing_and_pitch(voice, corpus, tmp_path, cli, voice_file):
    text = read_corpus(corpus).utterances[-1].text
    model = Voice.load().say(text, prosody=Prosody(rate=0.8, pitch=2))
    model.save(tmp_path / "slow.wav")
    copy = voice.say_like(text, tmp_path / "slow.wav", Synthesis(Units()))
    assert copy.seconds == pytest.approx(model.seconds, abs=0.011)
    made, wanted = copy.features.f0[: len(model.features)], model.features.f0
    assert (made / wanted)[(made > 0) & (wanted > 0)].log().abs().median() < 0.02
    failed = cli("say", text, "--like", "gone.wav", "-v", voice_file, "-o", "a.wav", status=2)
    assert "gone.wav" in failed.err


def test_the_double_pass_lends_phase_to_model_segments(voice):
    plain, lent = (
        voice.say(SUFFIXED, selection=Hybrid(ratio=0.5, borrow_phase=b)) for b in (False, True)
    )
    assert plain.segments == lent.segments
    model = ~plain.pinned & plain.features.voiced
    assert not plain.features["phase"][model].any()
    assert lent.features["phase"][model].any(1).float().mean() > 0.8


def test_with_prosody_lent_too_only_the_spectrum_differs_from_unit_selection(tree_voice):
    text = practice_sentences()[70]
    double_pass = Hybrid(ratio=0.5, borrow_phase=True, borrow_prosody=True)
    (hybrid,), (units,) = (timelines(tree_voice, text, own) for own in (double_pass, Units()))
    by_model = hybrid.units("spectrum") == MODEL
    assert 0.3 < by_model.float().mean() < 0.7
    assert hybrid.durations[by_model].equal(units.durations[by_model])
    ours, theirs = (
        line.natural.frames(by_model.repeat_interleave(line.durations)) for line in (hybrid, units)
    )
    assert ours.voiced.equal(theirs.voiced)
    assert {name for name in ours.streams if not ours[name].equal(theirs[name])} <= {
        "spectrum",
        "splice",
    }
    assert hybrid.pinned("pitch").all() and not hybrid.pinned("spectrum").all()


def test_an_exhaustive_search_is_the_lattices_with_room_for_every_recording(tree_voice):
    search = {"unit": "phone", "context": "likelihood", "weighting": "prosody"}
    exhaustive, wide = (
        tree_voice.plan("Take the boat.", Synthesis(Units(**search, **how)))[0].units
        for how in ({"exhaustive": True}, {"candidates": 150})
    )
    assert tree_voice.inventory.context[:, 1].bincount().max() <= 150
    assert exhaustive.equal(wide)


def test_diphones_are_joined_only_in_the_middle_of_phones(tree_voice):
    selection = Units(exhaustive=True, unit="diphone", weights=Weights(join=0.01))
    text = " ".join(practice_sentences()[3].split()[::-1]).replace(".", "")
    (line,) = timelines(tree_voice, text, selection)
    names, context = tree_voice.inventory.phones, tree_voice.inventory.context
    recorded = {(names[a], names[b]) for a, b in context[context[:, 2] >= 0, 1:].tolist()}
    joins = line.joins("spectrum")
    at_edges = zip(itertools.pairwise(line.states.phones), joins[4::5], strict=True)
    assert all(bool(join) != (pair in recorded) for pair, join in at_edges)
    assert joins[1::5].any() and not (joins[::5].any() or joins[2::5].any() or joins[3::5].any())


@pytest.mark.parametrize("streams", ["pitch", "both"])
@pytest.mark.parametrize("method", ["sscc", "sstc"])
def test_only_suffixes_are_natural(voice, method, streams):
    selection = replace(FEW, method=method, streams=streams)
    (line,) = timelines(voice, SUFFIXED, selection)
    allowed = {n for s in line.states.suffixes for n in range(s.first, s.first + s.count)}
    natural = {k // 5 for k in (line.units("pitch") != MODEL).nonzero()[:, 0].tolist()}
    assert natural and natural <= allowed
    assert (line.units("spectrum") != MODEL).any() == (streams == "both")

    speech = voice.say(SUFFIXED, selection=selection, generation=GlobalVariance())
    pinned = line.pinned("spectrum")
    assert torch.equal(speech.features["spectrum"][pinned], line.natural["spectrum"][pinned])
    assert pinned.sum() < speech.pinned.sum()
    baseline = voice.say(SUFFIXED, selection=Statistical())
    if (method, streams) == ("sscc", "both"):
        assert speech.seconds >= baseline.seconds
    else:
        assert speech.seconds == baseline.seconds


def test_rare_or_ill_fitting_suffixes_fall_back_to_the_model(voice):
    shares = [
        voice.say(NEW, selection=replace(FEW, **change)).model_share
        for change in ({}, {"deviations": 0}, {"min_instances": 1000})
    ]
    assert shares[0] < shares[1] <= shares[2] == 1
    with pytest.warns(HybridTTSWarning, match="no suffix units"):
        Voice.load().say("Walking.", selection=Suffixes())


def test_an_inventory_of_suffixes_alone_says_the_same(tree_voice, corpus):
    inventory = replace(TREES.inventory, suffixes_only=True)
    small = Voice.build(corpus, replace(TREES, inventory=inventory))
    assert small.info()["inventory_mb"] < 0.2 * tree_voice.info()["inventory_mb"]
    assert small.say(SUFFIXED, selection=FEW).model_share < 1
    spoken = [item.say(SUFFIXED, selection=FEW).waveform for item in (small, tree_voice)]
    assert (spoken[0] == spoken[1]).all()


def test_bad_settings_are_named():
    for make, key in (
        (lambda: Suffixes(method="best"), "selection.method"),
        (lambda: Suffixes(longest=float("nan")), "selection.longest"),
        (lambda: Units(unit="morpheme"), "selection.unit"),
        (lambda: Multiform(acoustic=-1), "selection.acoustic"),
    ):
        with pytest.raises(HybridTTSError, match=key):
            make()
