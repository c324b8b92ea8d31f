"""Transcript files: Festvox prompts, and tables with or without a header."""

import csv
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from hybridtts.errors import require
from hybridtts.textfile import read_text

_PROMPT = re.compile(r'\(\s*([^\s"]+)\s*"(.*)"\s*\)')
_DELIMITERS = "|\t;, "
_PROBED_LINES = 200
# From the most wanted to the least.
_TEXT_HEADERS = (
    "normalizedtext", "normalizedtranscription", "normalizedtranscript", "sentence", "text",
    "transcript", "transcription", "prompt", "utterance", "words",
)  # fmt: skip


class Row(NamedTuple):
    """A line of a transcript: the recording it names and its text, or why it has none."""

    key: str
    text: str
    fault: str = ""


def read_transcript(path: Path, encoding: str | None, is_audio: Callable[[str], bool]) -> list[Row]:
    """The file's rows. Its delimiter and columns are those under which `is_audio` finds most."""
    lines = [line for line in read_text(path, encoding).split("\n") if line.strip(_DELIMITERS)]
    probe = lines[:: 1 + len(lines) // _PROBED_LINES]
    if any(_PROMPT.fullmatch(line.strip()) for line in probe):
        return [_prompt(line.strip()) for line in lines if not line.startswith((";", "#"))]

    def found(layout: tuple[str, int]) -> int:
        delimiter, column = layout
        rows = (_cells(line, delimiter) for line in probe)
        return sum(len(row) > max(column, 1) and is_audio(row[column].strip()) for row in rows)

    layouts = [(delimiter, column) for delimiter in _DELIMITERS[:-1] for column in range(8)]
    delimiter, column = layout = max([*layouts, (" ", 0)], key=found)
    if not found(layout):
        return []
    rows = [_cells(line, delimiter) for line in _join_quoted(lines, delimiter, column, is_audio)]
    return _table(rows, delimiter, column, is_audio, path)


def _prompt(line: str) -> Row:
    if match := _PROMPT.fullmatch(line):
        return Row(match[1], re.sub(r'\\(["\\])', r"\1", match[2]))
    return Row((line.strip("( ").split() or [line])[0], "", 'its line is not ( name "text" )')


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split(maxsplit=1)
    # LJSpeech and Common Voice leave quotes bare, so they count only where they are valid CSV.
    if '"' in line and (delimiter in ",;" or line.startswith('"') or '""' in line):
        try:
            return next(csv.reader([line], delimiter=delimiter, strict=True, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(delimiter)


def _join_quoted(
    lines: list[str], delimiter: str, column: int, is_audio: Callable[[str], bool]
) -> list[str]:
    """Mend the rows that a line break inside a quoted cell has split."""
    joined: list[list[str]] = []
    is_open = False
    for line in lines:
        odd = line.count('"') % 2 == 1
        cells = line.split(delimiter)
        starts_row = len(cells) > 1 and (
            delimiter in "|\t" or any(is_audio(cell.strip('" ')) for cell in cells[: column + 1])
        )
        if is_open and not starts_row:
            joined[-1].append(line)
            is_open = not odd
        else:
            joined.append([line])
            is_open = odd and f'{delimiter}"' in line
    return [" ".join(parts) for parts in joined]


def _table(
    rows: list[list[str]], delimiter: str, column: int, is_audio: Callable[[str], bool], path: Path
) -> list[Row]:
    def key(row: list[str]) -> str:
        return row[column].strip() if column < len(row) else ""

    first = next((index for index, row in enumerate(rows) if is_audio(key(row))), 0)
    width, text_column = 0, None
    for index, row in enumerate(rows[:first]):
        names = [re.sub("[^a-z]", "", cell.lower()) for cell in row]
        named = [names.index(n) for n in _TEXT_HEADERS if n in names and names.index(n) != column]
        if named and len(row) > 1:
            rows, width, text_column = rows[index + 1 :], len(row), named[0]
            break
    if text_column is None:
        narrowest = min(len(row) for row in rows[first:] if len(row) > 1 or row is rows[first])
        width, text_column = _guess_text_column(rows[first:], delimiter, column, narrowest)
    require(text_column >= 0, f"{path}: cannot tell which column is the text; head it 'text'")

    table = []
    for row in rows:
        if len(row) > width and text_column == width - 1 and delimiter in ",;":
            row = [*row[:text_column], delimiter.join(row[text_column:]).rstrip(delimiter)]
        if delimiter in ",;" and any(cell.strip() for cell in row[width:]):
            table.append(Row(key(row), "", f"its row has too many cells; quote the {delimiter!r}"))
        elif len(row) == 2 and text_column == 2 and column == 0 and delimiter == "|":
            table.append(Row(key(row), row[1]))
        elif text := "".join(row[text_column : text_column + 1]):
            table.append(Row(key(row), text))
        else:
            # An empty normalised column stands for the raw text before it.
            is_ljspeech = delimiter == "|" and len(row) == 3 and text_column == 2
            raw = row[1] if is_ljspeech and " " in row[1].strip() else ""
            table.append(Row(key(row) or delimiter.join(row), raw))
    return table


def _guess_text_column(
    rows: list[list[str]], delimiter: str, column: int, narrowest: int
) -> tuple[int, int]:
    """The width of a table without a header, and its wordiest column (-1 if it has none)."""
    # Unquoted commas in the text add cells, so there the narrowest row shows the true width.
    width = narrowest if delimiter in ",;" else min(max(map(len, rows)), 32)
    if delimiter == "," and all(cell[:1] == " " for row in rows for cell in row[column + 2 :]):
        width = min(width, column + 2) if column == 0 else width
    wordiness = {}
    for index in set(range(width)) - {column}:
        cells = [row[index] for row in rows if index < len(row) and row[index].strip()]
        if any(letter.isalpha() for cell in cells for letter in cell):
            wordiness[index] = sum(len(cell.split()) for cell in cells) / len(cells)
    # Of raw and normalised text, which are about as long, the later is the normalised.
    wordy = [i for i, words in wordiness.items() if words >= 0.75 * max(wordiness.values())]
    return width, max(wordy, default=-1)
