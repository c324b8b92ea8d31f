"""What became of each part of a long recording and of its text."""

import json
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from hybridtts.alignment.segmentation.cuts import Piece
from hybridtts.alignment.segmentation.reading import Chapter, Checked
from hybridtts.alignment.track import FRAME_RATE, runs
from hybridtts.runtime.files import write_text

# Less sound than this is a breath or a click.
_LEAST_SOUND = 40


@dataclass(frozen=True)
class Kept:
    """An utterance, from `start` to `end` seconds of its `source`."""

    name: str
    source: str
    start: float
    end: float
    text: str


@dataclass(frozen=True)
class LeftOut:
    """Sound or text that no utterance holds, and why. With neither, it is a whole file."""

    source: str
    reason: str
    start: float | None = None
    end: float | None = None
    text: str = ""

    @property
    def place(self) -> str:
        times = [f"{int(t // 60)}:{t % 60:04.1f}" for t in (self.start, self.end) if t is not None]
        shown = repr(self.text if len(self.text) <= 70 else f"{self.text[:40]} … {self.text[-25:]}")
        return " ".join(filter(None, [self.source, " to ".join(times), self.text and shown]))


@dataclass
class Report:
    pieces: list[Kept] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> "Report":
        stored = json.loads(path.read_text(encoding="utf-8"))
        pieces = [Kept(**piece) for piece in stored["pieces"]]
        return cls(pieces, [LeftOut(**gap) for gap in stored["left_out"]])

    def write(self, path: Path) -> None:
        write_text(path, json.dumps(asdict(self), ensure_ascii=False, indent=1) + "\n")


def unused_sound(source: str, chapter: Chapter, pieces: Sequence[Piece]) -> Iterator[LeftOut]:
    edges = [0, *(frame for piece in pieces for frame in piece[:2]), len(chapter.track)]
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        sound = ~chapter.track.quiet[start:end]
        if sound.sum() >= _LEAST_SOUND:
            first, last = (start + runs(sound).ravel()[[0, -1]]).tolist()
            yield LeftOut(
                source, "sound with no matching text", first / FRAME_RATE, last / FRAME_RATE
            )


def unused_text(
    source: str, chapter: Chapter, reading: Sequence[Checked], pieces: Sequence[Piece]
) -> Iterator[LeftOut]:
    """The text that no piece holds. Sentences in a row left out for one reason are one entry."""
    text, starts = chapter.chains.text, [piece.first for piece in pieces]
    reasons = {
        item.aligned.sentence: "no pause to cut it at"
        if item.matches
        else "it seems to have been read with other words"
        for item in reading
    }
    spans: list[tuple[int, int, str]] = []
    for number, (first, last) in enumerate(chapter.chains.sentence_spans.tolist()):
        reason = reasons.get(number, "text that was not found in the recording")
        inside = pieces[max(0, bisect_right(starts, first) - 1) : bisect_right(starts, last)]
        edges = [first, *(min(max(at, first), last) for piece in inside for at in piece[2:]), last]
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            if text[start:end].strip():
                goes_on = (
                    spans and spans[-1][2] == reason and not text[spans[-1][1] : start].strip()
                )
                spans.append((spans.pop()[0] if goes_on else start, end, reason))
    return (LeftOut(source, why, text=" ".join(text[a:b].split())) for a, b, why in spans)
