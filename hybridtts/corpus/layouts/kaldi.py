"""A Kaldi data folder: `wav.scp` and `text`, perhaps with `segments` and `utt2spk`."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

from hybridtts.corpus.layouts.rows import Row
from hybridtts.errors import require
from hybridtts.runtime.textfile import read_text


def read_kaldi(folder: Path, encoding: str | None) -> list[Row]:
    require((folder / "text").is_file(), f"{folder}: has Kaldi's wav.scp, but no file named text")
    recordings, segments, speakers = (
        _by_id(folder / name, encoding) for name in ("wav.scp", "segments", "utt2spk")
    )
    rows, texts = [], list(_entries(folder / "text", encoding))
    for name, text in texts:
        recording, *times = segments.get(name, "").split() or [name]
        source = recordings.get(recording, "").strip('"')
        row = Row(source, text, _fault_of(source), speakers.get(name, ""), name=name)
        rows.append(_with_span(row, times) if segments else row)
    untold = (segments or recordings).keys() - {name for name, _ in texts}
    return rows + [Row("", "", "audio without text", name=name) for name in sorted(untold)]


def _fault_of(source: str) -> str:
    if source.endswith("|"):
        return "wav.scp gives a command for it, and none is ever run; give the audio file's path"
    if re.search(r":\d+$", source):
        return "wav.scp points into an archive; give the audio file's path"
    return "" if source else "text without audio"


def _with_span(row: Row, times: list[str]) -> Row:
    """The row with its `times` from `segments`, where an end of -1 is the recording's end."""
    try:
        start, end = (float(time.replace(",", ".")) for time in times[:2])
    except ValueError:
        start = end = math.nan
    end = math.inf if end == -1 else end
    if not 0 <= start < end:
        return row._replace(fault=row.fault or "segments gives it no start and later end")
    return row._replace(span=(start, end))


def _by_id(path: Path, encoding: str | None) -> dict[str, str]:
    table: dict[str, str] = {}
    for name, value in _entries(path, encoding) if path.is_file() else ():
        require(table.setdefault(name, value) == value, f"{path}: gives {name[:80]} two values")
    return table


def _entries(path: Path, encoding: str | None) -> Iterator[tuple[str, str]]:
    for line in read_text(path, encoding).split("\n"):
        if cells := line.split(maxsplit=1):
            yield cells[0], "".join(cells[1:]).strip()
