"""A recording's text in a file of its own: running text, SRT, WebVTT or Audacity's labels."""

import re
from dataclasses import dataclass
from pathlib import Path

from hybridtts.corpus.captions import spoken_captions
from hybridtts.errors import HybridTTSError, naming, require
from hybridtts.runtime.textfile import read_text

SUBTITLE_SUFFIXES = (".srt", ".vtt")

_CLOCK = r"(?:(\d{1,3}):)?(\d{1,2}):(\d{1,2})(?:[.,:](\d{1,6}))?"
_TIMES = re.compile(rf"\s*{_CLOCK}\s*-+>\s*{_CLOCK}(?:\s.*)?")
_SECONDS = r'"?(\d{1,6}(?:[.,]\d+)?(?:[eE][-+]?0?\d)?)"?'
# A spreadsheet may change the tabs. Prose does not open with two decimals.
_LABEL = re.compile(
    rf'\s*(?=[^\t;]*[\t;]|"?\d+\.\d+"?[, ]+"?\d+\.\d){_SECONDS}[\t;, ]+?{_SECONDS}(?:[\t;, ](.*))?'
)
_WEBVTT_ASIDE = re.compile(
    r"^(?:NOTE|STYLE|REGION)\b(?:(?!\n\s*\n|-->).)*(?=\n\s*\n|\Z)", re.M | re.S
)


@dataclass(frozen=True)
class Cue:
    """Some text, and the second at which it is said to start, if the file says."""

    text: str
    start: float | None = None
    speaker: str = ""


def read_cues(path: Path, encoding: str | None = None) -> list[Cue]:
    """A text file's cues. Running text is one cue; a label is a paragraph, with its blank line."""
    text = read_text(path, encoding)
    has_times = any(map(_TIMES.fullmatch, text.split("\n", 10)[:10]))
    with naming(path):
        if path.suffix.lower() in SUBTITLE_SUFFIXES or has_times:
            return _subtitles(text)
        return _labels(text) if _has_audacity_labels(text) else [Cue(text)]


def _has_audacity_labels(text: str) -> bool:
    lines = [line for line in text.split("\n", 50)[:50] if line.strip() and line[0] != "\\"]
    return 2 * sum(map(bool, map(_LABEL.fullmatch, lines))) >= max(1, len(lines))


# Not webvtt-py: it drops a subtitle whose times are damaged, where this names the line.
def _subtitles(text: str) -> list[Cue]:
    """The cues of SRT or WebVTT, each begun by its times: people leave out the blank lines."""
    if is_webvtt := text.lstrip().startswith("WEBVTT"):
        text = _WEBVTT_ASIDE.sub(lambda match: "\n" * match[0].count("\n"), text)
    cues: list[tuple[float, list[str]]] = []
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if times := _TIMES.fullmatch(line):
            before = cues[-1][1] if cues else []
            if before and (before[-1].isdigit() or (is_webvtt and before[-2:-1] == [""])):
                before.pop()  # this cue's number or name
            hours, minutes, seconds, fraction = (part or "0" for part in times.groups()[:4])
            start = 3600 * int(hours) + 60 * int(minutes) + float(f"{seconds}.{fraction}")
            cues.append((start, []))
        else:
            is_meant_as_times = "-->" in line and line[0].isdigit()
            require(not is_meant_as_times, f"line {number}: cannot read the times {line[:60]!r}")
            if cues:
                cues[-1][1].append(line)
    require(bool(cues), "holds no subtitle, with times such as 00:00:01,000 --> 00:00:04,000")
    starts, shown = zip(*sorted(cues, key=lambda cue: cue[0]), strict=True)
    said = zip(starts, spoken_captions(shown), strict=True)
    return [Cue(f"{text} ", start, speaker) for start, (text, speaker) in said]


def _labels(text: str) -> list[Cue]:
    """Audacity's labels as cues. A line that starts with a backslash holds only frequencies."""
    cues: list[Cue] = []
    for number, line in enumerate(text.split("\n"), 1):
        if label := _LABEL.fullmatch(line):
            words = (label[3] or "").strip()
            if quoted := re.fullmatch(r'"((?:[^"]|"")*)"', words):  # as a spreadsheet saves it
                words = quoted[1].replace('""', '"')
            cues.append(Cue(f"{words}\n\n", float(label[1].replace(",", "."))))
        elif line.strip("\t;, ") and line[0] != "\\" and (cues or re.search(r"[\t;]\d", line)):
            raise HybridTTSError(f"line {number}: expected start, end and text, with tabs between")
    return sorted(cues, key=lambda cue: cue.start or 0)
