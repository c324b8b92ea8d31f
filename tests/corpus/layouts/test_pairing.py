import csv
import io
import unicodedata
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybridtts import HybridTTSError
from hybridtts.corpus import Corpus, read_corpus
from hybridtts.corpus.layouts.pairing import read_untranscribed
from hybridtts.corpus.layouts.rows import Reading
from hybridtts.corpus.layouts.transcripts import read_transcript
from tests.damage import damaged

TEXTS = {"a1": "Well, it is a café; no?", "a2": 'He said "stop" to me', "a3": "It is over now."}
A, B, C = TEXTS.values()
QUOTED_B = '"He said ""stop"" to me"'
AUDIO = {f"wavs/{name}.wav": "" for name in TEXTS}


@pytest.fixture
def read(tmp_path):
    """Writes files, and gives the corpus's texts by name and the reasons for the rest."""

    def from_files(files, start=""):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_bytes(content.encode())
        corpus = read_corpus(tmp_path / start)
        return {u.name: u.text for u in corpus.utterances}, {
            s.name: s.reason for s in corpus.skipped
        }

    return from_files


TABLES = {
    "bare": f"a1|{A}\na2|{B}\na3|{C}",
    "normalised": f"a1|{A}|{A}\na2|{B}|\na3|It's over now.|{C}",
    "normalised in one row": f"a1|{A}\na2|{B}\na3|It's over now.|{C}",
    "speaker first": f"a1|Ann Lee of York|{A}\na2|Ann Lee of York|{B}\na3|Ann Lee of York|{C}",
    "speaker last": f"DUMMY/a1.wav|{A}|7\nDUMMY/a2.wav|{B}|7\nDUMMY/a3.wav|{C}|8",
    "header": f"client\tpath\tsentence_id\tsentence\tvotes\nx\ta1.mp3\tf\t{A}\t2\n"
    f"y\ta2.mp3\te\t{B}\t2\nz\ta3.mp3\td\t{C}\t3",
    "header repeated": f"id|text\na1|{A}\nid|text\na2|{B}\na3|{C}",
    "header unknown": f"Datei;Satz\na1;{A}\na2;{QUOTED_B}\na3;{C}",
    "header with two texts": f"id|text|normalized_text\na1|{A}|\na2|{B}|\na3|It's over now.|{C}",
    "title and blanks": f"My voice, take 2\n\nFile,Text\n,\na1,{A}\n\na2,{QUOTED_B}\na3,{C}\n,,",
    "title alone": f"My recordings\n# by me\na1\t{A}\na2\t{B}\n# later\tones\na3\t{C}",
    "spreadsheet": f'sep=;\r\nid;text;;\r\na1;"{A}";;\r\na2;{QUOTED_B};;\r\na3;{C};;\r\n',
    "commas unquoted": f"a1,{A}\na2,{B}\na3,{C}",
    "commas unquoted before a column": f"a1,{A},ann\na2,{B},bob\na3,{C},ann",
    "padded": f'a1, "{A}"\na2, {B}\na3, {C} ',
    "text first": f'"Well, it is\na café; no?",a1.wav\n{QUOTED_B},a2.wav\n{C},a3.wav',
    "tab in a cell": f'a1\t"Well,\tit is a café; no?"\na2\t{QUOTED_B}\na3\t{C}',
    "break in a cell": f'id\ttext\tn\na1\t"Well, it is\n\na café; no?"\t1\na2\t{B}\t2\na3\t{C}\t3',
    "windows paths": f"C:\\old\\wavs\\A1.WAV|{A}\n.\\wavs\\a2.wav|{B}\n/mnt/a3.flac|{C}",
    "kaldi": f"a1 {A}\na2 {B}\na3   {C}",
    "festvox": f'My prompts\n( a1 "{A}" )\n;; "x"\n(a2 "He said \\"stop\\" to me")\n( a3 “{C}” )',
}


@pytest.mark.parametrize("form", TABLES)
def test_every_form_of_table_reads_as_the_clean_one(read, form):
    assert read(AUDIO | {"metadata.csv": TABLES[form]}) == (TEXTS, {})


