"""Decoding the text files that users bring."""

import codecs
import re
import unicodedata
from os import PathLike
from pathlib import Path

from hybridtts.errors import HybridTTSError, require, warn
from hybridtts.runtime.code_pages import likely_encoding, looks_east_asian
from hybridtts.runtime.files import reading

MAX_TEXT_MB = 64

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_NOT_WINDOWS_LATIN = re.compile(
    rb"[\xc0-\xff]{4}"  # another alphabet
    rb"|[\xc2-\xc5][\x80-\xbf]|\xe2\x80"  # UTF-8 mixed in
    rb"|[A-Za-z][\x81-\x83\x86-\x89\xa1-\xac\xb1-\xb3\xb9\xbc-\xbf]+[a-z]"  # a sign in a word
)


def read_text(
    path: str | PathLike[str], encoding: str | None = None, limit_mb: int = MAX_TEXT_MB
) -> str:
    """A file's text, with composed accents and `\\n` line ends.

    A byte-order mark, or valid UTF-8, outranks `encoding`. A legacy code page is never guessed.
    """
    with reading(path), Path(path).open("rb") as file:
        return decoded(file.read(limit_mb * 2**20 + 1), path, encoding, limit_mb)


def decoded(
    content: bytes,
    path: str | PathLike[str],
    encoding: str | None = None,
    limit_mb: int = MAX_TEXT_MB,
) -> str:
    """The bytes of the file `path` as text, with composed accents and `\\n` line ends."""
    require(len(content) <= limit_mb * 2**20, f"{path}: is over the limit of {limit_mb} MB")
    require(not content.startswith(b"PK\3\4"), f"{path}: is a workbook or an archive, not text")
    require(not content.startswith(b"{\\rtf"), f"{path}: is rich text; save it as plain text")
    marked = next((name for name, marks in _MARKS.items() if content.startswith(marks)), None)
    chosen = marked or _unmarked_utf16(content) or (None if _is_utf8(content) else encoding)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError as error:
        raise HybridTTSError(f"{path}: unknown encoding {chosen!r}") from error
    except UnicodeError as error:
        require(not chosen, f"{path}: is not valid {chosen}; {_advice(content)}")
        text = _windows_text(content, path, getattr(error, "start", 0))
    require("\0" not in text, f"{path}: is not a text file")
    # Files joined end to end keep their marks; DOS tools leave an end-of-file character.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return unicodedata.normalize("NFC", re.sub(r"\r\r?\n|\r", "\n", text))


def _is_utf8(content: bytes) -> bool:
    """Whether it has more than ASCII, all of it valid: no code page's text is so by chance."""
    return not content.isascii() and content.decode(errors="ignore").encode() == content


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[::2].count(0), content[1::2].count(0)
    if abs(even - odd) * 20 <= len(content):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _windows_text(content: bytes, path: str | PathLike[str], offset: int) -> str:
    """The text, if it is in Latin letters that Windows-1252 and -1254 read alike."""
    require(b"\0" not in content, f"{path}: is not a text file")
    western, turkish = (content.decode(page, "replace") for page in ("cp1252", "cp1254"))
    line, advice = content.count(b"\n", 0, offset) + 1, _advice(content)
    is_foreign = looks_east_asian(content) or re.search(rb"[\xc0-\xff]{5}", content)
    require(not is_foreign, f"{path}: line {line} is not UTF-8; {advice}")
    if western != turkish:
        for number, (one, other) in enumerate(
            zip(western.split("\n"), turkish.split("\n"), strict=True), 1
        ):
            require(
                one == other,
                f"{path}: line {number} is not UTF-8, and reads {one[:80]!r} in Windows-1252 "
                f"but {other[:80]!r} in Windows-1254; {advice}",
            )
    doubtful = _NOT_WINDOWS_LATIN.search(content) or "\ufffd" in western
    require(not doubtful, f"{path}: line {line} is not UTF-8; {advice}")
    return western


def _advice(content: bytes) -> str:
    likely = likely_encoding(content)
    cure = "save it as UTF-8, or for a corpus's text name its encoding, as in corpus.encoding="
    if likely is None:
        return f"{cure}cp1254"
    line = next(line for line in content.splitlines() if not line.isascii())
    return f"it may be {likely}, as {line.decode(likely, 'replace')[:60]!r}; {cure}{likely}"


def read_lines(path: Path) -> dict[int, str]:
    """The lines that have words, each by its number among the lines that are not blank."""
    lines = {}
    filled = ((at, line) for at, line in enumerate(read_text(path).splitlines(), 1) if line.strip())
    for number, (at, line) in enumerate(filled, 1):
        if any(character.isalnum() for character in line):
            lines[number] = line
        else:
            warn(f"{path}, line {at}: nothing to say; skipped")
    require(len(lines) > 0, f"{path}: holds no text to say")
    return lines
