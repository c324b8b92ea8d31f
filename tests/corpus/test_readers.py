from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hybridtts.corpus import read_audio, read_corpus, read_labels, write_audio
from hybridtts.errors import HybridTTSError
from hybridtts.text import HedQuestions, read_lexicon


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("table", ["a|Café, no", "id;text\r\na.wav;Café, no", 'a,"Café, no"'])
def test_tables_read_alike(tmp_path, table, encoding):
    write_audio(tmp_path / "a.wav", [0.0], 16000)
    (tmp_path / "metadata.csv").write_bytes(table.encode(encoding))
    assert [(u.name, u.text) for u in read_corpus(tmp_path).utterances] == [("a", "Café, no")]


@pytest.mark.parametrize("read", [read_audio, read_labels, read_lexicon, HedQuestions.read])
@given(content=st.binary())
def test_any_bytes_give_a_result_or_our_error(tmp_path_factory, read, content):
    path = tmp_path_factory.mktemp("bytes") / "file"
    path.write_bytes(content)
    with suppress(HybridTTSError):
        read(path)


def test_states_join_into_the_phone_file(data):
    states, phones = (
        read_labels(data / f"formats/hts/arctic_a0009_{kind}.lab") for kind in ("state", "phone")
    )
    assert [(x.name, x.end) for x in states] == [(x.name, x.end) for x in phones]


def test_short_and_utf16_textgrids_agree(data):
    short, long = (
        read_labels(data / f"formats/textgrid/mary{form}.TextGrid") for form in ("", "_longfile")
    )
    assert [x.name for x in short] == [x.name for x in long]
