"""Telling the text and the speaker from what a table's cells hold, where no heading says."""

import re
from collections import Counter
from collections.abc import Collection

from hybridtts.errors import require
from hybridtts.text.pronunciation.alphabets import script_of, scripts_of

Rows = list[list[str]]

_LEAST_SHARED_WORDS = 0.25
_MOST_WORDS_IN_A_NAME = 4
# Chinese, Japanese and Thai put no spaces between words, which are about two letters long.
_WORD = re.compile("[\u0e00-\u0e7f\u3040-\u30ff\u4e00-\u9fff]{1,2}|[^\\s\u3000-\u9fff]+")
_CURE = "head it 'text', or give its number as corpus.text_column"


def filled_columns(rows: Rows, columns: Collection[int]) -> dict[int, list[str]]:
    cells = {
        n: [row[n].strip() for row in rows if n < len(row) and row[n].strip()] for n in columns
    }
    return {n: column for n, column in cells.items() if column}


def guessed_texts(rows: Rows, filled: dict[int, list[str]], language: str | None) -> list[int]:
    """The wordiest columns, last first: of raw and normalised text, the later is the normalised."""
    require(bool(filled), f"cannot tell which column is the text; {_CURE}")
    alone = len(filled) == 1
    samples = ", ".join(repr(cells[0][:30]) for cells in filled.values())
    filled = {n: cells for n, cells in filled.items() if _may_be_text(cells, alone)}
    require(bool(filled), f"has no text column, only cells such as {samples}; if one is, {_CURE}")
    filled = {n: c for n, c in filled.items() if len(set(c)) > 1 or len(c) == 1} or filled
    filled = {n: c for n, c in filled.items() if any(map(str.isalpha, "".join(c)))} or filled
    # Latin letters prove nothing: they may be a translation, and the language only the default.
    native_scripts = scripts_of(language or "")
    filled = {n: c for n, c in filled.items() if _main_script(c) in native_scripts} or filled
    words = {n: _wordiness(cells) for n, cells in filled.items()}
    texts = [n for n in reversed(words) if words[n] >= 0.6 * max(words.values())]
    script = _main_script(filled[texts[0]])
    rivals = [n for n in words if n in texts or _main_script(filled[n]) not in (script, "")]
    rivals = [n for n in rivals if n in texts or not _repeats(filled[n])]
    shown = ", ".join(f"{n + 1} ({filled[n][0][:30]!r})" for n in rivals)
    require(
        all(are_twins(rows, texts[0], other) for other in rivals),
        f"cannot tell which column is the text, of {shown}; give the corpus's language, {_CURE}",
    )
    return texts


def guessed_speaker(filled: dict[int, list[str]], text: list[str], is_piper: bool) -> int | None:
    """A column of a few short names. Piper's tables have no other between the id and the text."""
    for index, cells in filled.items():
        is_expected = is_piper and _wordiness(text) >= 2 * _wordiness(cells)
        if _are_names(cells) and (is_expected or 3 * len(set(cells)) <= 2 * len(cells)):
            return index
    return None


def are_twins(rows: Rows, one: int, other: int) -> bool:
    """Whether two columns hold much the same words."""
    shared = total = 0
    for cells in rows:
        if max(one, other) < len(cells):
            first, second = (set(re.findall(r"\w+", cells[n].lower())) for n in (one, other))
            shared, total = shared + len(first & second), total + min(len(first), len(second))
    return one == other or shared > _LEAST_SHARED_WORDS * total


def _may_be_text(cells: list[str], alone: bool) -> bool:
    """Whether a column could be the text: it is neither names that repeat nor durations."""
    if all(re.fullmatch(r"[\d:]+(?:[.,]\d+)?", cell) for cell in cells):
        return alone and all(map(str.isdigit, cells))
    if not _are_names(cells) or any(cell[-1] in ".?!" for cell in cells):
        return True
    return 3 * len(set(cells)) > len(cells) if alone else not _repeats(cells)


def _are_names(cells: list[str]) -> bool:
    def is_name(cell: str) -> bool:
        words = _WORD.findall(cell)
        is_prose = len(words) > 1 and words[-1].islower()
        is_time = re.fullmatch(r"\d+[.,:]\d+", cell)
        return len(words) <= _MOST_WORDS_IN_A_NAME and not (is_prose or is_time)

    return all(map(is_name, cells))


def _repeats(cells: list[str]) -> bool:
    return len(set(cells)) <= 0.7 * len(cells)


def _wordiness(cells: list[str]) -> float:
    return sum(len(_WORD.findall(cell)) for cell in cells) / max(1, len(cells))


def _main_script(cells: list[str]) -> str:
    letters = Counter(map(script_of, filter(str.isalpha, "".join(cells[:200]))))
    return max(letters, key=letters.__getitem__, default="")
