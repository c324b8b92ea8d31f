"""Splitting a transcript into cells, guided by the names of the recordings."""

import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

from hybridtts.errors import require

DELIMITERS = "|\t;, "
# Prose has these too, so a careless writer leaves them unquoted in the text.
PUNCTUATION = ",;"

_KEY_COLUMNS = 8
_KEY_HEADER = re.compile("file|path|audio|wav|clip", re.IGNORECASE)
_LINES_IN_A_CELL = 50


@dataclass(frozen=True)
class Table:
    """Lines, the delimiter of their cells, and the column that names the recordings."""

    lines: list[str]
    delimiter: str
    key_column: int
    is_audio: Callable[[str], bool]

    @classmethod
    def detect(
        cls, lines: list[str], probe: list[str], is_audio: Callable[[str], bool]
    ) -> "Table | None":
        """The reading under which the `probe` lines name most recordings, if any names one."""
        found: dict[tuple[str, int], list[str]] = defaultdict(list)
        for delimiter in DELIMITERS:
            for cells in (_cells(row, delimiter) for row in _records(probe, delimiter) or probe):
                keys = cells[: 1 if delimiter == " " else _KEY_COLUMNS] if len(cells) > 1 else []
                for column, key in enumerate(map(str.strip, keys)):
                    if is_audio(key):
                        found[delimiter, column].append(key)
        if not found:
            return None
        most = max(len(set(keys)) for keys in found.values())
        best = [layout for layout, keys in found.items() if len(set(keys)) == most]
        delimiter = best[0][0]
        rivals = {column: found[own, column] for own, column in best if own == delimiter}
        return cls(lines, delimiter, _key_column(rivals, _cells(lines[0], delimiter)), is_audio)

    def key(self, cells: list[str]) -> str:
        return cells[self.key_column].strip() if self.key_column < len(cells) else ""

    def rows(self) -> Iterator[list[str]]:
        if records := _records(self.lines, self.delimiter):
            yield from (_cells(record, self.delimiter) for record in records)
            return
        start = 0
        while start < len(self.lines):
            end = self._end_of_row(start)
            yield _cells("\n".join(self.lines[start:end]), self.delimiter)
            start = end

    def _end_of_row(self, start: int) -> int:
        """A quoted cell may hold line breaks, but a bare quote must not swallow the next row."""
        row = self.lines[start]
        if self.delimiter == " " or row.count('"') % 2 == 0:
            return start + 1
        has_key = self.key_column == 0 or self._starts_row(row)
        for end, line in enumerate(self.lines[start + 1 : start + _LINES_IN_A_CELL], start + 2):
            if has_key and self._starts_row(line):
                break
            row = f"{row}\n{line}"
            if row.count('"') % 2 == 0:
                return end if _as_csv(row, self.delimiter) else start + 1
        return start + 1

    def _starts_row(self, line: str) -> bool:
        cells = line.split(self.delimiter)
        key = self.key(cells)
        could_be_key = self.delimiter not in PUNCTUATION and bool(re.fullmatch(r'[^\s"]+', key))
        return len(cells) > 1 and (could_be_key or self.is_audio(key.strip('"')))


def _records(lines: list[str], delimiter: str) -> list[str] | None:
    """The lines joined into CSV records, if some span lines and only then are all equally wide."""
    if delimiter == " " or len({line.count(delimiter) for line in lines}) == 1:
        return None
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)
    try:
        widths, ends = zip(*((len(cells), reader.line_num) for cells in reader), strict=True)
    except (csv.Error, ValueError):
        return None
    if len(set(widths)) > 1 or len(ends) == len(lines):
        return None
    return ["\n".join(lines[start:end]) for start, end in pairwise((0, *ends))]


def _key_column(rivals: dict[int, list[str]], header: list[str]) -> int:
    """One of several columns that name as many recordings, as row numbers can by chance."""
    stems = {tuple(re.sub(r".*[/\\]|\.\w+$", "", k).lower() for k in v) for v in rivals.values()}
    files = [column for column, keys in rivals.items() if re.search(r"\.[A-Za-z]\w+$", keys[0])]
    headed = [n for n, name in enumerate(header) if n in rivals and _KEY_HEADER.search(name)]
    require(
        len(stems) == 1 or len(files or headed) == 1,
        "cannot tell which column names the recordings; head it 'file'",
    )
    return min(files or headed or rivals)


def _cells(row: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return row.split(maxsplit=1)
    bare = row.split(delimiter)
    quoted = _as_csv(row, delimiter) if '"' in row else None
    if quoted is None:
        return bare
    # LJSpeech and Common Voice leave quotes bare, so there they count only where they do work.
    needed = row.startswith('"') or '""' in row or "\n" in row or len(quoted) != len(bare)
    return quoted if needed or delimiter in PUNCTUATION else bare


def _as_csv(row: str, delimiter: str) -> list[str] | None:
    try:
        return next(
            csv.reader([row.rstrip(" ")], delimiter=delimiter, strict=True, skipinitialspace=True)
        )
    except csv.Error:
        return None
