"""Finding the text among a table's columns, by its header or by what the cells hold."""

import re
from collections import Counter
from dataclasses import dataclass

from hybridtts.corpus.tables import PUNCTUATION, Table, key_shape
from hybridtts.errors import require

Rows = list[list[str]]

# From the most wanted to the least.
_TEXT_HEADERS = [
    re.compile(pattern)
    for pattern in (
        r"normali[sz]ed(text|transcript|transcription|sentence)?|(text|transcript)normali[sz]ed",
        "sentences?", "texts?", "transcripts?|transcriptions?", "prompts?", "utterance", "words",
    )
]  # fmt: skip
_WIDEST = 32
_LEAST_SHARED_WORDS = 0.25


@dataclass(frozen=True)
class Columns:
    """A table's rows without its title and header. The first filled of `texts` is a row's text."""

    rows: Rows
    width: int
    texts: list[int]


def choose_columns(table: Table) -> Columns:
    header, rows = _header_and_body(table)
    width, texts = len(header), _named_texts(header, table.key_column)
    if not texts:
        rows, width = _regular(rows, table)
        width, texts = _guessed_texts(rows, width, table)
    elif len(texts) > 1 and not _are_twins(rows, texts[0], texts[1]):
        texts = texts[:1]
    if table.delimiter in PUNCTUATION and texts == [width - 1]:
        rows = [_with_tail_joined(cells, width, table.delimiter) for cells in rows]
    return Columns(rows, width, texts[:2])


def _header_and_body(table: Table) -> tuple[list[str], Rows]:
    def is_entry(cells: list[str]) -> bool:
        return table.is_audio(table.key(cells))

    def shape(cells: list[str]) -> str:
        return key_shape(table.key(cells))

    rows = [cells for cells in table.rows() if not cells[0].startswith("#") or len(cells) > 1]
    first = next((index for index, cells in enumerate(rows) if is_entry(cells)), 0)
    header: list[str] = []
    for index, cells in enumerate(rows[:first]):
        if len(cells) > 1 and _named_texts(cells, table.key_column):
            header, rows, first = cells, rows[index + 1 :], first - index - 1
            break
    # Rows above the first that has audio are titles, unless their keys look like the others.
    shapes = {shape(cells) for cells in rows[first : first + 100]}
    lacking = [c for c in rows[:first] if any(map(str.strip, c[1:])) and shape(c) in shapes]
    body = lacking + rows[first:]
    return header, [c for c in body if is_entry(c) or not (c == header or c[0].startswith("#"))]


def _named_texts(header: list[str], key_column: int) -> list[int]:
    names = [re.sub("[^a-z]", "", cell.lower()) for cell in header]
    return [
        index
        for pattern in _TEXT_HEADERS
        for index, name in enumerate(names)
        if index != key_column and pattern.fullmatch(name)
    ]


def _regular(rows: Rows, table: Table) -> tuple[Rows, int]:
    """Rows in which punctuation no longer splits the text, and their usual width."""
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
    """In prose a space follows the comma; between cells none does."""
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


def _guessed_texts(rows: Rows, width: int, table: Table) -> tuple[int, list[int]]:
    """The wordiest column. Of raw and normalised text, the later is the normalised."""
    filled = {
        index: [cells[index] for cells in rows if index < len(cells) and cells[index].strip()]
        for index in range(width)
        if index != table.key_column
    }
    filled = {index: cells for index, cells in filled.items() if cells}
    # A column of speakers or of numbers is the text only if there is nothing else.
    filled = {n: c for n, c in filled.items() if len(set(c)) > 1 or len(c) == 1} or filled
    filled = {n: c for n, c in filled.items() if any(map(str.isalpha, "".join(c)))} or filled
    wordiness = {n: sum(len(cell.split()) for cell in c) / len(c) for n, c in filled.items()}
    texts = [n for n in reversed(wordiness) if wordiness[n] >= 0.6 * max(wordiness.values())]
    require(
        bool(texts) and all(_are_twins(rows, texts[0], other) for other in texts[1:]),
        "cannot tell which column is the text; head it 'text'",
    )
    # Some tables have a normalised column only in the rows that need it.
    if texts[0] == width - 1 and _are_twins(rows, texts[0], width):
        return width + 1, [width, *texts]
    return width, texts


def _are_twins(rows: Rows, one: int, other: int) -> bool:
    """Whether two columns hold much the same words."""
    shared = total = 0
    for cells in rows:
        if max(one, other) < len(cells):
            first, second = (set(re.findall(r"\w+", cells[n].lower())) for n in (one, other))
            shared, total = shared + len(first & second), total + min(len(first), len(second))
    return shared > _LEAST_SHARED_WORDS * total
