import pytest

from hybridtts import HybridTTSError
from hybridtts.reporting.listening.sentences import read_sentences

TEXTS = ['"Café," she said, "now"', "Two."]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "content",
    [
        '0001\t"Café," she said, "now"\n0002\tTwo.\n00021\tOther.',
        '0002.WAV Two.\r\n\r\n0001.wav "Cafe\u0301," she said, "now"\r\n',
        '0001|"Café," she said, "now"\n0002|Two.',
        'id,text\n"0001","""Café,"" she said, ""now"""\n0002,Two.,',
        'Title\n0001;"Café," she said, "now"\n0002;Two.',
        '( 0001 "\\"Café,\\" she said, \\"now\\"" )\n( 0002 "Two." )',
        '"Café," she said, "now"\n\nTwo.\n',
    ],
)
def test_layouts(content, encoding, tmp_path):
    path = tmp_path / "text.txt"
    path.write_bytes(content.encode(encoding))
    assert list(read_sentences(path, ["0001", "0002"]).values()) == TEXTS


@pytest.mark.parametrize(
    ("content", "message"),
    [("a\tOne.", "no sentence for b"), ("a\tOne.\nb\tTwo.\na\tThree.", "two sentences for a")],
)
def test_missing_and_conflicting_text(content, message, tmp_path):
    path = tmp_path / "text.txt"
    path.write_text(content)
    with pytest.raises(HybridTTSError, match=rf"text\.txt: has {message}"):
        read_sentences(path, ["a", "b"])
