"""The relation between ε and the share of model segments (Tiomkin 2009, §6.3)."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import torch
from torch import Tensor

from hybridtts.models.states import StateSequence
from hybridtts.runtime.parallel import thread_map
from hybridtts.selection.search.index import UnitIndex
from hybridtts.selection.search.lattice import Lattice, Search
from hybridtts.selection.search.paths import MODEL

_EPSILONS = (0.0, *np.geomspace(0.25, 64, 9).tolist())
_LARGEST_STEP = 0.08
_FINEST_EPSILON = 0.01
_NEAR_ENOUGH, _FAR_OFF = 0.03, 0.1
_BISECTIONS = 8
_MOST_JOINS_KEPT = 25_000_000  # from one round of ε to the next, at four bytes each


@dataclass(frozen=True)
class Curve:
    """The share of model segments at each ε, in ascending order of ε."""

    epsilons: list[float]
    shares: list[float]

    def epsilon(self, share: float) -> float:
        """The ε that gives `share`, or comes nearest."""
        falling = np.minimum.accumulate(self.shares)
        return float(np.interp(-share, -falling, self.epsilons))

    def follow(self, path: Callable[[float], Tensor], share: float) -> Tensor:
        """The `path` at the ε for `share`, aimed again if it misses.

        Text unlike the corpus finds fewer good units than the calibration set did. A short
        sentence, or a corpus that repeats itself, can still be far off: then ε is bisected.
        """
        paths: dict[float, Tensor] = {}

        def miss(epsilon: float) -> float:
            if epsilon not in paths:
                paths[epsilon] = path(epsilon)
            return float((paths[epsilon] == MODEL).float().mean()) - share

        def nearest() -> float:
            return min(paths, key=lambda epsilon: abs(miss(epsilon)))

        first_miss = miss(self.epsilon(share))
        if abs(first_miss) > _NEAR_ENOUGH:
            miss(self.epsilon(share - first_miss))
        if abs(miss(nearest())) > _FAR_OFF:
            for _ in range(_BISECTIONS):
                low = max((epsilon for epsilon in paths if miss(epsilon) > 0), default=0.0)
                high = min((epsilon for epsilon in paths if miss(epsilon) < 0), default=3 * low + 1)
                if abs(miss((low + high) / 2)) <= _NEAR_ENOUGH:
                    break
        return paths[nearest()]


def measure_curve(
    index: UnitIndex,
    calibration_set: dict[int, StateSequence],
    search: Search,
    path: Callable[[StateSequence, Lattice, float, float], Tensor],
) -> Curve:
    """Speak training sentences without their own recordings, at ever finer steps of ε."""
    shortlists = index.shortlist(
        list(calibration_set.values()), search, avoid=list(calibration_set)
    )
    sentences = list(calibration_set.values())
    states, join = sum(map(len, calibration_set.values())), index.weights(search)["join"]

    def lattice_of(number: int) -> Lattice:
        return index.lattice(shortlists[number])

    if states * (search.candidates + search.successors) ** 2 <= _MOST_JOINS_KEPT:
        lattice_of = cache(lattice_of)

    def measure(epsilons: Sequence[float]) -> dict[float, float]:
        def count(number: int) -> Tensor:
            lattice = lattice_of(number)
            paths = [path(sentences[number], lattice, join, epsilon) for epsilon in epsilons]
            return (torch.stack(paths) == MODEL).sum(1)

        counts = torch.stack(thread_map(count, range(len(sentences)))).sum(0)
        return dict(zip(epsilons, (counts / states).tolist(), strict=True))

    shares: dict[float, float] = {}
    wanted = list(_EPSILONS)
    while wanted:
        shares = dict(sorted((shares | measure(wanted)).items()))
        wanted = [
            (low + high) / 2
            for low, high in zip(shares, list(shares)[1:], strict=False)
            if high - low > _FINEST_EPSILON
            and not math.isclose(shares[low], shares[high], abs_tol=_LARGEST_STEP)
        ]
    return Curve(list(shares), list(shares.values()))
