import numpy as np
import pytest
import soundfile

from hybridtts import HybridTTSError
from hybridtts.corpus.recordings import CorpusSettings
from hybridtts.evaluation.matching import files_by_name, match_sentences, recordings_of

LINES = "One, at last.\n\n2 cats sat.\nThree.\n"


def folder_of(path, names):
    for name in names.split():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path / (name if "." in name else f"{name}.wav"), np.zeros(8), 16000)
    return path


def matched(tmp_path, text, *names):
    (tmp_path / "text").write_text(text)
    folders = [folder_of(tmp_path / f"system{n}", own) for n, own in enumerate(names)]
    return match_sentences(folders, tmp_path / "text", CorpusSettings())


def said(sentences):
    return {file.stem: sentences.texts.get(name) for name, file in sentences.files[0].items()}


@pytest.mark.parametrize(
    "names",
    ["0001 0002 0003", "1 2 3", "0 1 2", "s9 s10 s11", "b_0434 b_0435 b_0436", "9981 10407 12000"],
)
def test_a_full_set_of_numbered_files_says_the_lines_in_order(tmp_path, names):
    expected = dict(zip(names.split(), ["One, at last.", "2 cats sat.", "Three."], strict=True))
    assert said(matched(tmp_path, LINES, names)) == expected


def test_a_missing_or_stray_file_shifts_no_other(tmp_path):
    found = said(matched(tmp_path, LINES, "0001 0003 0007 noise"))
    assert found == {"0001": "One, at last.", "0003": "Three.", "0007": None, "noise": None}


@pytest.mark.parametrize("names", ["0 1", "3 4", "9981 10407", "one two three", "1 01 2"])
def test_files_that_could_say_any_line_are_refused(tmp_path, names):
    with pytest.raises(HybridTTSError, match="system0: cannot tell which of the 3 lines"):
        matched(tmp_path, LINES, names)


@pytest.mark.parametrize(
    "table",
    [
        "b|Two, too.\na|One.\n",
        "file\ttext\nb.wav\tTwo, too.\na.wav\tOne.\n",
        '( b "Two, too." )\n( a "One." )\n',
    ],
)
def test_a_table_names_its_files(tmp_path, table):
    sentences = matched(tmp_path, table, "a b", "audio/A.flac")
    assert said(sentences) == {"a": "One.", "b": "Two, too."}
    assert [sentences.texts[name] for name in sentences.files[1]] == ["One."]


@pytest.mark.parametrize(
    "text",
    [
        "a1|One.\na2|Two.",
        "a1,One.\na2,Two.",
        "1. One.\n2. Two.",
        "0001.wav\n0002.wav",
        "0001|\n0002|Two.",
    ],
)
def test_names_and_numbers_never_pass_for_spoken_words(tmp_path, text):
    with pytest.raises(HybridTTSError, match="text: "):
        matched(tmp_path, text, "0001 0002")


def test_a_recording_goes_with_its_sentence_however_a_folder_counts(tmp_path):
    sentences = matched(tmp_path, LINES, "0 1 2", "1 2 3")
    twins = recordings_of(sentences, files_by_name(folder_of(tmp_path / "speaker", "1 2 3")))
    assert [twins[name].stem for name in sentences.files[0]] == ["1", "2", "3"]


def test_namesakes_are_told_apart_by_their_folders_or_refused(tmp_path):
    assert list(files_by_name(folder_of(tmp_path, "ann/1 bob/1 bob/2"))) == ["ann/1", "bob/1", "2"]
    with pytest.raises(HybridTTSError, match=r"2\.wav: has the same name as .*2\.flac"):
        files_by_name(folder_of(tmp_path, "bob/2.flac"))
