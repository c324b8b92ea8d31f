"""Splitting a transcript into cells, guided by the names of the recordings."""

import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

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
            readings = filter(None, (_records(probe, delimiter), probe))
            named = [_named(rows, delimiter, is_audio) for rows in readings]
            for column, key in max(named, key=len, default=[]):
                found[delimiter, column].append(key)
        if not found:
            return None
        most = max(len(set(keys)) for keys in found.values())
        best = [layout for layout, keys in found.items() if len(set(keys)) == most]
        delimiter = best[0][0]
        rivals = {column: found[mark, column] for mark, column in best if mark == delimiter}
        return cls(lines, delimiter, _key_column(rivals, _cells(probe[0], delimiter)), is_audio)

    def key(self, cells: list[str]) -> str:
        return cells[self.key_column].strip() if self.key_column < len(cells) else ""

    def rows(self) -> Iterator[list[str]]:
        records = _records(self.lines, self.delimiter)
        if not records or self._swallow_rows(records):
            records = filled(self._loose_records())
        return (_cells(record, self.delimiter) for record in records)

    def _swallow_rows(self, records: list[str]) -> bool:
        """Whether the quotes are bare ones: every line has a row's cells, and more have names."""
        lines = filled(self.lines)
        if len({line.count(self.delimiter) for line in lines}) > 1:
            return False
        joined = [self.key(_cells(record, self.delimiter)) for record in records]
        apart = [self.key(line.split(self.delimiter)) for line in lines]
        shapes = {key_shape(key) for key in joined if self.is_audio(key)}

        def is_name(key: str) -> bool:
            # A row's recording may be missing. A name in quotes shows that quotes are not bare.
            alike = key_shape(key) in shapes or bool(re.fullmatch(r'[^\s"]*\d[^\s"]*', key))
            return self.is_audio(key) or (alike and self.delimiter not in PUNCTUATION)

        return sum(map(is_name, apart)) > sum(map(is_name, joined))

    def _loose_records(self) -> Iterator[str]:
        start = 0
        while start < len(self.lines):
            end = self._end_of_row(start)
            yield "\n".join(self.lines[start:end])
            start = end

    def _end_of_row(self, start: int) -> int:
        """The line after a row's last. Quoted cells may span lines; a bare quote may not."""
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


def filled(rows: Iterable[str]) -> list[str]:
    """The rows that are not blank. A spreadsheet writes a blank row as separators alone."""
    return [row for row in rows if row.strip(DELIMITERS)]


def key_shape(key: str) -> str:
    """What the names in one corpus have in common: `a0-0` for LJ001-0002."""
    return re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", key))


def _named(
    rows: list[str], delimiter: str, is_audio: Callable[[str], bool]
) -> list[tuple[int, str]]:
    """The column and the content of each cell that names a recording."""
    width = 1 if delimiter == " " else _KEY_COLUMNS
    split = (_cells(row, delimiter) for row in rows)
    keys = (enumerate(map(str.strip, cells[:width])) for cells in split if len(cells) > 1)
    return [(column, key) for row in keys for column, key in row if is_audio(key)]


def _records(lines: list[str], delimiter: str) -> list[str] | None:
    """The lines joined into CSV records, if some span lines and all are equally wide."""
    if delimiter == " ":
        return None
    reader = csv.reader(lines, delimiter=delimiter, strict=True, skipinitialspace=True)
    records, widths, start = [], set(), 0
    try:
        for cells in reader:
            record, start = "\n".join(lines[start : reader.line_num]), reader.line_num
            if record.strip(DELIMITERS):
                records.append(record)
                widths.add(len(cells))
    except csv.Error:
        return None
    return records if len(widths) == 1 and any("\n" in record for record in records) else None


def _key_column(rivals: dict[int, list[str]], header: list[str]) -> int:
    """Choose among columns that name equally many recordings, as row numbers can by chance."""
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
