"""Where to cut a chapter: in the pauses around the sentences that match their text."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hybridtts.alignment.segmentation.chains import PAUSE_STATE, Chains
from hybridtts.alignment.segmentation.reading import Chapter, Checked
from hybridtts.alignment.segmentation.search import SHORTEST_PAUSE
from hybridtts.alignment.track import FRAME_RATE, runs
from hybridtts.text.normalisation.splitting import between_words

# In frames: the pause that a piece keeps at each end, and how far from its words that may begin.
_MARGIN, _REACH = 22, 15
# A shorter silence between words may be a stop's closure.
_BETWEEN_SENTENCES, _WITHIN_A_SENTENCE = 8, 14
_LONG = 15 * FRAME_RATE


class Piece(NamedTuple):
    """Frames of the recording, and characters of the text."""

    start: int
    end: int
    first: int
    last: int


class _Word(NamedTuple):
    number: int
    sentence: int
    start: int
    end: int


def cut(chapter: Chapter, reading: Sequence[Checked]) -> list[Piece]:
    """Cut a chapter into sentences. Two with no pause between stay one; a long one is divided."""
    words = [word for item in reading for word in _words(item, chapter.chains)]
    cutter = _Cutter(chapter, words)
    matching = {item.aligned.sentence for item in reading if item.matches}
    edges = [n for n in range(1, len(words)) if cutter.divides(n)]
    return [
        piece
        for first, end in pairwise([0, *edges, len(words)] if words else [])
        if matching.issuperset(word.sentence for word in words[first:end])
        for piece in cutter.pieces(first, end)
    ]


def _words(item: Checked, chains: Chains) -> Iterator[_Word]:
    aligned = item.aligned
    frames = np.flatnonzero(chains.states[aligned.places] != PAUSE_STATE)
    numbers, firsts, counts = np.unique(
        chains.words[aligned.places[frames]], return_index=True, return_counts=True
    )
    starts = aligned.start + frames[firsts]
    for number, first, count in zip(numbers.tolist(), starts, counts, strict=True):
        yield _Word(number, aligned.sentence, int(first), int(first + count))


class _Cutter:
    """Finds the pauses to cut at. A `place` between two words is the index of the second."""

    def __init__(self, chapter: Chapter, words: list[_Word]) -> None:
        self._chains, self._words, self._frames = chapter.chains, words, len(chapter.track)
        beyond = np.ones(SHORTEST_PAUSE, bool)  # the recording's ends are as good as pauses
        quiet = runs(np.concatenate([beyond, chapter.track.quiet, beyond])) - len(beyond)
        self._pauses = quiet[quiet[:, 1] - quiet[:, 0] >= SHORTEST_PAUSE]

    def divides(self, place: int) -> bool:
        before, after = self._words[place - 1 : place + 1]
        runs_on = after.number == before.number + 1 and after.start - before.end <= 2 * _REACH
        is_free = self._is_free(place, _BETWEEN_SENTENCES)
        return before.sentence != after.sentence and (is_free or not runs_on)

    def pieces(self, first: int, end: int) -> Iterator[Piece]:
        words, start, stop = self._words, self._start(first), self._end(end)
        if start is None or stop is None or stop - start > _LONG:
            places = [n for n in range(first + 1, end) if self._is_free(n, _WITHIN_A_SENTENCE)]
            if places:
                place = max(places, key=lambda n: words[n].start - words[n - 1].end)
                yield from (*self.pieces(first, place), *self.pieces(place, end))
                return
        if start is not None and stop is not None:
            yield Piece(start, stop, self._text_start(first), self._text_end(end))

    def _is_free(self, place: int, least: int) -> bool:
        """Whether `least` frames of pause lie here, and not inside one token such as $3.50."""
        before, after = self._words[place - 1 : place + 1]
        is_between = self._chains.spans[before.number, 1] <= self._chains.spans[after.number, 0]
        has_pause = after.start - before.end >= least
        return is_between and has_pause and None not in (self._end(place), self._start(place))

    def _end(self, place: int) -> int | None:
        said = self._words[place - 1].end
        limit = self._words[place].start if place < len(self._words) else self._frames
        index = np.searchsorted(self._pauses[:, 1], min(said + 2, self._frames), "right")
        start, end = self._pauses[index].tolist()
        if start > said + _REACH:
            return None
        start, end = max(start, said), max(said, min(end, limit))
        return min(start + _MARGIN, end if end == self._frames else (start + end) // 2, limit)

    def _start(self, place: int) -> int | None:
        said, limit = self._words[place].start, self._words[place - 1].end if place else 0
        start, end = self._pauses[
            np.searchsorted(self._pauses[:, 0], max(said - 2, 0)) - 1
        ].tolist()
        if end < said - _REACH:
            return None
        start, end = min(said, max(start, limit)), min(end, said)
        return max(end - _MARGIN, (start + end) // 2 if start else 0, limit)

    def _text_start(self, place: int) -> int:
        word = self._words[place]
        if self._chains.words[self._chains.edges[word.sentence]] == word.number:
            return int(self._chains.sentence_spans[word.sentence, 0])
        return self._text_between(word.number)

    def _text_end(self, place: int) -> int:
        word = self._words[place - 1]
        if self._chains.words[self._chains.edges[word.sentence + 1] - 1] == word.number:
            return int(self._chains.sentence_spans[word.sentence, 1])
        return self._text_between(word.number + 1)

    def _text_between(self, number: int) -> int:
        spans = self._chains.spans
        return between_words(self._chains.text, int(spans[number - 1, 1]), int(spans[number, 0]))
