"""The user's own pronunciations."""

import csv
import re
from os import PathLike

from hybridtts.errors import naming, require
from hybridtts.runtime.textfile import read_text
from hybridtts.text.morphology.morphemes import MARKER

MAX_LEXICON_MB = 16

_LONGEST_LINE = 1000
_SEPARATOR = re.compile(r"[\t=,;|]")
_COMMENT = re.compile(r"^\s*(?:#|;;).*|\s#\s.*")
_HEADER = re.compile(
    r"(?:words?|spelling|graphemes?) (?:pronunciations?|ipa|reading|respelling|phon\w+)", re.I
)
_ARPABET_VOWEL = "(?:A[AEHOWXY]|E[HRY]|I[HY]|O[WY]|U[HW])[012]?"
_ARPABET_PHONE = f"(?:{_ARPABET_VOWEL}|[CDHJSTZ]H|NG|[BDFGKLMNPRSTVWYZ])"
_ARPABET = re.compile(rf"(?=.*\b{_ARPABET_VOWEL}\b){_ARPABET_PHONE}(?: {_ARPABET_PHONE})+")
_IPA_ONLY = re.compile("[\u0250-\u02bb\u02c8\u02cc\u02d0ᵻ]")


def read_lexicon(path: str | PathLike[str]) -> dict[str, str]:
    """Read lines of a word, then its `/IPA/` or a respelling. `#` starts a comment."""
    numbered = enumerate(read_text(path, limit_mb=MAX_LEXICON_MB).split("\n"), 1)
    lines = {n: line for n, raw in numbered if (line := _COMMENT.sub("", raw).strip(" \t,;"))}
    # In a table, a line of words with no separator is a title and not an entry.
    is_table = sum(bool(_SEPARATOR.search(line)) for line in lines.values()) >= max(
        2, len(lines) - 1
    )
    entries: dict[str, str] = {}
    for number, line in lines.items():
        with naming(f"{path}: line {number}"):
            is_title = is_table and not entries and not _SEPARATOR.search(line)
            require(
                not is_title or as_ipa(line.partition(" ")[2]) is not None,
                f"{line[:60]!r} lacks the other lines' separator; put # before a title",
            )
            word, reading = _entry(line)
            if entries or not _HEADER.fullmatch(f"{word} {reading}"):
                known = entries.setdefault(word, reading)
                require(known == reading, f"{word!r} already has another pronunciation")
    return entries


def _entry(line: str) -> tuple[str, str]:
    require(len(line) <= _LONGEST_LINE, f"is over the limit of {_LONGEST_LINE} characters")
    if separator := _SEPARATOR.search(line):
        cells = next(csv.reader([line], delimiter=separator[0], skipinitialspace=True))
    else:
        cells = re.split(r"\s(?=[/\[])", line, maxsplit=1)
        cells = cells if len(cells) == 2 and MARKER not in line else line.split(maxsplit=1)
    cells = [cell for raw in cells if (cell := " ".join(raw.split()).strip('"“”'))]
    if len(cells) == 3 and MARKER in cells[1]:
        cells[1:] = [" ".join(cells[1:])]
    require(
        len(cells) == 2 and any(map(str.isalnum, cells[1])),
        f"expected a word, then its /IPA/ or a respelling: {line[:60]!r}",
    )
    word, reading = cells
    require(" " not in word, f"{word[:60]!r} is several words; give each a line of its own")
    require(
        not _ARPABET.fullmatch(reading.upper()) or (reading.islower() and reading.count(" ") < 2),
        f"{reading[:60]!r} is ARPAbet; write /IPA/ or a respelling",
    )
    return word, reading


def as_ipa(reading: str) -> str | None:
    """The IPA in an entry, or None if it is a respelling."""
    if reading[:1] + reading[-1:] in ("//", "[]") or _IPA_ONLY.search(reading):
        return reading.strip("/[] ")
    return None
