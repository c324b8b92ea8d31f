"""The passages of a recording that an edit touches, with their old and new text."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import accumulate
from pathlib import Path

from hybridtts.alignment.track import FRAME_RATE
from hybridtts.building.chapters import segmenter_for
from hybridtts.building.recipe import Recipe
from hybridtts.corpus import Utterance, audio_info
from hybridtts.corpus.recordings import RECORDING_SECONDS
from hybridtts.errors import require

_LONGEST_S = RECORDING_SECONDS[1]
_LEAST_FOUND_SHARE = 0.7


@dataclass(frozen=True)
class Passage:
    """Seconds of a recording, and the numbers of the text's words that are said in them."""

    start: float
    end: float
    words: range


def sentences_of(
    path: Path, words: Sequence[str], recipe: Recipe, lexicon: dict[str, str]
) -> list[Passage]:
    """A short recording whole, or each sentence of a long one that could be found."""
    if (seconds := audio_info(path).seconds) <= _LONGEST_S:
        return [Passage(0, seconds, range(len(words)))]
    segmenter = segmenter_for(recipe.language or "", lexicon, recipe.corpus)
    pieces = segmenter.pieces_of(Utterance(str(path), path, " ".join(words)))
    starts = list(accumulate((len(word) + 1 for word in words), initial=0))

    def word_at(character: int) -> int:
        return bisect_right(starts, character) - 1

    found = [
        Passage(
            p.start / FRAME_RATE,
            p.end / FRAME_RATE,
            range(word_at(p.first + 1), word_at(p.last - 1) + 1),
        )
        for p in pieces
    ]
    share = sum(len(passage.words) for passage in found) / len(words)
    require(
        share >= _LEAST_FOUND_SHARE,
        f"{path}: does not say its text; only {share:.0%} of the words were found in it",
    )
    return found


def changed_passages(
    sentences: Sequence[Passage], old: Sequence[str], new: Sequence[str], path: Path
) -> list[tuple[Passage, Sequence[str]]]:
    """Each run of sentences in or beside which words change, and its new words."""
    owner = {word: n for n, sentence in enumerate(sentences) for word in sentence.words}
    # The first and last sentence, and how far `new` is ahead at each end.
    runs: list[list[int]] = []
    changes = SequenceMatcher(None, old, new, autojunk=False).get_opcodes()
    for kind, start, end, new_start, new_end in changes:
        if kind == "equal":
            continue
        touched = range(max(0, start - 1), min(end + 1, len(old)))
        shown = " ".join(old[touched.start : touched.stop])[:80]
        require(all(word in owner for word in touched), f"{path}: {shown!r} was not found in it")
        first, last = owner[touched[0]], owner[touched[-1]]
        if runs and first <= runs[-1][1]:
            runs[-1][1::2] = last, new_end - end
        else:
            runs.append([first, last, new_start - start, new_end - end])
    passages = []
    for first, last, ahead_before, ahead_after in runs:
        start_s, end_s = sentences[first].start, sentences[last].end
        require(
            end_s - start_s <= _LONGEST_S,
            f"{path}: the changes from {start_s:.0f} to {end_s:.0f} s leave no sentence alone for "
            f"over {_LONGEST_S:g} s; make them in several edits",
        )
        words = range(sentences[first].words.start, sentences[last].words.stop)
        changed = new[words.start + ahead_before : words.stop + ahead_after]
        passages.append((Passage(start_s, end_s, words), changed))
    return passages
