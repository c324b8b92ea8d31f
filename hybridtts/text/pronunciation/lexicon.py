"""The user's own pronunciations, from a list, a table or a speech recogniser's dictionary."""

import csv
import re
from collections import Counter
from contextlib import suppress
from os import PathLike
from typing import Any, NamedTuple

from hybridtts.errors import naming, require, warn
from hybridtts.runtime.textfile import read_text
from hybridtts.text.morphology.morphemes import MARKER
from hybridtts.text.pronunciation.readings import as_ipa, from_arpabet, is_arpabet, spells

MAX_LEXICON_MB = 16

_LONGEST_LINE = 1000
_SEPARATOR = re.compile(r"[\t=,;|]")
_COMMENT = re.compile(r'^\s*(?:#|;;).*|\s#\s.*|^"?sep=.?"?[,;\t]*$')  # the last is Excel's
_WORD_HEADING = re.compile(r"words?|spelling|graphemes?|orthography|headword|term", re.I)
_READING_HEADING = re.compile(r"pron\w*|ipa|reading|respelling|phon\w+|transcription|arpabet", re.I)
_PROBABILITY = re.compile(r"\d+[.,]\d+(?:e[-+]?\d+)?|\d+e[-+]?\d+|[01]", re.I)
_VARIANT = re.compile(r"(?<=.)\(\d{1,2}\)$")
_NOT_A_WORD = re.compile(r"<.*>|\[.*\]|!SIL", re.I)
_PLACE_IN_WORD = re.compile(r"_[BIES](?= |$)")  # Kaldi's
_LONGEST_PHONE = 4


class _Line(NamedTuple):
    number: int
    word: str
    reading: str
    probability: float


def read_lexicon(path: str | PathLike[str], encoding: str | None = None) -> dict[str, str]:
    """Read lines of a word, then its `/IPA/`, spaced phones, ARPAbet or a respelling.

    Phones come back as `/IPA/`. Of several for one word, the likeliest or else the first is kept.
    `#` starts a comment. `encoding` is that of a file that is not UTF-8.
    """
    lines = _lines(path, encoding)
    if not lines:
        warn(f"{path}: the lexicon holds no entry")
    is_phones = [as_ipa(line.reading, line.word) is not None for line in lines]
    bare = [line for line in lines if line.reading[0] not in "/[" and MARKER not in line.reading]
    # In a dictionary of phones, entries such as "a AH" and "no n o" are phones too.
    spaced = [line for line in bare if " " in line.reading and not spells(line.reading, line.word)]
    proven = sum(as_ipa(line.reading, line.word) is not None for line in spaced)
    is_dictionary = 2 * proven > len(spaced) and 2 * len(bare) > len(lines)
    is_arpa = 2 * sum(is_arpabet(line.reading.split()) for line in spaced) > len(spaced)
    in_capitals = is_dictionary and all(line.word == line.word.upper() for line in lines)

    entries: dict[str, _Line] = {}
    several: dict[str, None] = {}
    for line, has_phones in zip(lines, is_phones, strict=True):
        word, reading = line.word.lower() if in_capitals else line.word, line.reading
        if MARKER not in reading:
            ipa = as_ipa(reading, word) if has_phones else None
            ipa = ipa or (_dictionary_phones(reading, word, is_arpa) if is_dictionary else None)
            reading = f"/{ipa}/" if ipa and reading[0] not in "/[" else reading
        known = entries.setdefault(word, line._replace(reading=reading))
        if known.reading != reading:
            require(
                as_ipa(reading) is not None and as_ipa(known.reading) is not None,
                f"{path}: line {line.number}: {word!r} already has another pronunciation",
            )
            several[word] = None
            if line.probability > known.probability:
                entries[word] = line._replace(reading=reading)
    if several:
        warn(
            f"{path}: {len(several)} of its words, such as {next(iter(several))!r}, have several "
            "pronunciations; the likeliest or else the first is used"
        )
    return {word: line.reading for word, line in entries.items()}


def _dictionary_phones(reading: str, word: str, is_arpa: bool) -> str | None:
    units = reading.split()
    if is_arpa:
        with suppress(KeyError):
            return from_arpabet(units)
        return None
    is_short = max(map(len, units)) <= (_LONGEST_PHONE if len(units) > 1 else 2)
    return reading if is_short and not (reading.isupper() and spells(reading, word)) else None


