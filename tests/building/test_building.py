import json
import shutil
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import safetensors
import soundfile
import torch

from hybridtts import HybridTTSError, Voice
from hybridtts.corpus import Utterance, read_corpus
from hybridtts.evaluation.synthetic_corpus import practice_sentences
from hybridtts.models import SequenceModel
from hybridtts.models.hmm import training
from hybridtts.runtime import storage
from hybridtts.selection import Hybrid, InventorySettings, Units
from hybridtts.vocoders import Mrcc
from hybridtts.voice import Recipe, Training
from hybridtts.voicefile.file import FORMAT, STARTER_VOICE

QUICK = Recipe(
    model=Training(rounds=1, passes=1),
    inventory=InventorySettings(0),
    acoustic=SequenceModel(epochs=1),
)


def test_the_test_split_is_kept_out(voice):
    info, inventory = voice.info(), voice.inventory
    assert info["test_split"] == ["synthetic_0028", "synthetic_0029", "synthetic_0030"]
    assert info["utterances"] == len(inventory.utterance.unique()) == 27


@pytest.mark.slow
def test_an_interrupted_build_resumes_and_equals_a_fresh_one(small, tmp_path, monkeypatch):
    voice = Voice.build(small)
    monkeypatch.setenv("HYBRIDTTS_CACHE", str(tmp_path / "empty"))

    def interrupt(stage, history):
        if stage == "round_1":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Voice.build(small, log=interrupt)
    monkeypatch.setattr(Mrcc, "analyze", None)
    monkeypatch.setattr(training, "_monophone_stage", None)
    histories = {}
    resumed = Voice.build(small, log=histories.__setitem__)
    assert resumed.info() == voice.info()
    stages = ["flat_start", "monophones", "round_1", "round_2"]
    assert list(histories) == [*stages, "network_loss", "network_validation_loss"]
    for stage in stages:
        assert histories[stage][-1] > histories[stage][0]
    assert histories["round_2"][-1] > histories["monophones"][-1]


def test_faulty_utterances_are_listed_and_the_rest_builds(corpus, tmp_path):
    folder = shutil.copytree(corpus, tmp_path / "faulty")
    wavs = sorted((folder / "wavs").iterdir())
    soundfile.write(wavs[0], np.zeros(32000), 16000)
    soundfile.write(wavs[1], soundfile.read(wavs[1])[0][:800], 16000)
    wavs[2].write_bytes(b"not audio")
    shutil.copy(wavs[28], wavs[3])
    # 2% of the samples at any recording level: heavy clipping may rightly fail to align.
    loud = soundfile.read(wavs[4])[0]
    soundfile.write(wavs[4], np.clip(loud / np.quantile(np.abs(loud), 0.98), -1, 1), 16000)
    soundfile.write(wavs[5], np.zeros(16000 * 50), 16000)
    info = Voice.build(folder, QUICK).info()
    reasons = {
        0: "no voiced speech",
        1: "lasts 0.05 s",
        2: f"{wavs[2].name}: is not readable audio",  # "cannot read" is for a file that won't open
        3: "will not align",
        5: "holds no speech",
    }
    assert list(info["skipped"]) == [wavs[n].stem for n in reasons]
    for number, reason in reasons.items():
        assert reason in info["skipped"][wavs[number].stem]
    assert "clipped" in info["notes"][wavs[4].stem]


def test_heavy_clipping_is_reported_whether_or_not_it_aligns(small):
    wav = small / "wavs" / "synthetic_0005.wav"
    soundfile.write(wav, np.clip(soundfile.read(wav)[0] * 30, -1, 1), 16000)
    info = Voice.build(small, QUICK).info()
    assert "clipped" in info["notes"][wav.stem]
    assert wav.stem not in info["skipped"] or "will not align" in info["skipped"][wav.stem]


