"""Matching two transcriptions of one recording whose phone sets differ."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from hybridtts.text import PAUSE

_GAP_COST = 3.0
_UNSEEN_COST = 5.5  # under two gaps, so that an odd pair between good ones still matches


@dataclass(frozen=True)
class Segmentation:
    """Phones, and the time or frame at which each ends."""

    phones: Sequence[str]
    ends: Sequence[float]

    def merged(self) -> "Segmentation":
        """This segmentation with consecutive pauses merged into one."""
        following = [*self.phones[1:], None]
        kept = [n for n, phone in enumerate(self.phones) if not phone == following[n] == PAUSE]
        return Segmentation([self.phones[n] for n in kept], [self.ends[n] for n in kept])


@dataclass(frozen=True)
class Correspondence:
    """The cost of reading one of our phones as one of theirs, learnt from overlap in time."""

    costs: dict[str, dict[str, float]]

    @classmethod
    def learn(cls, pairs: Iterable[tuple[Segmentation, Segmentation]]) -> "Correspondence":
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for ours, theirs in pairs:
            middles = (np.array([0, *ours.ends[:-1]]) + ours.ends) / 2
            under = np.searchsorted(theirs.ends, middles).clip(max=len(theirs.phones) - 1)
            for phone, index in zip(ours.phones, under, strict=True):
                counts[phone][theirs.phones[index]] += 1
        costs = {
            phone: {other: math.log(max(seen.values()) / n) for other, n in seen.items()}
            for phone, seen in counts.items()
        }
        return cls(costs)

    def match(
        self, ours: Sequence[str], theirs: Sequence[str], optional: Sequence[bool] = ()
    ) -> dict[int, int]:
        """Their index for each of our phones that has a counterpart, by least edit cost.

        An `optional` phone of ours is free to leave out, and matches only its own name.
        """
        gaps = _GAP_COST * np.arange(len(theirs) + 1)
        table, moves = [gaps], []
        for phone, free in zip(ours, optional or [False] * len(ours), strict=True):
            costs = {phone: 0.0} if free else self.costs.get(phone, {})
            unseen = math.inf if free else _UNSEEN_COST
            paired = table[-1][:-1] + [min(costs.get(other, unseen), unseen) for other in theirs]
            paired = np.concatenate([[math.inf], paired])
            direct = np.minimum(paired, table[-1] + (0 if free else _GAP_COST))
            table.append(np.minimum.accumulate(direct - gaps) + gaps)
            moves.append((table[-1] < direct - 1e-9, paired <= direct))
        matches, column = {}, len(theirs)
        for row, (inserted, is_paired) in reversed(list(enumerate(moves))):
            while inserted[column]:
                column -= 1
            if is_paired[column]:
                column -= 1
                matches[row] = column
        return dict(reversed(matches.items()))
