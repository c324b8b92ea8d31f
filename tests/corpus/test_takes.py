"""Takes as they are recorded at home."""

import shutil

import numpy as np
import pytest
import soundfile
from scipy.signal import lfilter

from hybridtts import HybridTTSWarning, Voice
from hybridtts.building.inputs import read_inputs
from hybridtts.corpus import read_audio
from hybridtts.corpus.recordings import CorpusSettings
from hybridtts.voice import Recipe
from tests.corpora import TREES


def altered(corpus, folder, change):
    shutil.copytree(corpus, folder)
    for n, file in enumerate(sorted(folder.glob("wavs/*"))):
        samples, rate = soundfile.read(file)
        soundfile.write(file, change(n, samples), rate, "FLOAT", format="WAV")
    return folder


def takes(folder, **settings):
    inputs = read_inputs(folder, Recipe(corpus=CorpusSettings(**settings)))
    return [read_audio(item.audio).samples for item in inputs.corpus.utterances], inputs.findings


def levels_db(recordings):
    return np.array([20 * np.log10(samples.std()) for samples in recordings])


def with_hum(n, samples):
    return samples + 0.08 * samples.std() * np.sin(np.arange(len(samples)) * 2 * np.pi * 60 / 16000)


def test_a_clean_corpus_is_left_as_it_is(corpus):
    inputs = read_inputs(corpus, Recipe())
    assert all(corpus in item.audio.parents for item in inputs.corpus.utterances)
    assert not inputs.findings.notes and not inputs.findings.remarks


def test_levels_are_evened_unless_that_is_turned_off(corpus, tmp_path):
    folder = altered(corpus, tmp_path / "c", lambda n, samples: samples / 8 ** (n % 2))
    even, (mended, findings) = takes(corpus)[0], takes(folder)
    assert np.ptp(levels_db(mended) - levels_db(even)) < 4
    assert "corpus.even_levels=false" in findings.notes["synthetic_0002"]
    assert np.ptp(levels_db(takes(folder, even_levels=False)[0]) - levels_db(even)) > 17


def test_hum_is_removed_and_check_sums_that_up(corpus, tmp_path, cli):
    folder = altered(corpus, tmp_path / "c", with_hum)
    for clean, mended in zip(takes(corpus)[0], takes(folder)[0], strict=True):
        assert (clean - mended).std() < 0.015 * clean.std()
    assert not takes(folder, remove_hum=False)[1].notes
    (line,) = (line for line in cli("check", folder).out.splitlines() if "hum" in line)
    assert "29 more like it: mains hum at 60 Hz" in line


@pytest.mark.slow
def test_a_run_from_another_microphone_gives_no_units(corpus, tmp_path):
    def muffled(n, samples):
        return lfilter([0.2], [1, -0.95], samples) if 8 <= n < 16 else samples

    folder = altered(corpus, tmp_path / "c", muffled)
    assert takes(folder)[1].set_apart == {f"synthetic_{n:04}" for n in range(9, 17)}
    assert not takes(folder, set_apart=False)[1].remarks
    voice = Voice.build(folder, TREES)
    assert "synthetic_0009 to synthetic_0016 differ" in voice.info()["remarks"][0]
    assert not set(voice.inventory.utterance.tolist()) & set(range(8, 16))


def test_a_take_with_a_word_that_cannot_be_pronounced_is_left_out(small):
    table = small / "metadata.csv"
    _, *rest = table.read_text().splitlines()
    table.write_text("\n".join(["synthetic_0001|We said 你好 to him.", *rest]), encoding="utf-8")
    with pytest.warns(HybridTTSWarning, match="no pronunciation.*你"):
        inputs = read_inputs(small, Recipe())
    assert "no pronunciation" in inputs.findings.skipped["synthetic_0001"]
    assert len(inputs.corpus.utterances) == len(rest)
