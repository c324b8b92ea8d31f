import shutil

import pytest
from scipy.signal import resample_poly

from hybridtts.corpus import read_audio, read_corpus, read_labels, write_audio, write_hts_labels
from hybridtts.corpus.labels.label_files import Label


@pytest.fixture
def slt(data, tmp_path):
    """Its first eight utterances."""
    (tmp_path / "slt").mkdir()
    for item in read_corpus(data / "arctic_slt").utterances[:8]:
        shutil.copy(item.audio, tmp_path / "slt")
        shutil.copy(data / f"arctic_slt/labels/mono/{item.name}.lab", tmp_path)
        (tmp_path / f"slt/{item.name}.txt").write_text(item.text)
    return tmp_path / "slt"


def test_check_shows_the_layout_and_the_first_texts(slt, cli):
    assert cli("check", slt).out.startswith(
        "Layout: a text file for each recording.\n  arctic_a0001: 'Author of the danger trail"
    )


def test_labels_that_stop_in_speech_are_refused(slt, cli, tmp_path):
    path = tmp_path / "arctic_a0002.lab"
    end = read_labels(path)[-1].end - 0.7
    early = [own for own in read_labels(path) if own.end < end - 0.05]
    write_hts_labels(path, [*early, Label("pau", early[-1].end, end)])
    printed = cli("check", slt, f"corpus.labels={tmp_path}").out
    assert printed.count("there is speech with no label") == 1
    assert "Note on arctic_a0002" in printed


def test_a_narrow_band_recording_is_not_blamed_on_its_transcript(slt, cli):
    path = slt / "arctic_a0003.flac"
    write_audio(path, resample_poly(read_audio(path).samples, 1, 2), 8000)
    printed = cli("align", slt, "-o", "out").err
    assert "will not align; it was recorded at 8000 Hz" in printed
    assert "transcript" not in printed


def test_a_speakers_name_stays_text(tmp_path, cli, slt):
    rows = (
        f"{file.stem}|{'007' if n else '1_0'}|{file.with_suffix('.txt').read_text()}"
        for n, file in enumerate(sorted(slt.glob("*.flac")))
    )
    (slt / "metadata.csv").write_text("\n".join(rows))
    assert "007 (0.3 min), 1_0 (0.1 min)" in cli("check", slt, status=2).err
    assert "arctic_a0001 (1_0)" in cli("check", slt, "corpus.speaker=1_0").out
