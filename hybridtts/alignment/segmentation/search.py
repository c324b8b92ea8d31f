"""Finding which sentences were read, and when.

After every pause, each sentence that could come next is followed until it ends or stops fitting.
Of those that end well, the series in the text's order with the greatest total is the reading. So
speech with no text and text with no speech are simply not in it.
"""

import heapq
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hybridtts.alignment.segmentation.chains import PAUSE_STATE, Chains
from hybridtts.alignment.segmentation.kernels import follow, follow_each, traced
from hybridtts.alignment.segmentation.phone_scores import PhoneScores
from hybridtts.alignment.track import FRAME_RATE, Track, runs

SHORTEST_PAUSE = 6
_LONGEST_SENTENCE = 40 * FRAME_RATE
_BLOCK = 300 * FRAME_RATE
_LEAD = 15
# In misfit times frames, as are the totals.
_PATIENCE, _LEAST_TOTAL, _JUMP_COST, _CUE_BONUS, _BEAM = 12.0, 1.0, 3.0, 3.0, 150.0
# The longer nothing is found, the further ahead in the text the search looks.
_AHEAD, _AHEAD_EACH_SECOND, _MOST_AHEAD = 12, 10, 3000
_NEAR_A_CUE_S = 2.0


class Hit(NamedTuple):
    """A sentence that fits these frames, the first few of which may be a pause."""

    end: int
    start: int
    sentence: int
    total: float


class _Series(NamedTuple):
    total: float
    last: Hit
    before: "_Series | None"


@dataclass(frozen=True)
class Aligned:
    """For each frame of a sentence from `start`: its place in the chains, and its misfit there."""

    sentence: int
    start: int
    places: np.ndarray
    misfit: np.ndarray

    @property
    def end(self) -> int:
        return self.start + len(self.places)


@dataclass(frozen=True)
class Search:
    """Finds a chapter's sentences. A frame whose misfit is under `tolerance` counts for one."""

    track: Track
    chains: Chains
    scores: PhoneScores
    tolerance: float

    def reading(self, enough_frames: float = np.inf) -> list[Aligned]:
        """The sentences that were read, in order. It stops early once it has `enough_frames`."""
        pauses = [(a, b) for a, b in runs(self.track.quiet).tolist() if b - a >= SHORTEST_PAUSE]
        starts = sorted({0, *(max(a, b - _LEAD) for a, b in pauses)})
        frontier, ending = [_Series(0.0, Hit(0, 0, -1, 0), None)], list[tuple[Hit, int, _Series]]()
        gains, first, previous, found = np.zeros((0, 0)), -_BLOCK, -1, 0
        while starts and starts[0] < len(self.track) and found < enough_frames:
            if (start := heapq.heappop(starts)) == previous:
                continue
            if start >= first + _BLOCK:
                gains, first = self._gains(start, start + _BLOCK + _LONGEST_SENTENCE)[0], start
            while ending and ending[0][0].end <= start + _LEAD:
                series = heapq.heappop(ending)[2]
                if series.total > frontier[-1].total:
                    found += series.last.end - max(series.last.start, frontier[-1].last.end)
                frontier = _with(series, frontier)
            for hit in self._hits(gains[start - first :][:_LONGEST_SENTENCE], start, frontier):
                series = _extended(frontier, hit, self.track)
                if series.total > frontier[-1].total - _BEAM:
                    heapq.heappush(ending, (hit, len(ending), series))
                    if not self.track.quiet[hit.end : hit.end + _LEAD].all():
                        heapq.heappush(starts, hit.end)  # the reader may run straight on
            previous = start
        best = max([*frontier, *(entry for _, _, entry in ending)], key=lambda entry: entry.total)
        hits = []
        while best.before is not None:
            hits.append(best.last)
            best = best.before
        return [self.aligned(hit.sentence, hit.start, hit.end) for hit in reversed(hits)]

    def aligned(self, sentence: int, start: int, end: int) -> Aligned:
        """Force-align a sentence with these frames, and drop the pause before it."""
        chain, (gains, misfit) = self.chains.states_of(sentence), self._gains(start, end)
        states, quiet = self.chains.states[chain], self.track.quiet[start:end]
        gains[quiet, PAUSE_STATE + 1 :] = -misfit[quiet, PAUSE_STATE + 1 :]  # closures have a place
        moves = np.zeros((len(gains), len(states)), np.int8)
        _, frames = follow(gains, states, np.inf, moves)
        path = traced(moves[:frames])
        lead = int((path == 0).sum())
        along = misfit[np.arange(frames), states[path]]
        return Aligned(sentence, start + lead, chain.start + path[lead:], along[lead:])

    def _gains(self, start: int, end: int) -> tuple[np.ndarray, np.ndarray]:
        """Each state's gain and misfit by frame. Any sentence fits silence, which gains nothing."""
        misfit = self.scores.misfit(self.track, start, min(end, len(self.track)))
        gains, quiet = np.float32(self.tolerance) - misfit, self.track.quiet[start:end]
        gains[quiet] = gains[quiet].clip(max=0)
        gains[:, PAUSE_STATE] = np.where(quiet, 0, gains[:, PAUSE_STATE].clip(max=0))
        return gains, misfit

    def _hits(self, gains: np.ndarray, start: int, frontier: list[_Series]) -> list[Hit]:
        chains, best = self.chains, frontier[-1].last
        lost_s = max(0, start - best.end) // FRAME_RATE
        ahead = min(_AHEAD + _AHEAD_EACH_SECOND * lost_s, _MOST_AHEAD)
        near = np.arange(frontier[0].last.sentence + 1, min(best.sentence + ahead, len(chains)))
        totals, ends = follow_each(gains, chains.states, chains.edges, near, _PATIENCE)
        totals += _CUE_BONUS * (np.abs(chains.cued_s[near] - start / FRAME_RATE) < _NEAR_A_CUE_S)
        good = np.flatnonzero(totals > _LEAST_TOTAL)
        return [Hit(start + int(ends[n]), start, int(near[n]), float(totals[n])) for n in good]


def _extended(frontier: list[_Series], hit: Hit, track: Track) -> _Series:
    """The best series that `hit` can follow. Passing over text costs, and so does speech."""

    def total(series: _Series) -> float:
        between = track.quiet[series.last.end : hit.start][: 10 * FRAME_RATE]
        jumps = (hit.sentence > series.last.sentence + 1) + int((~between).sum() > FRAME_RATE / 2)
        return series.total + hit.total - _JUMP_COST * jumps

    best = max((path for path in frontier if path.last.sentence < hit.sentence), key=total)
    return _Series(total(best), hit, best)


def _with(new: _Series, frontier: list[_Series]) -> list[_Series]:
    """The frontier plus `new`, pruned to the beam. Both place in the text and total ascend."""
    kept: list[_Series] = []
    for series in sorted([*frontier, new], key=lambda path: (path.last.sentence, -path.total)):
        if not kept or series.total > kept[-1].total:
            kept.append(series)
    return [path for path in kept if path.total > kept[-1].total - _BEAM]
