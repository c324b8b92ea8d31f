"""One speaker's rows of a table that is too large to hold, such as Common Voice's."""

import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from hybridtts.corpus.tables.headings import speaker_heading
from hybridtts.errors import HybridTTSError
from hybridtts.runtime.textfile import MAX_TEXT_MB, decoded

EVERYONE, LONGEST = "all", "longest"
_LARGE_BYTES = 4 * 2**20
_LONGEST_LINE = 2**16
_MOST_LISTED = 10


def rows_of_speaker(path: Path, wanted: str | None, encoding: str | None) -> list[str] | None:
    """The header and that speaker's lines; `None` if the table is small, or names no speakers."""
    if wanted == EVERYONE or path.stat().st_size < _LARGE_BYTES:
        return None
    header = next(_lines(path))
    delimiter = max("\t|,;", key=lambda mark: header.count(mark.encode()))
    column = speaker_heading(header.decode(errors="ignore").split(delimiter))
    if column is None or b"\0" in header:
        return None

    def by_speaker() -> Iterator[tuple[str, bytes]]:
        for line in filter(bytes.strip, _lines(path)):
            text = line.decode(encoding or "utf-8", "replace")
            cells = text.split(delimiter, column + 1)
            if '"' in "".join(cells[: column + 1]):
                cells = next(csv.reader([text.strip("\r\n")], delimiter=delimiter))
            if line != header and len(cells) > column:
                yield cells[column].strip(), line

    counts = Counter(speaker for speaker, _ in by_speaker())
    if len(counts) <= 1:
        return None
    if wanted == LONGEST and wanted not in counts:
        wanted = counts.most_common(1)[0][0]
    if wanted not in counts:
        listed = ", ".join(f"{name} ({n} rows)" for name, n in counts.most_common(_MOST_LISTED))
        raise HybridTTSError(
            f"{path}: has {len(counts)} speakers{f', and none is {wanted!r}' * bool(wanted)}; the "
            f"most heard are {listed}; choose one with corpus.speaker=NAME or ={LONGEST}"
        )
    kept = bytearray(header)
    for speaker, line in by_speaker():
        if speaker == wanted and len(kept) <= MAX_TEXT_MB * 2**20:
            kept += line
    return decoded(bytes(kept), path, encoding).split("\n")


def _lines(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while line := file.readline(_LONGEST_LINE):
            yield line
