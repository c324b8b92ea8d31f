"""The manual's plug-ins, each run as the manual says and checked for what it claims to do."""

import re
import shutil
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import pyworld
import torch

from hybridtts import Voice
from hybridtts.corpus import Utterance
from hybridtts.evaluation import long_term_spectrum, spectrum_error
from hybridtts.models import TreeModel
from hybridtts.selection import Hybrid, InventorySettings, Statistical
from hybridtts.vocoders import FeatureBatch, Pulse
from hybridtts.voice import Recipe, Source, Synthesis, Training
from tests.test_docs import blocks, commands

EXAMPLES = Path(__file__).parents[1] / "examples"
TEXT = "She sells five shells."


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)


def test_the_selector_takes_units_for_its_phones_and_no_others(voice):
    selector = import_module("units_for").UnitsFor()
    natural = [s for s in voice.say(TEXT, selection=selector).segments if s.natural]
    assert [s.phone for s in natural if s.state == 0] == ["ʃ", "s", "z", "f", "ʃ", "z"]
    inventory = voice.inventory
    for segment in natural:
        row, state = divmod(segment.unit, inventory.states)
        assert (inventory.phones[inventory.context[row, 1]], state) == (
            segment.phone,
            segment.state,
        )


def test_the_post_filter_sharpens_the_models_frames_at_their_power(voice):
    plans, layout = voice.plan(f"{TEXT} No."), voice.layout
    before, lines = (
        FeatureBatch.of(voice.generate(plans), torch.device("cpu")),
        voice.lay_out(plans),
    )
    after = import_module("sharpen").Sharpen().filter_features(before, lines, layout, None)
    for plain, sharp, line in zip(before.split(), after.split(), lines, strict=True):
        natural = line.from_units("spectrum")
        gain = (sharp["spectrum"] / plain["spectrum"])[:, 5]
        torch.testing.assert_close(gain, torch.where(natural, 1.0, 1.2))
        torch.testing.assert_close(layout.log_rms(sharp), layout.log_rms(plain), atol=1e-4, rtol=0)


def test_the_vocoder_whispers_the_voices_spectrum(voice):
    whisper = import_module("whispering").Whispering()
    plain, whispered = (voice.say(TEXT, vocoder=v, waveform=False) for v in (None, whisper))
    voiced = [
        (pyworld.dio(s.waveform.astype(float), 16000)[0] > 0).mean() for s in (plain, whispered)
    ]
    assert voiced[1] < 0.3 * voiced[0]
    spectra = (long_term_spectrum([s.waveform], 16000)[6:] for s in (plain, whispered))
    assert spectrum_error(*spectra) < 6
    assert np.array_equal(voice.say(TEXT, vocoder=whisper).waveform, whispered.waveform)


def test_units_are_spliced_into_a_folder_of_other_speech(voice, tmp_path):
    Voice.load().say(TEXT).save(file := tmp_path / "0001.wav")
    splice_units = import_module("units_in_piper").splice_units
    half = Synthesis(Hybrid(ratio=0.5))
    (plan,) = splice_units(voice, [Utterance("0001", file, TEXT)], tmp_path / "out", half)
    assert {*plan.source.tolist()} == {Source.RECORDED, Source.KEPT}
    assert (tmp_path / "out/0001.wav").stat().st_size == pytest.approx(file.stat().st_size, rel=0.2)


def test_embeddings_tell_phones_apart_and_change_the_units(voice, corpus, recogniser):
    example = import_module("embedding_costs")
    voice = example.with_embeddings(voice.cut(0.4), corpus)
    rows, inventory = voice.inventory.unit_features["wav2vec2"][2::5].float(), voice.inventory
    nearest = (rows @ rows.T).fill_diagonal_(-1).argmax(1)
    assert (inventory.context[nearest, 1] == inventory.context[:, 1]).float().mean() > 0.5
    costs = (example.EmbeddingCosts(ratio=0.5, target_weight=w, join_weight=w) for w in (0, 50))
    usual, plain, own = (
        voice.plan(TEXT, Synthesis(x))[0].units for x in (Hybrid(ratio=0.5), *costs)
    )
    assert torch.equal(plain, usual) and not torch.equal(plain, own)


def test_the_manuals_commands_run(cli, voice_file, tmp_path):
    shutil.copy(voice_file, tmp_path / "my.voice")
    (tmp_path / "examples").symlink_to(EXAMPLES)
    chosen = [words for words in commands("docs/extending.md") if "my.voice" in words]
    assert len(chosen) == 2
    for words in chosen:
        printed = cli(*words)
        assert not printed.err and 0 < int(re.search(r"(\d+)% model", printed.out)[1]) < 100


def test_the_page_on_stages_runs(voice_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(voice_file, "my.voice")
    names = {}
    exec("".join(blocks("docs/stages.md", "python")), names)
    plan = names["plan"]
    assert plan.durations[:5].sum() * plan.frame_shift_s == pytest.approx(1, abs=0.01)
    assert (plan.source[plan.states_of(phone="s")] == Source.MODEL).all()
    assert Path("edited.wav").stat().st_size > 32_000


def test_the_pages_on_units_and_editing_run(voice_file, cli):
    shutil.copy(voice_file, "my.voice")
    names = {}
    exec("".join(blocks("docs/units.md", "python")), names)
    usual = names["voice"].say("She sells shells.", selection=names["Units"]())
    quiet, loud = (names["level"][[s.unit for s in x.segments]] for x in (names["quiet"], usual))
    assert quiet.mean() < 0.9 * loud.mean()
    names["voice"].say("She sells red shells.").save("take.wav")
    (words,) = commands("docs/editing.md")
    assert "of the samples are untouched" in cli(*words).out
    exec("".join(blocks("docs/editing.md", "python")), names)
    assert len(names["edit"].spans) == 1


def test_a_generator_may_make_the_pitch_too(voice):
    class Monotone:
        streams = ("spectrum", "pitch")

        def generate(self, batch, guidance):
            return batch.mlpg() * (batch.stream != "pitch")

    features = voice.say(TEXT, generation=Monotone(), selection=Statistical()).features
    assert features["pitch"].std() < 1e-4 < features["spectrum"].std(0).min()


def test_a_vocoders_voiced_stream_is_learnt_from_voiced_frames_alone(small):
    @dataclass(frozen=True)
    class Marked(Pulse):
        def analyze(self, samples, layout):
            features = super().analyze(samples, layout)
            features.streams["voiced_mark"] = features["pitch"].where(features.voiced[:, None], -99)
            return features

    quick = {"model": Training(rounds=1, passes=1, network_width=0), "acoustic": TreeModel()}
    voice = Voice.build(small, Recipe(vocoder=Marked(), inventory=InventorySettings(0), **quick))
    features = voice.say(TEXT, selection=Statistical()).features
    assert (features["voiced_mark"] - features["pitch"]).abs().max() < 0.5