def test_a_corpus_of_two_utterances_speaks(corpus, tmp_path):
    (tmp_path / "wavs").symlink_to(corpus / "wavs")
    rows = (corpus / "metadata.csv").read_text().splitlines(keepends=True)
    (tmp_path / "metadata.csv").write_text("".join(rows[:2]))
    assert Voice.build(tmp_path).say("Quite enough for a joke.").waveform.std() > 0.003


def test_alignment_finds_the_boundaries_that_the_speech_was_made_with(corpus, voice):
    made = Voice.load().say_each(practice_sentences()[:30])
    found = voice.align(read_corpus(corpus).utterances)
    errors = []
    for speech, reference in zip(made, found, strict=True):
        truth = [item for item in speech.segments if item.state == 0 and item.phone != "pau"]
        own = [item for item in reference.phones() if item.name != "pau"]
        errors += [abs(a.start * 0.005 - b.start) for a, b in zip(truth, own, strict=True)]
    assert np.mean(np.array(errors) <= 0.025) > 0.8


@pytest.mark.parametrize("size", [0.0, 0.05, 0.3])
def test_inventory_size_is_real_bytes_and_a_prefix(voice, size, tmp_path):
    cut = voice.cut(size)
    cut.save(tmp_path / "cut.voice")
    with safetensors.safe_open(tmp_path / "cut.voice", "np") as file:
        names = [name for name in list(file.keys()) if name.startswith("inventory.")]
        stored = sum(file.get_tensor(name).nbytes for name in names if "quantisers" not in name)
    assert size * 1e6 - voice.inventory.phone_bytes.max() < stored <= size * 1e6
    whole, part = (item.inventory for item in (voice, cut))
    assert torch.equal(part.position, whole.position[: len(part)])
    assert Voice.load(tmp_path / "cut.voice").say("Hello.").segments == cut.say("Hello.").segments


def test_a_small_inventory_still_has_every_phone(voice, tree_voice):
    for small in (voice.cut(0.15), tree_voice.cut(0.08)):  # waveforms nearly double the size
        inventory = small.inventory
        assert len(inventory.context[:, 1].unique()) == len(inventory.phones)


def test_damaged_foreign_and_newer_files_are_refused_by_name(voice_file, tmp_path):
    whole = voice_file.read_bytes()
    torch.save({"weights": torch.zeros(1)}, tmp_path / "pickled")
    contents = {
        "truncated": (whole[:-100], "damaged"),
        "flipped": (whole[:-1] + bytes([whole[-1] ^ 1]), "checksum"),
        "empty": (b"", "not a hybridtts voice"),
        "pickled": ((tmp_path / "pickled").read_bytes(), "not a hybridtts voice"),
        "hollow": (storage.to_bytes({}, format=FORMAT, version=1), "damaged"),
        "newer": (storage.to_bytes({}, format=FORMAT, version=99), "format 99"),
    }
    for name, (content, cause) in contents.items():
        (tmp_path / name).write_bytes(content)
        with pytest.raises(HybridTTSError, match=f"{name}: .*{cause}"):
            Voice.load(tmp_path / name)


def test_the_starter_voice_is_small_credited_and_has_no_recordings():
    info = json.loads(json.dumps(Voice.load().info()))
    assert STARTER_VOICE.stat().st_size < 5e6
    assert info["units"] == 0
    assert "CMU ARCTIC" in info["credit"]


def test_long_silent_ends_give_ordinary_pauses_and_the_right_units(small):
    for wav in (small / "wavs").iterdir():
        samples = np.pad(soundfile.read(wav)[0], (16000, 24000))
        soundfile.write(
            wav, samples + np.random.default_rng(0).normal(0, 2e-4, len(samples)), 16000
        )
    voice = Voice.build(small, replace(QUICK, inventory=InventorySettings()))
    text = " ".join(practice_sentences()[:2])
    for selection in (Hybrid(), Units()):
        speech = voice.say(text, selection=selection)
        assert max(b.start - a.end for a, b in pairwise(speech.words)) < 0.8
        speech.save(small / "said.wav")
        assert voice.align([Utterance("said", small / "said.wav", text)])