def _lines(path: str | PathLike[str], encoding: str | None) -> list[_Line]:
    content = read_text(path, encoding, MAX_LEXICON_MB).replace("&nbsp;", " ")
    numbered = enumerate(content.split("\n"), 1)
    texts = {n: text for n, raw in numbered if (text := _COMMENT.sub("", raw).strip(" \t,;"))}
    separators = Counter(map(_separator, texts.values()))
    usual = next((mark for mark, count in separators.items() if 2 * count > len(texts)), "")
    first = next((n for n, text in texts.items() if _separator(text)), 0)
    is_short = first and len(texts[first]) <= _LONGEST_LINE
    if is_short and _headed_columns(_cells(texts[first], usual)):
        texts = {n: text for n, text in texts.items() if n >= first}  # titles are above it
    # In a table, a line of words with no separator is a title and not an entry.
    separated = sum(bool(_SEPARATOR.search(text)) for text in texts.values())
    is_table = separated >= max(2, len(texts) - 1)
    lines: list[_Line] = []
    columns: tuple[int, int] | None = None
    is_ipa = False
    for number, text in texts.items():
        with naming(f"{path}: line {number}"):
            is_title = is_table and not lines and not _SEPARATOR.search(text)
            require(
                not is_title or as_ipa(text.partition(" ")[2]) is not None,
                f"{text[:60]!r} lacks the other lines' separator; put # before a title",
            )
            cells = _cells(text, usual)
            if not lines and not columns and (columns := _headed_columns(cells)):
                is_ipa = cells[columns[1]].lower() == "ipa"
                continue
            if columns and len(cells) > max(columns):
                cells = [cells[n] for n in columns] if columns != (0, 1) or is_table else cells
            line = _entry(number, list(filter(None, cells)), text)
            if is_ipa and as_ipa(line.reading) is None:
                line = line._replace(reading=f"/{line.reading}/")
            lines += [] if _NOT_A_WORD.fullmatch(line.word) else [line]
    return lines


def _separator(text: str) -> str:
    found = _SEPARATOR.search(re.sub(r"(?<=/), (?=/)", "  ", text))
    return "\t" if "\t" in text else found[0] if found else ""


def _cells(text: str, usual: str) -> list[str]:
    """Split at the file's `usual` separator, or at the line's own if it lacks that."""
    require(len(text) <= _LONGEST_LINE, f"is over the limit of {_LONGEST_LINE} characters")
    if delimiter := _separator(text):
        delimiter = usual if usual and usual in text else delimiter
        quoting: Any = csv.QUOTE_NONE if text.count('"') % 2 else csv.QUOTE_MINIMAL
        (cells,) = csv.reader([text], delimiter=delimiter, skipinitialspace=True, quoting=quoting)
    else:
        cells = re.split(r"\s(?=[/\[])", text, maxsplit=1)
        cells = cells if len(cells) == 2 and MARKER not in text else text.split(maxsplit=1)
    return [" ".join(raw.split()).strip('"“”') for raw in cells]


def _headed_columns(cells: list[str]) -> tuple[int, int] | None:
    """Where the words and the readings are, if these cells are headings."""
    words, readings = (
        [n for n, cell in enumerate(cells) if heading.fullmatch(cell)]
        for heading in (_WORD_HEADING, _READING_HEADING)
    )
    return (words[0], readings[0]) if words and readings else None


def _entry(number: int, cells: list[str], text: str) -> _Line:
    if len(cells) == 2 and as_ipa(cells[0], cells[1]) and " " not in cells[1]:
        is_marked = cells[0][0] == "/" or " " in cells[0] or not as_ipa(cells[1])
        cells = cells[::-1] if is_marked and cells[1][0] != "/" else cells
    if len(cells) == 3 and MARKER in cells[1]:
        cells[1:] = [" ".join(cells[1:])]
    units, probabilities = " \t ".join(cells[1:]).split(" "), []
    while len(units) > 1 and (units[0] == "\t" or _PROBABILITY.fullmatch(units[0])):
        probabilities += [float(first.replace(",", "."))] if (first := units.pop(0)) != "\t" else []
    reading, *others = re.split(r" \t |(?<=/),? (?=/)", " ".join(units))
    require(
        any(map(str.isalnum, reading))
        and not re.match(r"[^/]*[=,;|] ?/", reading)
        and all(as_ipa(x) and as_ipa(reading) for x in others),
        f"expected a word, then its /IPA/, its phones or a respelling: {text[:60]!r}",
    )
    word = _VARIANT.sub("", cells[0])
    require(" " not in word, f"{word[:60]!r} is several words; give each a line of its own")
    return _Line(number, word, _PLACE_IN_WORD.sub("", reading), next(iter(probabilities), 0.0))
