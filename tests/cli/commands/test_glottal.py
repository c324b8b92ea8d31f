import csv
import shutil

import numpy as np
import pytest
import soundfile

from hybridtts.corpus import Label, write_textgrid
from tests.signals import lf_vowel, noise


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def folder(tmp_path):
    """Two recordings of a pressed vowel, noise and a breathy vowel; one has labels."""
    (tmp_path / "in").mkdir()
    samples = np.concatenate([lf_vowel(44, 56, 1), noise(0.2, level=0.01), lf_vowel(64, 96, 6)])
    for name in ("=a,1", "b"):
        soundfile.write(tmp_path / f"in/{name}.wav", samples, 16000)
    phones = [Label("a", 0, 0.6), Label("s", 0.6, 0.8), Label("ə", 0.8, 1.4)]
    words = [Label("-ass", 0, 0.8), Label("a, then", 0.8, 1.4)]
    write_textgrid(tmp_path / "grids/=a,1.TextGrid", {"words": words, "phones": phones})
    return tmp_path / "in"


def test_a_folder_gives_a_row_a_cycle_and_a_row_a_voiced_phone(cli, folder, tmp_path):
    (folder / "broken.wav").write_bytes(b"RIFF")
    printed = cli("glottal", "in", "-o", "all.csv", "--labels", "grids")
    assert "from 2 of 3 recordings" in printed.out
    assert "broken" in printed.err and "b: no phones" in printed.err
    cycles, (pressed, breathy) = table(tmp_path / "all.csv"), table(tmp_path / "all.phones.csv")
    assert {row["file"] for row in cycles} == {"'=a,1", "b"}
    assert [(row["word"], row["phone"]) for row in (pressed, breathy)] == [
        ("'-ass", "a"),
        ("a, then", "ə"),
    ]
    for name in ("oq", "rd", "naq", "qoq", "h1_h2_db"):
        assert float(pressed[name]) < float(breathy[name])
    own = [row for row in cycles if row["file"] == "'=a,1"]
    own = [row for row in own if 0 <= float(row["time"]) - float(row["t0"]) / 2 < 0.6]
    trusted = [float(row["rd"]) for row in own if row["flag"] == "0"]
    assert float(pressed["rd"]) == pytest.approx(np.median(trusted))
    assert float(pressed["trusted"]) == pytest.approx(len(trusted) / len(own))


def test_labels_of_another_recording_are_named_and_not_used(cli, folder, tmp_path):
    (tmp_path / "grids/b.lab").write_text("0 0.5 a\n0.5 9 b\n")
    assert "ends at 9.00 s" in cli("glottal", "in", "-o", "all.csv", "--labels", "grids").err
    assert {row["file"] for row in table(tmp_path / "all.phones.csv")} == {"'=a,1"}
    assert "no label file" in cli("glottal", "in", "-o", "x.csv", "--labels", "in", status=2).err


def test_a_corpus_is_aligned_with_its_text(cli, data, tmp_path):
    (tmp_path / "in").mkdir()
    shutil.copy(data / "arctic_bdl/wav/arctic_a0005.flac", tmp_path / "in/a.flac")
    (tmp_path / "in/metadata.csv").write_text("a|Will we ever forget it.\n")
    assert "overwrite" in cli("glottal", "in", "-o", "in/metadata.csv", status=2).err
    cli("glottal", "in", "-o", "all.csv")
    phones = table(tmp_path / "all.phones.csv")
    assert [*dict.fromkeys(row["word"] for row in phones)][:4] == ["Will", "we", "ever", "forget"]
    assert "iː" in {row["phone"] for row in phones} and "f" not in {row["phone"] for row in phones}


def test_the_flow_and_its_fit_are_written_and_a_span_is_plotted(cli, folder, tmp_path):
    cli("glottal", "in/b.wav", "-ob.csv", "--audio", "out", "--plot", "b.png", "--span", 0.1, 0.2)
    flow, fit = (soundfile.read(tmp_path / f"out/b.{kind}.wav")[0] for kind in ("flow", "fit"))
    assert len(flow) == len(fit) == 22400
    assert np.corrcoef(flow[1000:8000], fit[1000:8000])[0, 1] > 0.97
    refusal = cli("glottal", "in/b.wav", "-oc.csv", "--plot", "c.png", "--span", 2, 3, status=2)
    assert "1.40 s" in refusal.err and not (tmp_path / "c.csv").exists()


@pytest.mark.parametrize("speaker", ["slt", "bdl"])
def test_a_continuum_rises_to_its_targets_at_one_level(cli, data, tmp_path, speaker):
    recording = data / f"arctic_{speaker}/wav/arctic_a0005.flac"
    cli("continuum", recording, "-o", "steps")
    shutil.copy(recording, tmp_path / "steps/own.flac")
    cli("glottal", "steps", "-o", "again.csv")
    rows, again = table(tmp_path / "steps/continuum.csv"), table(tmp_path / "again.csv")
    *steps, own = (
        np.median([float(row["rd"]) for row in again if (row["file"], row["flag"]) == (name, "0")])
        for name in [*"12345", "own"]
    )
    assert sorted(steps) == steps
    np.testing.assert_allclose(steps, own * np.geomspace(0.6, 1.6, 5), rtol=0.15)
    np.testing.assert_allclose([float(row["rd"]) for row in rows], steps, rtol=0.05)
    levels = [soundfile.read(tmp_path / "steps" / row["file"])[0].std() for row in rows]
    assert max(levels) / min(levels) < 1.01


def test_a_continuum_beyond_reach_is_refused_and_writes_nothing(cli, tmp_path):
    soundfile.write(tmp_path / "a.wav", lf_vowel(), 16000)
    error = cli("continuum", "a.wav", "-o", "steps", "--rd", 1, 9, "--steps", 2, status=2).err
    assert "a.wav" in error and "can take from 0." in error
    assert not list(tmp_path.glob("steps/*"))
