"""End-to-end regression on eight minutes of slt. The bounds sit just outside measured values.

The voice starts from the starter voice, so its test split is from slt's, which neither heard.
"""

from dataclasses import replace

import numpy as np
import pytest

from hybridtts import HybridTTSError, Voice
from hybridtts.building.trial import try_units
from hybridtts.corpus import Label, read_corpus, read_labels, write_hts_labels, write_textgrid
from hybridtts.evaluation import HeldOut, evaluate, spectrum_error
from hybridtts.evaluation.intervals import paired_differences
from hybridtts.evaluation.judging import each_judged_by
from hybridtts.evaluation.spectrum import spectrum_excess
from hybridtts.evaluation.synthetic_corpus import practice_sentences
from hybridtts.models import SequenceModel, TreeModel
from hybridtts.selection import Hybrid, InventorySettings, Statistical, Units
from hybridtts.voice import (
    CorpusSettings,
    GlobalVariance,
    Mlpg,
    PostFilter,
    Recipe,
    Segmentwise,
    Synthesis,
    Training,
)
from tests.corpora import arctic_subset

QUICK = Recipe(
    model=Training(rounds=1, passes=1), inventory=InventorySettings(0), acoustic=TreeModel()
)


@pytest.fixture(scope="module")
def trials():
    """The sentences that the build of `slt` tried its units on."""
    return []


@pytest.fixture(scope="module")
def slt(data, tmp_path_factory, trials):
    def noting(index, held_out):
        trials.append(held_out)
        return try_units(index, held_out)

    folder = arctic_subset(data, tmp_path_factory.mktemp("slt"), 144, test_count=16)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hybridtts.building.database.try_units", noting)
        voice = Voice.build(folder)
    return voice, HeldOut.of(voice, folder), folder


@pytest.fixture(scope="module")
def few(data, tmp_path_factory):
    return arctic_subset(data, tmp_path_factory.mktemp("few"), 30)


def means(voice, settings, held_out=None, **more):
    return {k: v.mean for k, v in evaluate(voice, settings, held_out, **more).estimates().items()}


def test_the_units_are_tried_on_what_the_starter_voice_has_not_learnt(slt, trials):
    assert [item.name for item in trials[0].values()] == [
        f"arctic_a{number:04d}" for number in (18, 53, 88, 123)
    ]


def test_the_trial_finds_that_units_help_unless_they_are_spoilt(slt, trials):
    index = slt[0].unit_source().index
    assert try_units(index, trials[0]).helped == slt[0].info()["units_help_in"] != []
    quantisers = index.inventory.quantisers
    louder = replace(quantisers["energy"], low=quantisers["energy"].low + 3)
    spoilt = replace(index.inventory, quantisers=quantisers | {"energy": louder})
    assert try_units(replace(index, inventory=spoilt), trials[0]).helped == []


def test_the_panel_prefers_the_hybrid_to_its_model_unless_its_units_are_spoilt(slt, data, judges):
    sentences = (data / "harvard_tune.txt").read_text().splitlines()[:16]

    def lead(voice, count):
        spoken = (
            voice.say_each(sentences[:count], Synthesis(s)) for s in (Hybrid(), Statistical())
        )
        waveforms = ([speech.waveform for speech in each] for each in spoken)
        rows = (each_judged_by(["panel"], each, 16_000, folder=judges) for each in waveforms)
        return paired_differences(*rows)

    found = lead(slt[0], 16)
    assert found["panel"].mean > 0.02  # measured: 0.08, with a standard error of 0.04
    assert all(judge.high > 0 for judge in found.values())

    inventory = slt[0].inventory
    too_loud = replace(inventory.waveforms, gains=8 * inventory.waveforms.gains)
    spoilt = Voice(replace(slt[0]._stored, inventory=replace(inventory, waveforms=too_loud)))
    assert lead(spoilt, 4)["panel"].mean < 0


def test_a_recording_is_aligned_again_as_the_build_aligned_it(slt, trials):
    """The network's own Gaussians put the states' ends over a frame away."""
    voice, _, folder = slt
    built = {item.name: item for item in trials[0].values()}
    again = voice.align([take for take in read_corpus(folder).utterances if take.name in built])
    errors = [(item.aligned.ends - built[item.utterance.name].ends).abs() for item in again]
    assert np.concatenate(errors).mean() < 0.5


def test_the_hybrid_takes_voiced_stretches_whole(slt, data):
    sentences = (data / "harvard_tune.txt").read_text().splitlines()[:20]
    natural, cuts = 0, 0
    for plan in slt[0].plan(" ".join(sentences), Synthesis(Hybrid(ratio=0.6))):
        voiced, is_unit = plan.states.streams["pitch"].weight[:, 0] > 0.7, plan.choice.has_unit
        natural += int((voiced & is_unit).sum())
        cuts += int((voiced[1:] & voiced[:-1] & is_unit.diff()).sum())
    assert natural > 50 and cuts < 0.05 * natural


def test_the_models_predict_held_out_speech(slt):
    measured = means(slt[0], Synthesis(Statistical(), Mlpg()), slt[1])
    assert measured["mcd_db"] < 5.75
    assert measured["f0_rmse_hz"] < 20
    assert measured["vuv_error"] < 0.09
    assert measured["duration_rmse_ms"] < 42
    assert measured["variance_ratio"] < 0.5


def test_segment_wise_generation_restores_the_variance(slt):
    assert 0.9 < means(slt[0], Synthesis(Statistical()), slt[1])["variance_ratio"] < 1.15


