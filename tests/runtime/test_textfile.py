import unicodedata

import pytest

from hybridtts import HybridTTSError
from hybridtts.runtime.textfile import read_text

WESTERN, TURKISH, RUSSIAN = "“Café” – naïve\nseñor’s £5\n", "Işık\ndoğru İzmir\n", "Она завела\n"


@pytest.fixture
def read(tmp_path):
    def through_a_file(content, *arguments):
        (tmp_path / "t.txt").write_bytes(content)
        return read_text(tmp_path / "t.txt", *arguments)

    return through_a_file


@pytest.mark.parametrize("text", [WESTERN, TURKISH, RUSSIAN])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_reads_alike_whatever_its_line_ends_and_accents(read, text, encoding):
    for line_end in ("\r\n", "\r", "\r\r\n"):
        assert (
            read(unicodedata.normalize("NFD", text).replace("\n", line_end).encode(encoding))
            == text
        )


def test_a_code_page_is_read_when_it_is_plain_or_named(read):
    assert read(WESTERN.encode("cp1252")) == WESTERN
    assert read(TURKISH.encode("cp1254"), "cp1254") == TURKISH
    assert read(TURKISH.encode(), "cp1254") == TURKISH


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (TURKISH.encode("cp1254"), "line 1 .*'Iþýk' in Windows-1252 but 'Işık' in Windows-1254"),
        (RUSSIAN.encode("cp1251"), "not UTF-8"),
        ("ok\nmały".encode("cp1250"), "line 2 is not UTF-8"),
        ("café\n".encode() + "café".encode("cp1252"), "line 2 is not UTF-8"),
        (WESTERN.encode("utf-16")[:-1], "not valid utf-16"),
        (b"PK\3\4\x14\0", "workbook"),
        (rb"{\rtf1\ansi Hello}", "rich text"),
        (bytes(100), "not a text file"),
    ],
)
def test_doubt_is_named_and_never_guessed(read, content, cause):
    with pytest.raises(HybridTTSError, match=rf"t\.txt: .*{cause}"):
        read(content)


def test_an_unknown_encoding_is_named(read):
    with pytest.raises(HybridTTSError, match="unknown encoding 'turkish'"):
        read(b"a", "turkish")


@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("a1|你好，世界。", "gbk"),
        ("a1|OK是", "gbk"),
        ("a1|가자", "cp949"),
        ("a1|그는 괜찮은 것 같았다.", "cp949"),
        ("a1|今日は天気がいいです。", "cp932"),
        (RUSSIAN, "cp1251"),
        ("Καλημέρα σας", "cp1253"),
    ],
)
def test_the_likely_code_page_is_suggested(read, text, page):
    with pytest.raises(HybridTTSError, match=f"may be {page}, as '{text.strip()}'.*={page}$"):
        read(text.encode(page))
    assert read(text.encode(page), page) == text


@pytest.mark.parametrize("text", ["informação", "«É verdade», disse.", "größer", "créé", "¿Él?"])
def test_accents_side_by_side_are_not_east_asian(read, text):
    assert read(text.encode("cp1252")) == text
