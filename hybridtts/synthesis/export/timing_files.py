"""Timings as JSON, subtitles and Praat's TextGrid."""

import html
import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path

from hybridtts.corpus import Label, write_textgrid
from hybridtts.errors import require, require_choice
from hybridtts.runtime.files import write_text
from hybridtts.synthesis.export.timings import Timings, WordTiming

SUFFIXES = {"json": ".json", "srt": ".srt", "vtt": ".vtt", "textgrid": ".TextGrid"}
CUES = ("sentence", "word", "phone")


def timing_format(path: Path) -> str:
    kind = path.suffix.lower()[1:]
    require(kind in SUFFIXES, f"{path}: timings go in {', '.join(SUFFIXES.values())} files")
    return kind


def write_timings(path: Path, timings: Timings, cues: str) -> None:
    """In the format of the suffix. `cues` is what one subtitle holds."""
    words, marks, seconds = timings.words, timings.marks, round(timings.seconds, 7)
    require_choice("a subtitle's cue", cues, CUES)
    require(bool(words), f"{path}: speech from a label file has no words to time")
    kind = timing_format(path)
    tiers = {
        "sentence": list(_sentences(words)),
        "word": [Label(word.written.strip(), word.start, word.end) for word in words],
        "phone": [Label(p.phone, p.start, p.end) for word in words for p in word.phones],
    }
    if kind == "json":
        timed_marks = [{"name": name, "time": time} for name, time in marks]
        content = {"seconds": seconds, "words": list(map(asdict, words)), "marks": timed_marks}
        write_text(path, json.dumps(content, ensure_ascii=False, indent=1) + "\n")
    elif kind == "textgrid":
        tiers["word"] = [Label(word.text, word.start, word.end) for word in words]
        rest = [Label("", words[-1].end, seconds)]
        write_textgrid(path, {f"{name}s": labels + rest for name, labels in tiers.items()})
    else:
        write_text(path, _subtitles(tiers[cues], kind == "vtt"))


def _sentences(words: Sequence[WordTiming]) -> Iterator[Label]:
    first = 0
    for end, word in enumerate(words, 1):
        if word.ends_sentence:
            text = "".join(spoken.written for spoken in words[first:end])
            yield Label(text, words[first].start, word.end)
            first = end


def _subtitles(cues: Sequence[Label], is_webvtt: bool) -> str:
    def clock(seconds: float | None) -> str:
        whole, thousandths = divmod(round(1000 * (seconds or 0)), 1000)
        mark = "." if is_webvtt else ","
        return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{mark}{thousandths:03}"

    blocks = ["WEBVTT\n"] if is_webvtt else []
    for number, cue in enumerate(cues, 1):
        text = " ".join(cue.name.split())
        # SRT has no escapes, and would take an arrow for times.
        text = html.escape(text, quote=False) if is_webvtt else text.replace("-->", "→")
        blocks.append(f"{number}\n{clock(cue.start)} --> {clock(cue.end)}\n{text}\n")
    return "\n".join(blocks) + "\n"
