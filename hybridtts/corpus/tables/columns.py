"""Finding the text and the speaker among a table's columns."""

import re
from collections import Counter

from hybridtts.audio.finding import AUDIO_SUFFIXES
from hybridtts.corpus.layouts.rows import Reading, Row
from hybridtts.corpus.tables.cells import DELIMITERS, PUNCTUATION, Table, key_shape
from hybridtts.corpus.tables.column_contents import (
    Rows,
    are_twins,
    filled_columns,
    guessed_speaker,
    guessed_texts,
)
from hybridtts.corpus.tables.headings import other_headings, speaker_heading, text_headings
from hybridtts.errors import require

_WIDEST = 32
# A spreadsheet that splits a table of bars at its commas fills up the shorter rows.
_FILLED_UP = re.compile(r"(?:[,;]{2,99}|(?<=[.?!])[,;])\s*$")


def read_rows(table: Table, reading: Reading) -> list[Row]:
    """A table's entries, without its title and header."""
    header, rows = _header_and_body(table, reading.text_column)
    width, texts = len(header), _named_texts(header, table.key_column)
    if not texts:
        rows, width = _regular(rows, table)
    if reading.text_column:
        texts = [_chosen(reading.text_column, header, width)]
    elif not texts:
        width, texts = _unheaded_texts(rows, width, header, table, reading.language)
    elif len(texts) > 1 and not are_twins(rows, texts[0], texts[1]):
        texts = texts[:1]
    if table.delimiter in PUNCTUATION and texts == [width - 1]:
        rows = [_with_tail_joined(cells, width, table.delimiter) for cells in rows]
    speaker = speaker_heading(header) if header else _unheaded_speaker(rows, width, texts, table)
    return [_row(cells, table, width, texts[:2], speaker) for cells in rows]


def _row(cells: list[str], table: Table, width: int, texts: list[int], speaker: int | None) -> Row:
    """Its text is the first of the columns `texts` that it has filled."""
    key = table.key(cells) or table.delimiter.join(cells)
    if any(cell.strip() for cell in cells[width:]):
        return Row(key, "", f"its row has too many cells; quote the {table.delimiter!r}")
    filled = filter(str.strip, (_FILLED_UP.sub("", cells[n]) for n in texts if n < len(cells)))
    name = cells[speaker] if speaker is not None and speaker < len(cells) else ""
    return Row(key, next(filled, ""), speaker=name.strip(DELIMITERS))


def _chosen(wanted: str, header: list[str], width: int) -> int:
    names = {str(n + 1): n for n in range(width)}
    names |= {cell.strip(): n for n, cell in enumerate(header)}
    require(wanted in names, f"corpus.text_column={wanted} is not among {', '.join(names)[:200]}")
    return names[wanted]


def _unheaded_texts(
    rows: Rows, width: int, header: list[str], table: Table, language: str | None
) -> tuple[int, list[int]]:
    open_columns = sorted(set(range(width)) - {table.key_column, *other_headings(header)})
    require(
        bool(open_columns) or not header,
        f"has no text column, only {', '.join(header)[:200]}; add one headed 'text'",
    )
    texts = guessed_texts(rows, filled_columns(rows, open_columns), language)
    # Some tables have a normalised column only in the rows that need it.
    if texts[0] == width - 1 and are_twins(rows, texts[0], width):
        return width + 1, [width, *texts]
    return width, texts


def _unheaded_speaker(rows: Rows, width: int, texts: list[int], table: Table) -> int | None:
    others = [n for n in range(width) if n not in (table.key_column, *texts)]
    is_piper = (table.delimiter, table.key_column, texts) == ("|", 0, [2])
    text = filled_columns(rows, texts).get(texts[0], [])
    return guessed_speaker(filled_columns(rows, others), text, is_piper)


def _header_and_body(table: Table, text_column: str | None) -> tuple[list[str], Rows]:
    def is_entry(cells: list[str]) -> bool:
        return table.is_audio(table.key(cells))

    def is_header(cells: list[str]) -> bool:
        has_known = _named_texts(cells, table.key_column) or other_headings(cells)
        return bool(has_known) or text_column in [cell.strip() for cell in cells]

    def shape(cells: list[str]) -> str:
        return key_shape(table.key(cells))

    rows = [cells for cells in table.rows() if not cells[0].startswith("#") or len(cells) > 1]
    first = next((index for index, cells in enumerate(rows) if is_entry(cells)), 0)
    header: list[str] = []
    # A title may hold a heading's word, but it comes before the headings.
    for index, cells in reversed(list(enumerate(rows[:first]))):
        if len(cells) > 1 and is_header(cells) and not _names_a_file(table.key(cells)):
            header, rows, first = cells, rows[index + 1 :], first - index - 1
            break
    # Rows above the first that has audio are titles, unless their keys look like the others.
    shapes = {shape(cells) for cells in rows[first : first + 100]}
    lacking = [c for c in rows[:first] if any(map(str.strip, c[1:])) and shape(c) in shapes]
    body = lacking + rows[first:]
    return header, [c for c in body if is_entry(c) or not (c == header or c[0].startswith("#"))]


def _names_a_file(key: str) -> bool:
    return any(map(str.isdigit, key)) or key.lower().endswith(AUDIO_SUFFIXES)


def _named_texts(header: list[str], key_column: int) -> list[int]:
    return [index for index in text_headings(header) if index != key_column]


def _regular(rows: Rows, table: Table) -> tuple[Rows, int]:
    """Rows in which punctuation no longer splits the text, and their usual width.

    People type `id,text` with no quotes, and `csv` alone would give them a part of each text.
    """
    after = table.key_column + 1
    entries = [cells for cells in rows if len(cells) > 1] or rows
    if table.delimiter in PUNCTUATION:
        seconds = [cells[after] for cells in entries if len(cells) > after]
        if seconds and all(cell.startswith(" ") for cell in seconds):
            # With a space after every delimiter, only the narrowest row shows the true width.
            return rows, min(map(len, entries))
        rows = [_with_prose_joined(cells, table) for cells in rows]
        entries = [cells for cells in rows if len(cells) > 1] or rows
    widths = Counter(map(len, entries))
    return rows, min(max(sorted(widths), key=widths.__getitem__), _WIDEST)


def _with_prose_joined(cells: list[str], table: Table) -> list[str]:
    """Rejoin cells split at a comma in prose: a space follows that, but not a delimiter."""
    groups: Rows = []
    for cell in cells:
        after_key = len(groups) == table.key_column + 1
        if groups and cell.startswith(" ") and not after_key and not table.is_audio(cell.strip()):
            groups[-1].append(cell)
        else:
            groups.append([cell])
    return [table.delimiter.join(group) for group in groups]


def _with_tail_joined(cells: list[str], width: int, delimiter: str) -> list[str]:
    if len(cells) <= width:
        return cells
    return [*cells[: width - 1], delimiter.join(cells[width - 1 :]).rstrip(delimiter)]