@pytest.mark.parametrize(
    ("place", "start"),
    [("etc/txt.done.data", ""), ("etc/txt.done.data", "etc/txt.done.data"), ("Script.TXT", "")],
)
def test_the_transcript_is_found_without_a_flag(read, place, start):
    files = AUDIO | {place: TABLES["festvox"], "README": "About a1.", "notes.txt": "Some notes"}
    assert read(files, start) == (TEXTS, {})


def test_a_corpus_is_found_inside_its_archives_folder(read):
    files = AUDIO | {"metadata.csv": TABLES["bare"]}
    assert read({f"Speech-1.1/{name}": text for name, text in files.items()}) == (TEXTS, {})


def test_text_beside_the_audio(read):
    files = {
        "a1.WAV": "",
        "a1.txt": f"\ufeff{A}\r\n",
        "x/a2.flac": "",
        "x/a2.mp3": "",
        "x/a2.lab": B,
    }
    files |= {"wav/p/a3.wav": "", "txt/p/a3.txt": f"0 46797 {C}", "._a1.WAV": ""}
    files |= {"a4.wav": "", "a4.lab": "0 50000 sil\n50000 90000 a\n"}
    assert read(files) == (TEXTS, {"a4.wav": "a4.lab holds labels, not text"})


def test_one_stray_text_does_not_hide_the_table(read):
    assert read(AUDIO | {"wavs/a1.txt": "retake this", "list.tsv": TABLES["header"]}) == (TEXTS, {})


def test_bare_quotes_do_not_swallow_rows(read):
    table = 'a1|"It begins|"It begins\nlost|and goes"|and goes"\na2|"Yes," I|"Yes," I\na3|so"|so"'
    assert read(AUDIO | {"metadata.csv": table}) == (
        {"a1": '"It begins', "a2": '"Yes," I', "a3": 'so"'},
        {"lost": "text without audio"},
    )


@pytest.mark.parametrize("second", ["a2", "a9", "7f3e"])
def test_bare_quotes_that_pair_up_like_csv_do_not_swallow_rows(read, second):
    texts, skipped = read(AUDIO | {"metadata.csv": f'a1|"It begins\n{second}|and ends"\na3|So'})
    assert texts["a1"] == '"It begins'
    assert second in texts | skipped


@pytest.mark.parametrize("text", ["One\n,;\ntwo", "One\ntwo|three"])
def test_a_line_in_a_quoted_cell_may_look_like_a_row(read, text):
    texts, _ = read(AUDIO | {"metadata.csv": f'a1|"{text}"\n|\na2|Four\na3|Five'})
    assert texts["a1"].split() == text.split()


def test_quotes_are_not_bare_where_the_names_have_them(read):
    texts, _ = read(AUDIO | {"metadata.csv": '"a1"|"One\na9|two"\n"a2"|"Three"'})
    assert texts["a1"].split() == ["One", "a9|two"]


def test_what_is_left_out_is_listed_with_its_reason(read):
    table = "a0|No sound\na1|One\na1|One\na2|Two\na2|Other\na3|\na5|Cut|off\na6|Six"
    files = {f"wavs/a{n}.wav": "" for n in range(1, 7)} | {"metadata.csv": table}
    assert read(files) == (
        {"a1": "One", "a6": "Six"},
        {
            "a0": "text without audio",
            "a repeat of a1": "duplicate id; it is used once",
            "a2": "duplicate id with different texts",
            "a3": "its text is empty",
            "a4": "audio without text",
            "a5": "its row has too many cells; quote the '|'",
        },
    )


def test_a_text_never_goes_to_another_speakers_recording(read):
    files = {"ann/1.wav": "", "ann/2.wav": "", "bob/1.wav": ""}
    table = "ann/1|Ann one\nbob/1|Bob one\nbob/2|Bob two\ncy/1|Cy one"
    texts, skipped = read(files | {"metadata.csv": table})
    assert texts == {"1": "Ann one", "1_2": "Bob one"}
    assert set(skipped) == {"bob/2", "cy/1", "2"}


@pytest.mark.parametrize(
    "table",
    [
        ",file,text\n0,1,One it is\n1,0,Zero it is",
        "0,1.wav,One it is\n1,0.wav,Zero it is",
        "0|1|One it is\n0|0|Zero it is",
    ],
)
def test_row_and_speaker_numbers_are_not_taken_for_names(read, table):
    texts, _ = read({"0.wav": "", "1.wav": "", "metadata.csv": table})
    assert texts == {"1": "One it is", "0": "Zero it is"}


