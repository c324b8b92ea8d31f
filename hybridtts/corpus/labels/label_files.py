"""Label files: HTS, Festvox and Praat's TextGrid."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from os import PathLike
from pathlib import Path

from praatio import textgrid
from praatio.utilities import errors

from hybridtts.corpus.labels.textgrids import read_tier, word_tier
from hybridtts.errors import HybridTTSError, naming, require
from hybridtts.runtime.files import atomic_path, write_text
from hybridtts.runtime.textfile import read_text
from hybridtts.text.pronunciation.phones import PAUSE

MAX_LABELS = 100_000
MAX_LABEL_MB = 32

_TICKS_PER_SECOND = 10_000_000
# No recording lasts this many seconds, and none as few ticks: 10 ms.
_LEAST_TICKS = 100_000
_OVERLAP_S = 0.001
_STATE = re.compile(r"(.+)\[(\d{1,2})\]")
_TIME = re.compile(r"[-+]?(?:\d+[.,]?\d*|\.\d+)(?:[eE][-+]?\d+)?")
# A TextGrid is what people correct, and a .lab beside it may hold the text.
_SUFFIXES = (".TextGrid", ".textgrid", ".lab", ".LAB")
_SUBFOLDERS = ("", "full", "mono", "lab", "labels", "labels/full", "labels/mono")


@dataclass(frozen=True)
class Label:
    """A name and its span in seconds (None in an untimed file), with its states' ends if known."""

    name: str
    start: float | None = None
    end: float | None = None
    state_ends: tuple[float, ...] | None = None


def find_label(folder: str | PathLike[str], name: str) -> Path | None:
    """An utterance's label file in `folder`, or else in its usual subfolders, full before mono."""
    paths = (Path(folder, below, name + suffix) for below in _SUBFOLDERS for suffix in _SUFFIXES)
    return next(filter(Path.is_file, paths), None)


def read_labels(path: str | PathLike[str], tier: str | None = None) -> list[Label]:
    """Read a label file, recognised by its content.

    Args:
        tier: Which tier of a TextGrid; by default the only one, or the one named for phones.
    """
    text = read_text(path, limit_mb=MAX_LABEL_MB)
    require(text.count("\n") <= 8 * MAX_LABELS, f"{path}: is over the limit of {MAX_LABELS} labels")
    with naming(path):
        if _is_textgrid(text):
            labels = [Label(name, start, end) for start, end, name in read_tier(text, tier)]
        else:
            labels = _lines(text)
        require(bool(labels), "holds no labels")
        require(len(labels) <= MAX_LABELS, f"is over the limit of {MAX_LABELS} labels")
        _check_times(labels)
        return _join_states(labels)


def read_words(path: str | PathLike[str]) -> list[Label]:
    """A TextGrid's words. Other label files have none."""
    text = read_text(path, limit_mb=MAX_LABEL_MB)
    with naming(path):
        intervals = word_tier(text) if _is_textgrid(text) else []
    return [Label(name, start, end) for start, end, name in intervals]


def write_hts_labels(path: str | PathLike[str], labels: Sequence[Label]) -> None:
    """Write times in units of 100 ns, with a line for each state where states are known."""
    lines = []
    for label in labels:
        name = "_".join(label.name.split()) or PAUSE
        if label.start is None or label.end is None:
            lines.append(f"{name}\n")
            continue
        times = (label.start, *(label.state_ends or [label.end]))
        ticks = [round(time * _TICKS_PER_SECOND) for time in times]
        for state, (start, end) in enumerate(pairwise(ticks), 2):
            lines.append(f"{start} {end} {name}{f'[{state}]' if label.state_ends else ''}\n")
    write_text(Path(path), "".join(lines))