@pytest.mark.parametrize("size", [None, 1.5])
def test_the_hybrid_meets_its_ratio_with_fewer_discontinuities(slt, size):
    voice, sentences = slt[0].cut(size), practice_sentences()
    hybrid = means(voice, Synthesis(Hybrid(ratio=0.5)), sentences=sentences)
    units = means(voice, Synthesis(Units()), sentences=sentences)
    assert hybrid["model_share"] == pytest.approx(0.5, abs=0.05)
    assert hybrid["discontinuity_rate"] < units["discontinuity_rate"]


@pytest.mark.slow
def test_a_recogniser_understands_it(slt):
    pytest.importorskip("distillmos")
    settings = Synthesis(Statistical(), GlobalVariance())
    measured = means(slt[0], settings, sentences=practice_sentences()[:10], scores=True)
    assert measured["wer"] < 0.3
    assert measured["predicted_mos"] > 3.5


def test_the_default_hybrid_is_understood_about_as_well_as_its_model(slt, data, recogniser):
    sentences = (data / "sentences_en.txt").read_text().splitlines()[:20]

    def word_error_rate(voice, selection):
        spoken = zip(voice.say_each(sentences, Synthesis(selection)), sentences, strict=True)
        counts = [recogniser(speech.waveform, speech.sample_rate, text) for speech, text in spoken]
        return np.divide(*np.sum(counts, 0))

    assert slt[0].info()["units_help_in"]
    assert means(slt[0], Synthesis(), sentences=sentences)["model_share"] < 0.95
    hybrid, model = (word_error_rate(slt[0], method) for method in (Hybrid(), Statistical()))
    assert hybrid < min(0.05, model + 0.025)


@pytest.mark.slow
def test_a_network_learns_real_speech_from_nothing(data, few, monkeypatch):
    recipe = replace(QUICK, acoustic=SequenceModel(epochs=3), start=None)
    voice = Voice.build(few, recipe)
    # Its own test split, of three, is too small for a steady figure.
    unheard = "hybridtts.evaluation.harness.own_test_split"
    monkeypatch.setattr(unheard, lambda info, corpus, channel: corpus.utterances[-16:])
    held_out = HeldOut.of(voice, data / "arctic_slt")
    measured = means(voice, Synthesis(Statistical(), Mlpg()), held_out)
    assert voice.info()["started_from"] is None
    assert measured["mcd_db"] < 6.7
    assert measured["vuv_error"] < 0.07


@pytest.mark.parametrize("generation", [Segmentwise(), GlobalVariance()], ids=["descent", "gv"])
def test_restoring_variance_adds_no_hiss(slt, generation):
    def spectra(selection, keep_power, equalise=False):
        postfilter = PostFilter(keep_power=keep_power, equalise=equalise)
        settings = Synthesis(selection, generation, postfilter=postfilter)
        return evaluate(slt[0], settings, slt[1]).spectra.values()

    kept, hissing = (spectrum_excess(*spectra(Statistical(), keep))[-1] for keep in (True, False))
    assert abs(kept) < 1.5 and hissing > kept + 2
    hybrid = spectra(Hybrid(), keep_power=True, equalise=True)
    assert spectrum_error(*hybrid) < 6.5
    # The models lack the creak in the lowest bands.
    excess = spectrum_excess(*hybrid)
    assert excess.max() < 4.5 and np.delete(excess, [0, 1]).min() > -4.5


@pytest.mark.slow
def test_a_voice_from_hts_labels_speaks_hts_labels(data, few, cli, tmp_path):
    labels, questions = (
        data / "arctic_slt/labels/full",
        data / "arctic_slt/questions/questions_qst001.hed",
    )
    reading = [f"corpus.labels={labels}", f"corpus.questions={questions}"]
    cli("build", few / "wav", "-o", "hts.voice", *reading, "model.rounds=1", "acoustic.epochs=1")
    label = labels / "arctic_b0001.lab"
    cli("say", "--labels", label, "-v", "hts.voice", "-o", "out.wav", "--export", "numpy")
    frames = len(np.load(tmp_path / "out.npz")["voiced"])
    assert frames * 0.005 == pytest.approx(read_labels(label)[-1].end, rel=0.3)
    assert "--labels" in cli("say", "Hi", "-v", "hts.voice", "-o", "no.wav", status=2).err
    cli("run", f"corpus.path={few}", "voice.path=hts.voice", *reading, "evaluation.inspect=0")
    with pytest.raises(HybridTTSError, match="built from text"):
        Voice.load().say_labels(label)


@pytest.mark.parametrize("kind", ["hts", "textgrid"])
@pytest.mark.slow
def test_labels_in_another_phone_set_place_the_boundaries(data, few, tmp_path, kind):
    utterances, theirs = read_corpus(few).utterances, {}
    for item in utterances:
        labels = read_labels(data / "arctic_slt/labels/mono" / f"{item.name}.lab")
        theirs[item.name] = [Label(x.name.upper(), x.start, x.end) for x in labels]
        if kind == "hts":
            write_hts_labels(tmp_path / f"{item.name}.lab", labels)
        else:
            write_textgrid(tmp_path / f"{item.name}.TextGrid", {"phones": theirs[item.name]})

    def distance(voice):
        found = voice.align(utterances)
        return np.mean(
            [
                min(abs(phone.end - label.end) for label in theirs[item.utterance.name])
                for item in found
                for phone in item.phones()[:-1]
            ]
        )

    guided = Voice.build(few, replace(QUICK, corpus=CorpusSettings(labels=str(tmp_path))))
    assert distance(guided) < distance(Voice.build(few, QUICK))
    assert guided.say("It still speaks text.").waveform.std() > 0.005


def test_the_ljspeech_layout_builds_at_its_own_rate(data):
    speech = Voice.build(data / "ljspeech_8").say("Printing is an art.")
    assert speech.sample_rate == 22050
    assert 150 < speech.features.f0[speech.features.voiced].median() < 300