def test_names_match_across_composed_and_decomposed_accents(read):
    files = {unicodedata.normalize("NFD", "çay, a=b.wav"): "", "metadata.csv": "çay, a=b|Tea"}
    assert list(read(files)[0].values()) == ["Tea"]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"metadata.csv": "a1|Hello"}, "holds no audio"),
        (AUDIO, "found no text .*such as 'a1'"),
        (
            AUDIO | {"metadata.csv": "a1|\na2| "},
            "metadata.csv: cannot tell which column is the text",
        ),
        (AUDIO | {"metadata.csv": "a1|One\na1|Two"}, r"no usable utterance \(a1: duplicate"),
        (
            AUDIO | {"metadata.csv": "a1|Good day|Guten Tag\na2|I see|Ach so"},
            "which column is the text",
        ),
        (AUDIO | {"metadata.csv": "a1|a2|Hello\na2|a1|Bye"}, "which column names the recordings"),
        (AUDIO | {"train.csv": "a1|One", "dev.csv": "a2|Two"}, "several transcripts"),
    ],
)
def test_ambiguity_and_emptiness_are_refused_by_name(read, files, cause):
    with pytest.raises(HybridTTSError, match=cause):
        read(files)


def test_audio_alone_is_listed_once_in_its_best_format(tmp_path):
    for name in ("a.mp3", "a.wav", "b.flac"):
        (tmp_path / name).touch()
    assert [u.audio.name for u in read_untranscribed(tmp_path).utterances] == ["a.wav", "b.flac"]


@pytest.mark.parametrize(
    ("total", "asked", "test_size"),
    [(1066, 40, 40), (100, 40, 10), (8, 40, 1), (1, 40, 0), (50, 0, 0)],
)
def test_the_test_split_is_the_last_utterances_and_at_most_a_tenth(total, asked, test_size):
    training, test = Corpus(Path(), tuple(range(total))).split(asked)
    assert (len(test), [*training, *test]) == (test_size, list(range(total)))


@settings(max_examples=150)
@given(
    texts=st.lists(st.text('xy ,;|\t\n"', max_size=12).map("z{}z".format), min_size=3, max_size=3),
    delimiter=st.sampled_from(",;|\t"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    order=st.permutations(range(3)),
)
def test_what_the_csv_module_writes_comes_back(tmp_path_factory, texts, delimiter, quoting, order):
    rows = [("id", "text", "age"), *zip(TEXTS, texts, "789", strict=True)]
    table, path = io.StringIO(), tmp_path_factory.getbasetemp() / "written.csv"
    csv.writer(table, delimiter=delimiter, quoting=quoting).writerows(
        [row[n] for n in order] for row in rows
    )
    path.write_bytes(table.getvalue().encode())
    read = read_transcript(path, TEXTS.__contains__, Reading())
    found = [(row.key, row.text.split()) for row in read]
    assert found == [(key, text.split()) for key, text, _ in rows[1:]]


@settings(max_examples=300)
@given(content=damaged(*TABLES.values()))
def test_any_transcript_gives_texts_or_our_error(tmp_path_factory, content):
    folder = tmp_path_factory.getbasetemp() / "damaged"
    folder.mkdir(exist_ok=True)
    for name in TEXTS:
        (folder / f"{name}.wav").touch()
    (folder / "metadata.csv").write_bytes(content)
    with suppress(HybridTTSError):
        assert all(u.name in TEXTS and u.text for u in read_corpus(folder).utterances)


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("arctic_slt", 1066, "Author of the danger trail, Philip Steels, etc."),
        ("ljspeech_8", 8, "Printing, in the only sense"),
        ("turkish_common_voice", 80, "Profesöre göre, sürecin aşamalı olması gerekiyor."),
    ],
)
def test_real_corpora(data, name, count, first):
    corpus = read_corpus(data / name)
    assert (len(corpus.utterances), corpus.skipped) == (count, ())
    assert corpus.utterances[0].text.startswith(first)
