"""A text as runs, each with what SSML says of it. Plain text is a single run."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise

from hybridtts.text.normalisation.rewriting import Span
from hybridtts.text.normalisation.splitting import MAX_SENTENCE_CHARS, sentence_spans
from hybridtts.text.sentence import Style

# A pause is generated with its sentence, and takes as much memory as speech does.
MOST_PAUSE_S = 10.0

# The attribute that each of these elements speaks in place of its text.
_READINGS = {"sub": "alias", "phoneme": "ph"}


@dataclass(frozen=True)
class Run:
    """Text that is treated alike, or an element with no text.

    Attributes:
        element: `sub`, `phoneme` or `say-as` around the text; `break`, `mark`, or `s` for the edge
            of a sentence; "" for plain text.
        attributes: that element's. A break's `time` is in seconds.
    """

    text: str = ""
    style: Style = field(default_factory=Style)
    element: str = ""
    attributes: dict[str, str] = field(default_factory=dict)


# Opens a sentence that follows a break, to which its own pause would add.
NO_PAUSE = Run(element="break", attributes={"time": "0"})


@dataclass(frozen=True)
class Markup:
    """A text as runs. `start` is where it begins in the whole text, less any tags."""

    runs: Sequence[Run]
    is_ssml: bool = False
    start: int = 0

    @cached_property
    def text(self) -> str:
        return "".join(run.text for run in self.runs)

    @cached_property
    def edges(self) -> list[int]:
        """Where each run starts, and where the last ends."""
        return list(accumulate((len(run.text) for run in self.runs), initial=0))

    def placed(self) -> Iterator[tuple[Span, Run]]:
        return zip(pairwise(self.edges), self.runs, strict=True)

    def style_at(self, offset: int) -> Style:
        return self.runs[bisect_right(self.edges, offset) - 1].style

    def sentences(self, language: str) -> Iterator["Markup"]:
        """Each sentence's markup. A break between two joins the first, and a mark the second."""
        # No sentence ends inside text that has a reading of its own.
        masked = "".join("X" * len(run.text) if run.element else run.text for run in self.runs)
        limits = [0, *(at for (at, _), run in self.placed() if run.element == "s"), len(masked)]
        spans = [
            (first + start, first + end)
            for first, last in pairwise(limits)
            for start, end in sentence_spans(masked[first:last], language)
        ]
        if not self.is_ssml:
            return (Markup([Run(masked[a:b])], start=a) for a, b in spans)
        return self._cut(spans, language)

    def _cut(self, spans: list[Span], language: str) -> Iterator["Markup"]:
        starts, ends = [start for start, _ in spans], [end for _, end in spans]
        offsets = starts.copy()
        parts: list[list[Run]] = [[] for _ in spans]
        for (start, end), run in self.placed() if spans else ():
            first = min(bisect_right(ends, start), len(spans) - 1)
            if run.element == "break":
                owner = max(0, bisect_left(starts, start) - 1)
                parts[owner].append(run)
                if start >= ends[owner] and owner + 1 < len(spans):
                    parts[owner + 1].append(NO_PAUSE)
            elif run.element not in ("", "s"):
                parts[first].append(run)
                for n in range(first + 1, bisect_left(starts, end)):  # what was cut inside it
                    offsets[n] = end
            elif run.text:
                for n in range(first, bisect_left(starts, end)):
                    inside = run.text[max(0, starts[n] - start) : max(0, ends[n] - start)]
                    parts[n].append(replace(run, text=inside))
        for runs, offset in zip(parts, offsets, strict=True):
            yield from (Markup(piece, True, at) for at, piece in _bounded(runs, offset, language))


def _bounded(runs: Sequence[Run], start: int, language: str) -> Iterator[tuple[int, list[Run]]]:
    """A sentence's runs in pieces, with few characters and little silence, and their starts."""
    piece: list[Run] = []
    first, characters, silence, has_words = start, 0, 0.0, False
    for whole in runs:
        for number, (offset, run) in enumerate(_parts(whole, language)):
            spoken = _spoken(run)
            is_full = silence > MOST_PAUSE_S or characters + len(spoken) > MAX_SENTENCE_CHARS
            is_words = any(map(str.isalnum, spoken))
            if number or (is_full and has_words and is_words):
                yield first, piece
                piece = [NO_PAUSE] if any(r.element == "break" for r in piece[-2:]) else []
                first, characters, silence, has_words = start + offset, 0, 0.0, False
            piece.append(run)
            characters, has_words = characters + len(spoken), has_words or is_words
            silence += float(run.attributes["time"]) if run.element == "break" else 0
        start += len(whole.text)
    yield first, piece


def _spoken(run: Run) -> str:
    return run.attributes[_READINGS[run.element]] if run.element in _READINGS else run.text


def _parts(run: Run, language: str) -> list[tuple[int, Run]]:
    """A run with a long reading as several, each with its offset. All stand for an alias's text."""
    spoken = _spoken(run)
    if len(spoken) <= MAX_SENTENCE_CHARS or not run.element:
        return [(0, run)]
    spans = list(sentence_spans(spoken, language)) or [(0, 1)]
    if name := _READINGS.get(run.element):
        readings = (run.attributes | {name: spoken[a:b]} for a, b in spans)
        return [(0, replace(run, attributes=own)) for own in readings]
    starts = [0, *(a for a, _ in spans[1:])]
    return [(a, replace(run, text=spoken[a:b])) for a, b in pairwise([*starts, len(spoken)])]
