"""What was read in each chapter, found with phone models that are learnt from the chapters.

Another voice's models find a few minutes. Models fitted to those find more, and then the rest.
Last, each sentence is checked by models that have not heard it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch

from hybridtts.alignment.segmentation.chains import PAUSE_STATE, Chains
from hybridtts.alignment.segmentation.kernels import follow
from hybridtts.alignment.segmentation.phone_scores import (
    STATES,
    PhoneScores,
    fit_gaussians,
    fit_network,
    from_monophones,
)
from hybridtts.alignment.segmentation.search import SHORTEST_PAUSE, Aligned, Search
from hybridtts.alignment.track import FRAME_RATE, Track
from hybridtts.models.hmm.flat_start import Monophones
from hybridtts.runtime.parallel import progress, thread_map

_MINUTE = 60 * FRAME_RATE
_FIRST_SEARCHES, _MOST_TRAINING = (4 * _MINUTE, 15 * _MINUTE), 30 * _MINUTE
_ENOUGH_FOR_GAUSSIANS, _ENOUGH_FOR_NETWORK = _MINUTE // 2, 3 * _MINUTE
# As shares of the misfit that phones picked by chance have.
_BORROWED_TOLERANCE, _TOLERANCE = 0.9, 0.7
_CHANCE_TRIALS, _CHANCE_PHONES, _CHANCE_FRAMES = 60, 20, 160
# A stretch counts against its sentence while its misfit is this far from usual towards chance.
_SUSPECT_SHARE = 0.35
# Chosen so that about 2% of true sentences are lost, on slt and on a Russian man.
_WORST_TIMES_USUAL, _WORST_FRAMES = 2.0, 5.0


@dataclass(frozen=True)
class Chapter:
    track: Track
    chains: Chains


class Checked(NamedTuple):
    """A sentence found in the audio. `matches` is false if it was read with other words in it."""

    aligned: Aligned
    matches: bool


Found = list[tuple[Chapter, Aligned]]


def find_readings(
    chapters: Sequence[Chapter], phones: Sequence[str], parent: Monophones
) -> list[list[Checked]]:
    """For each chapter, the sentences that were found in it."""
    borrowed = _borrowed(chapters, phones, parent)
    scores, share = borrowed, _BORROWED_TOLERANCE
    for enough in progress(_FIRST_SEARCHES, "Learning the speaker"):
        found = _first_found(chapters, scores, share, enough)
        if _frames(found) >= _ENOUGH_FOR_GAUSSIANS:
            scores, share = fit_gaussians(*_examples(found), STATES * len(phones)), _TOLERANCE
    tolerance = share * _chance_misfit(chapters, scores)
    searches = [Search(chapter.track, chapter.chains, scores, tolerance) for chapter in chapters]
    readings = thread_map(Search.reading, searches, "Search")
    found = [
        (chapter, item) for chapter, items in zip(chapters, readings, strict=True) for item in items
    ]
    matches = np.zeros(len(found), bool)
    for half in (0, 1) if found else ():
        judge = _fitted(found[1 - half :: 2], len(phones)) or borrowed
        matches[half::2] = _matches(found[half::2], judge, _chance_misfit(chapters, judge))
    verdicts = iter(matches.tolist())
    checked = [[Checked(item, next(verdicts)) for item in items] for items in readings]
    return [
        items if _is_more_than_chance(items, len(chapter.chains)) else []
        for chapter, items in zip(chapters, checked, strict=True)
    ]


def _is_more_than_chance(reading: list[Checked], sentences: int) -> bool:
    """A sentence or two of any long text will fit somewhere in any long recording."""
    numbers = {item.aligned.sentence for item in reading if item.matches}
    return 2 * len(numbers) >= sentences or any({n + 1, n + 2} <= numbers for n in numbers)


def _borrowed(
    chapters: Sequence[Chapter], phones: Sequence[str], parent: Monophones
) -> PhoneScores:
    states = torch.from_numpy(np.concatenate([chapter.chains.states for chapter in chapters]))
    counts = (states[states != PAUSE_STATE] // STATES).bincount(minlength=len(phones))
    step = 1 + sum(len(chapter.track) for chapter in chapters) // _MOST_TRAINING
    speech = [
        chapter.track.observed(torch.from_numpy(np.flatnonzero(~chapter.track.quiet)[::step]))
        for chapter in chapters
    ]
    return from_monophones(parent, phones, counts.float(), torch.cat(speech))


def _first_found(
    chapters: Sequence[Chapter], scores: PhoneScores, share: float, enough: int
) -> Found:
    """About `enough` frames of sentences, from several chapters in case one has the wrong text."""
    tolerance, found = share * _chance_misfit(chapters, scores), Found()
    for chapter in chapters:
        search = Search(chapter.track, chapter.chains, scores, tolerance)
        found += [(chapter, item) for item in search.reading(enough / min(len(chapters), 4))]
        if _frames(found) >= enough:
            break
    return found


def _fitted(found: Found, phones: int) -> PhoneScores | None:
    frames = _frames(found)
    if frames < _ENOUGH_FOR_GAUSSIANS:
        return None
    fit = fit_network if frames >= _ENOUGH_FOR_NETWORK else fit_gaussians
    return fit(*_examples(found[:: 1 + frames // _MOST_TRAINING]), STATES * phones)


def _examples(found: Found) -> tuple[torch.Tensor, torch.Tensor]:
    """Frames and their states, with the pause before each sentence."""
    frames, states = [], []
    for chapter, item in found:
        before = np.arange(max(0, item.start - 3 * SHORTEST_PAUSE), item.start)
        before = before[chapter.track.quiet[before]]
        frames.append(
            chapter.track.observed(torch.from_numpy(np.r_[before, item.start : item.end]))
        )
        states += [np.full(len(before), PAUSE_STATE), chapter.chains.states[item.places]]
    return torch.cat(frames), torch.from_numpy(np.concatenate(states))


def _chance_misfit(chapters: Sequence[Chapter], scores: PhoneScores) -> float:
    """The misfit of the best alignment of speech with phones picked at random."""
    chance, totals = np.random.default_rng(0), []
    for number in chance.integers(len(chapters), size=_CHANCE_TRIALS):
        track, states = chapters[number].track, chapters[number].chains.states
        start = int(chance.integers(max(1, len(track) - 4 * _CHANCE_FRAMES)))
        end = min(start + 4 * _CHANCE_FRAMES, len(track))
        gains = 1 - scores.misfit(track, start, end)[~track.quiet[start:end]][:_CHANCE_FRAMES]
        picked = states[chance.integers(len(states), size=4 * _CHANCE_PHONES)]
        first = picked[picked != PAUSE_STATE][: len(gains) * _CHANCE_PHONES // _CHANCE_FRAMES]
        chain = (first[:, None] // STATES * STATES + np.arange(STATES, dtype=np.int32)).ravel()
        if len(chain):
            total, frames = follow(gains, chain, np.inf, np.empty((0, 0), np.int8))
            totals.append(1 - total / frames)
    return float(np.median(totals)) if totals else 0.0


def _matches(found: Found, judge: PhoneScores, chance: float) -> np.ndarray:
    """Whether each sentence fits as a whole, with no stretch that fits far worse than usual."""

    def misfit(pair: tuple[Chapter, Aligned]) -> np.ndarray:
        chapter, item = pair
        search = Search(chapter.track, chapter.chains, judge, _TOLERANCE * chance)
        aligned = search.aligned(item.sentence, max(0, item.start - 1), item.end)
        is_speech = chapter.chains.states[aligned.places] != PAUSE_STATE
        return aligned.misfit[is_speech | ~chapter.track.quiet[aligned.start : aligned.end]]

    misfits = thread_map(misfit, found) if found else []
    means = np.array([errors.mean() if len(errors) else np.inf for errors in misfits])
    if not (fits := means < _TOLERANCE * chance).any():
        return fits
    usual = np.median(means[fits])
    sums = (
        np.r_[0, ((errors - usual) / (chance - usual) - _SUSPECT_SHARE).cumsum()]
        for errors in misfits
    )
    worst = np.array([(running - np.minimum.accumulate(running)).max() for running in sums])
    return fits & (worst < _WORST_TIMES_USUAL * np.median(worst[fits]) + _WORST_FRAMES)


def _frames(found: Found) -> int:
    return sum(item.end - item.start for _, item in found)
