"""Whether takes say their texts. The recogniser has learnt none of these recordings."""

import shutil
from dataclasses import replace
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
import pytest
import soundfile

from hybridtts import HybridTTSError, HybridTTSWarning, Voice
from hybridtts.alignment.recogniser import best_classes
from hybridtts.alignment.verification import verified_sentences
from hybridtts.corpus import read_audio, read_corpus
from hybridtts.corpus.recordings import CorpusSettings, Findings
from hybridtts.text import FrontEnd

FORMATS = Path(__file__).parents[1] / "formats"


def kept(utterances, language="en-us", **settings):
    findings = Findings()
    names = {
        item.name
        for item in verified_sentences(
            utterances, FrontEnd(language), CorpusSettings(**settings), findings
        )
    }
    assert names ^ set(findings.skipped) == {item.name for item in utterances}
    return names


def slipped(utterances):
    texts = [item.text for item in utterances]
    return [replace(item, text=texts[n - 1]) for n, item in enumerate(utterances)]


@pytest.fixture(scope="module", params=["arctic_slt", "arctic_bdl", "kathleen", "ljspeech_8"])
def takes(request, data):
    utterances = read_corpus(data / request.param).utterances[-60:]
    return [item for item in utterances if len(item.text.split()) > 7][:6]


def test_true_texts_are_kept_and_slipped_ones_are_not(takes):
    assert len(kept(takes)) == len(takes)
    assert not kept(slipped(takes))
    assert len(kept(slipped(takes), verify=False)) == len(takes)
    with pytest.warns(HybridTTSWarning, match="slipped by a row"):
        assert kept([takes[0], *slipped(takes[1:])]) == {takes[0].name}


@pytest.mark.parametrize(
    "change",
    [
        lambda words: words[:-4],
        lambda words: words[4:],
        lambda words: words[:2] + words[6:],
        lambda words: [*words, "said my brother"],
        lambda words: ["Later that morning", *words],
        lambda words: [*words[:3], "very large green", *words[3:]],
    ],
)
def test_a_few_words_more_or_fewer_are_noticed(takes, change):
    assert not kept([replace(item, text=" ".join(change(item.text.split()))) for item in takes])


def test_noise_and_long_silence_lose_no_take(takes, tmp_path):
    noisy, chance = [], np.random.default_rng(0)
    for item in takes:
        speech = read_audio(item.audio, 16000).samples
        samples = np.pad(speech, 30000)
        samples += chance.normal(0, speech.std() / 6, len(samples))
        soundfile.write(path := tmp_path / f"{item.name}.wav", samples / 2, 16000)
        noisy.append(replace(item, audio=path))
    assert len(kept(noisy)) == len(takes)


@pytest.mark.filterwarnings("ignore:most recordings")
@pytest.mark.parametrize(
    ("path", "language"), [("turkish_common_voice/validated.tsv", "tr"), ("arctic_bdl", "letters")]
)
def test_other_languages_and_letters_are_verified(data, path, language):
    takes = read_corpus(data / path).utterances[-20:]
    assert len(kept(takes, language)) >= 19
    assert len(kept(slipped(takes), language)) <= 1


def test_a_slipped_table_is_refused_by_every_command(small, cli):
    rows = [f"{item.name}|{item.text}\n" for item in slipped(read_corpus(small).utterances)]
    (small / "metadata.csv").write_text("".join(rows))
    for command in (["check"], ["align", "-o", "out"], ["build", "-o", "a.voice"]):
        error = cli(*command, small, status=2).err
        assert "synthetic_0001.wav: will not align, since it does not say its text" in error


@pytest.mark.parametrize("version", [1, 2, 3])
def test_say_like_refuses_other_words_with_any_voice(data, version):
    voice = Voice.load(FORMATS / f"version_{version}.voice")
    take = read_corpus(data / "ljspeech_8").utterances[1]
    assert voice.say_like(take.text, take.audio).seconds == pytest.approx(1.9, abs=0.02)
    for text in ("Yes.", "in being", "Seven green bottles stood there."):
        with pytest.raises(HybridTTSError, match=f"{take.audio.name}.* does not say its text"):
            voice.say_like(text, take.audio)


def test_text_in_another_language_is_refused(small, cli):
    texts = ["Das ist nicht mein Haus.", "Wir fahren mit der Bahn.", "Sie hat die Tür geöffnet."]
    rows = (f"synthetic_000{n}|{text}\n" for n, text in enumerate(texts, 1))
    (small / "metadata.csv").write_text("".join(rows), encoding="utf-8")
    assert "set language=de" in cli("check", small, status=2).err


def test_check_says_which_of_two_folders_it_takes(small, cli):
    shutil.copytree(small / "wavs", small / "trimmed")
    choice = f"in {small / 'wavs'} and not their namesakes in {small / 'trimmed'}"
    assert choice in cli("check", small).out


@pytest.mark.parametrize("seed", range(5))
def test_the_best_path_is_the_best_of_all(seed):
    chain, scores = np.array([0, 1, 2, 0, 3, 0]), np.random.default_rng(seed).normal(size=(6, 4))

    def worth(places):
        later_pauses = len({3, 5} & {*places, 5})
        return scores[range(6), chain[list(places)]].sum() - 0.5 * later_pauses

    paths = [p for p in combinations_with_replacement(range(6), 6) if {1, 2, 4} <= set(p)]
    assert best_classes(scores, chain).tolist() == chain[list(max(paths, key=worth))].tolist()
