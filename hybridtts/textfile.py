"""Decoding the text files that users bring."""

import codecs
import re
import unicodedata
from os import PathLike
from pathlib import Path

from hybridtts.errors import HybridTTSError, require

__all__ = ["read_text"]

MAX_TEXT_MB = 64

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
    "utf-8": (codecs.BOM_UTF8,),
}
_ADVICE = "save it as UTF-8, or name its encoding (such as cp1252, cp1254 or cp1251)"


def read_text(path: str | PathLike[str], encoding: str | None = None) -> str:
    """A file's text, with composed accents and `\\n` line ends.

    A byte-order mark outranks `encoding`. A legacy code page is never guessed.
    """
    try:
        with Path(path).open("rb") as file:
            content = file.read(MAX_TEXT_MB * 2**20 + 1)
    except OSError as error:
        raise HybridTTSError(f"{path}: cannot read: {error.strerror or error}") from error
    require(len(content) <= MAX_TEXT_MB * 2**20, f"{path}: is over the limit of {MAX_TEXT_MB} MB")
    marked = next((name for name, marks in _MARKS.items() if content.startswith(marks)), None)
    chosen = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(chosen or "utf-8")
    except LookupError as error:
        raise HybridTTSError(f"{path}: unknown encoding {chosen!r}") from error
    except UnicodeError as error:
        require(not chosen, f"{path}: is not valid {chosen}; {_ADVICE}")
        text = _windows_text(content, path, getattr(error, "start", 0))
    require("\0" not in text, f"{path}: is not a text file")
    # Files joined end to end keep their marks; DOS tools leave an end-of-file character.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return unicodedata.normalize("NFC", re.sub(r"\r+\n|\r", "\n", text))


def _unmarked_utf16(content: bytes) -> str | None:
    even, odd = content[::2].count(0), content[1::2].count(0)
    if abs(even - odd) * 20 <= len(content):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _windows_text(content: bytes, path: str | PathLike[str], offset: int) -> str:
    """The text, if it is in Latin letters that Windows-1252 and -1254 read alike."""
    require(b"\0" not in content, f"{path}: is not a text file")
    western, turkish = (content.decode(page, "replace") for page in ("cp1252", "cp1254"))
    if western != turkish:
        for number, (one, other) in enumerate(
            zip(western.split("\n"), turkish.split("\n"), strict=True), 1
        ):
            require(
                one == other,
                f"{path}: line {number} is not UTF-8, and reads {one[:80]!r} in Windows-1252 "
                f"but {other[:80]!r} in Windows-1254; {_ADVICE}",
            )
    # Runs of high bytes are another alphabet; a lead and a trail byte are UTF-8 mixed in.
    doubtful = re.search(rb"[\xc0-\xff]{4}|[\xc2-\xc5][\x80-\xbf]|\xe2\x80", content)
    line = content.count(b"\n", 0, offset) + 1
    require(
        not doubtful and "\ufffd" not in western, f"{path}: line {line} is not UTF-8; {_ADVICE}"
    )
    return western
