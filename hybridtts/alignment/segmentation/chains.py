"""A chapter's text as chains of phone states, one chain for each sentence."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from hybridtts.alignment.segmentation.phone_scores import STATES
from hybridtts.corpus.subtitles import Cue
from hybridtts.text import FrontEnd

PAUSE_STATE = 0


@dataclass(frozen=True)
class Chains:
    """Every word has a pause before it, which may be skipped, and then its phones' states.

    Attributes:
        states: (K,), each one's column in the scores.
        words: (K,), each one's word, counted through the chapter.
        edges: (sentences + 1,), where each sentence's states start.
        spans: (words, 2), each word's characters in `text`.
        sentence_spans: (sentences, 2), each sentence's characters in `text`.
        cued_s: (sentences,), when a subtitle or label says that each starts, or NaN.
    """

    text: str
    states: np.ndarray
    words: np.ndarray
    edges: np.ndarray
    spans: np.ndarray
    sentence_spans: np.ndarray
    cued_s: np.ndarray

    @classmethod
    def of(cls, cues: Sequence[Cue], front_end: FrontEnd, phones: dict[str, int]) -> "Chains":
        """The chains for a chapter's text. New phones are added to `phones`, with their numbers."""
        text = "".join(cue.text for cue in cues)
        cue_starts = list(accumulate((len(cue.text) for cue in cues), initial=0))
        states, sizes, edges, spans, sentence_spans, cued_s = [], [], [0], [], [], []
        for sentence in front_end.sentences(text):
            for word in sentence.words:
                numbers = [phones.setdefault(phone, len(phones)) for phone in word.phones]
                states += [PAUSE_STATE, *(STATES * n + k for n in numbers for k in range(STATES))]
                sizes.append(1 + STATES * len(numbers))
                spans.append([sentence.start + offset for offset in word.span])
            edges.append(len(states))
            sentence_spans.append([sentence.start, sentence.start + len(sentence.text)])
            cued_s.append(cues[bisect_right(cue_starts, sentence.start) - 1].start)
        words = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        lists = np.array(edges), np.array(spans), np.array(sentence_spans)
        return cls(text, np.array(states, np.int32), words, *lists, np.array(cued_s, float))

    def __len__(self) -> int:
        return len(self.edges) - 1

    def states_of(self, sentence: int) -> slice:
        return slice(*self.edges[sentence : sentence + 2])