def write_textgrid(path: str | PathLike[str], tiers: Mapping[str, Sequence[Label]]) -> None:
    """Write interval tiers in Praat's long form. Praat has no zero-length intervals."""
    timed = {name: spans(labels, path) for name, labels in tiers.items()}
    last = max((end for times in timed.values() for _, end in times), default=0)
    require(last > 0, f"{path}: there are no labels to write")
    grid = textgrid.Textgrid(0, last)
    try:
        for name, labels in tiers.items():
            entries = zip(timed[name], labels, strict=True)
            intervals = [(start, end, label.name) for (start, end), label in entries if end > start]
            grid.addTier(textgrid.IntervalTier(name, intervals, 0, last))
        with atomic_path(Path(path)) as scratch:
            grid.save(str(scratch), "long_textgrid", includeBlankSpaces=True)
    except errors.PraatioException as error:
        raise HybridTTSError(f"{path}: {error}") from error


def spans(labels: Sequence[Label], source: str | PathLike[str]) -> list[tuple[float, float]]:
    """Each label's start and end; untimed labels are refused."""
    times = [(x.start, x.end) for x in labels if x.start is not None and x.end is not None]
    require(len(times) == len(labels), f"{source}: the labels have no times")
    return times


def _is_textgrid(text: str) -> bool:
    return "ooTextFile" in text[:200]


def _lines(text: str) -> list[Label]:
    lines = enumerate(text.split("\n"), 1)
    rows = [(number, cells) for number, line in lines if (cells := line.split(maxsplit=3))]
    header_end = next((n for n, (_, cells) in enumerate(rows[:20], 1) if cells == ["#"]), 0)
    has_header = 0 < header_end < len(rows) and bool(_TIME.fullmatch(rows[header_end][1][0]))
    rows = rows[header_end * has_header :]
    rows = [(n, cells) for n, cells in rows if cells[0][0] != "#" and cells != ["."]]
    if all(len(cells) == 1 for _, cells in rows):
        return [Label(cells[0]) for _, cells in rows]
    names = ["".join(cells[2:3]) for _, cells in rows]
    times = [_times(cells, number) for number, cells in rows]
    if _is_festvox(times, has_header):
        times = list(pairwise([0.0, *(end for end, _ in times)]))
    unit = _TICKS_PER_SECOND if times[-1][1] >= _LEAST_TICKS else 1
    return [Label(name, a / unit, b / unit) for name, (a, b) in zip(names, times, strict=True)]


def _is_festvox(columns: list[tuple[float, float]], has_header: bool) -> bool:
    """Whether the columns are an end and a colour, and not a start and an end."""
    if len(columns) == 1:
        return has_header
    colours = {second for _, second in columns}
    are_colours = all(colour.is_integer() and colour < 1000 for colour in colours)
    follow_on = all(one[1] == other[0] for one, other in pairwise(columns))
    return are_colours and not follow_on and (has_header or len(colours) == 1)


def _times(cells: list[str], line: int) -> tuple[float, float]:
    require(
        len(cells) >= 2 and all(len(cell) < 40 and _TIME.fullmatch(cell) for cell in cells[:2]),
        f"line {line}: expected 'start end name' or 'end colour name', "
        f"not {' '.join(cells)[:60]!r}",
    )
    return float(cells[0].replace(",", ".")), float(cells[1].replace(",", "."))


def _check_times(labels: list[Label]) -> None:
    reached = 0.0
    for number, label in enumerate(labels, 1):
        if label.start is not None and label.end is not None:
            require(
                reached - _OVERLAP_S <= label.start <= label.end < math.inf,
                f"label {number} ({label.name[:40]!r}) runs from {label.start:g} to "
                f"{label.end:g} s, which is backwards or overlaps the one before",
            )
            reached = label.end


def _join_states(labels: list[Label]) -> list[Label]:
    require(
        not all(re.fullmatch(r"s\d", label.name) for label in labels),
        "names states and not phones; write each as its phone with [2], [3], ... after it",
    )
    states = [match for label in labels if (match := _STATE.fullmatch(label.name))]
    if not states:
        return labels
    require(len(states) == len(labels), "only some of its labels have a state number")
    phones: list[Label] = []
    last_state = 0
    for label, match in zip(labels, states, strict=True):
        name, state = match[1], int(match[2])
        continues = phones and state > last_state and name == phones[-1].name
        so_far = phones.pop() if continues else Label(name, label.start)
        ends = None if label.end is None else (*(so_far.state_ends or ()), label.end)
        phones.append(Label(name, so_far.start, label.end, ends))
        last_state = state
    return phones
