"""When each written word and each SSML mark is heard."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise

from hybridtts.text import Script
from hybridtts.text.normalisation.splitting import between_words


@dataclass(frozen=True)
class PhoneTiming:
    """From `start` to `end`, in seconds."""

    phone: str
    start: float
    end: float


@dataclass(frozen=True)
class WordTiming:
    """Something as it was written, such as `$3.50`, from `start` to `end` in seconds.

    Attributes:
        span: its characters in the text that was given; for SSML, in that text less its tags.
        spoken: the words that it was read as.
        written: with its punctuation and the space after it. Together they spell the sentence.
    """

    text: str
    span: tuple[int, int]
    spoken: tuple[str, ...]
    start: float
    end: float
    phones: tuple[PhoneTiming, ...]
    written: str
    ends_sentence: bool


@dataclass
class Timings:
    """Those of several sentences, one after another."""

    words: list[WordTiming] = field(default_factory=list)
    marks: list[tuple[str, float]] = field(default_factory=list)
    seconds: float = 0.0

    def add(
        self, words: Sequence[WordTiming], marks: Sequence[tuple[str, float]], seconds: float
    ) -> None:
        def later(time: float) -> float:
            return round(time + self.seconds, 7)

        for word in words:
            phones = tuple(PhoneTiming(p.phone, later(p.start), later(p.end)) for p in word.phones)
            moved = replace(word, start=phones[0].start, end=phones[-1].end, phones=phones)
            self.words.append(moved)
        self.marks += [(name, later(time)) for name, time in marks]
        self.seconds += seconds


def timings_of(
    script: Script | None, phone_seconds: list[float]
) -> tuple[tuple[WordTiming, ...], tuple[tuple[str, float], ...]]:
    """The words, and each mark's name and time. A script from a label file has neither."""
    if script is None or (sentence := script.sentence) is None:
        return (), ()
    edges = [round(edge, 7) for edge in accumulate(phone_seconds, initial=0.0)]
    phones: list[list[PhoneTiming]] = [[] for _ in sentence.words]
    for index, (phone, word) in enumerate(zip(script.phones, script.words, strict=True)):
        if word >= 0:
            phones[word].append(PhoneTiming(phone, edges[index], edges[index + 1]))

    # Words that were read from the same characters go together.
    groups: list[tuple[int, int, list[int]]] = []
    for index, (start, end) in enumerate(word.span for word in sentence.words):
        members = [index]
        if groups and start < groups[-1][1]:
            first, last, earlier = groups.pop()
            start, end, members = min(first, start), max(last, end), [*earlier, index]
        groups.append((start, end, members))
    words = []
    inner = (between_words(sentence.text, one[1], other[0]) for one, other in pairwise(groups))
    limits = pairwise([0, *inner, len(sentence.text)])
    for (start, end, members), (first, last) in zip(groups, limits, strict=True):
        timed = tuple(phone for index in members for phone in phones[index])
        span = sentence.start + start, sentence.start + end
        said = tuple(sentence.words[index].text for index in members)
        text, written = sentence.text[start:end], sentence.text[first:last]
        is_last = members[-1] == len(sentence.words) - 1
        times = timed[0].start, timed[-1].end
        words.append(WordTiming(text, span, said, *times, timed, written, is_last))
    moments = [*(word_phones[0].start for word_phones in phones), phones[-1][-1].end]
    return tuple(words), tuple((name, moments[word]) for word, name in sentence.marks)
