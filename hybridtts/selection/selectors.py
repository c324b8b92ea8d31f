"""The choice, for every state, between the model and a natural unit."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Tensor

from hybridtts.errors import HybridTTSWarning, require
from hybridtts.models.acoustic import StateSequence
from hybridtts.parallel import thread_map
from hybridtts.selection.calibration import Curve, measure_curve
from hybridtts.selection.lattice import Search, UnitIndex
from hybridtts.selection.paths import MODEL, hybrid_path
from hybridtts.storage import digest

DEFAULT_RATIO = 0.5
_RATIO_TOLERANCE = 0.05


@dataclass(frozen=True)
class UnitSource:
    """What a voice offers a selector.

    Attributes:
        rehearsal: gives some training sentences' states, by utterance number, to calibrate on.
        curves: the calibrations measured so far.
    """

    index: UnitIndex
    rehearsal: Callable[[], dict[int, StateSequence]]
    curves: dict[str, Curve]

    def curve(self, search: Search, model_cost: float | None) -> Curve:
        """The stored calibration for this inventory size and search, or a new one."""
        size = len(self.index.inventory)
        key = digest(size, search.candidates, search.context, search.weights, model_cost)
        if key not in self.curves:
            self.curves[key] = measure_curve(self.index, self.rehearsal(), search, model_cost)
        return self.curves[key]


class Selector(Protocol):
    """A `selection` method."""

    def select(self, utterances: Sequence[StateSequence], source: UnitSource) -> list[Tensor]:
        """For each utterance, (K,) units of the inventory, or `MODEL`."""


@dataclass(frozen=True)
class Statistical:
    """Every segment comes from the model."""

    def select(self, utterances: Sequence[StateSequence], source: UnitSource) -> list[Tensor]:
        return [torch.full((len(states),), MODEL) for states in utterances]


@dataclass(frozen=True)
class Units(Search):
    """Every segment is natural: Viterbi unit selection (Tiomkin 2009, §2.3)."""

    def select(self, utterances: Sequence[StateSequence], source: UnitSource) -> list[Tensor]:
        require(
            len(source.index.inventory) > 0,
            "selection=units needs natural units, and this voice has none",
        )
        return _search(utterances, source.index, self, math.inf, None)


@dataclass(frozen=True)
class Hybrid(Search):
    """Natural segments bridged by model segments (Tiomkin 2009, §6.2).

    Attributes:
        ratio: the share of model segments over many sentences; `DEFAULT_RATIO` if unset.
        epsilon: instead of `ratio`, the permitted join distance in dB.
        model_cost: a model segment's target cost for each dB of ε. `None` is the thesis's path,
            which takes the model only where no permitted join exists.
    """

    ratio: float | None = None
    epsilon: float | None = None
    model_cost: float | None = 0.3

    def __post_init__(self) -> None:
        super().__post_init__()
        ratio, epsilon, cost = self.ratio, self.epsilon, self.model_cost
        require(
            ratio is None or epsilon is None, "set selection.ratio or selection.epsilon, not both"
        )
        require(
            ratio is None or 0 <= ratio <= 1, f"selection.ratio must be from 0 to 1, not {ratio}"
        )
        require(epsilon is None or not math.isnan(epsilon), "selection.epsilon must be a number")
        valid = cost is None or 0 < cost < math.inf
        require(valid, f"selection.model_cost must be a positive number or null, not {cost}")

    def select(self, utterances: Sequence[StateSequence], source: UnitSource) -> list[Tensor]:
        epsilon = self.permitted_distance(source)
        if epsilon < 0:
            return Statistical().select(utterances, source)
        return _search(utterances, source.index, self, epsilon, self.model_cost)

    def permitted_distance(self, source: UnitSource) -> float:
        """ε for this voice: negative for all-model speech, infinite for all-natural."""
        if len(source.index.inventory) == 0:
            if self.ratio not in (None, 1) or (self.epsilon is not None and self.epsilon >= 0):
                _warn("this voice has no natural units, so every segment comes from the model")
            return -1.0
        if self.epsilon is not None:
            return self.epsilon
        ratio = DEFAULT_RATIO if self.ratio is None else self.ratio
        if ratio in (0, 1):
            return -1.0 if ratio else math.inf
        curve = source.curve(self, self.model_cost)
        if ratio > curve.shares[0] + _RATIO_TOLERANCE:
            _warn(
                f"selection.ratio={ratio:g} is out of reach: ε = 0 gives {curve.shares[0]:.2f}. "
                "Lower selection.candidates or set selection.model_cost"
            )
        return curve.epsilon(ratio)


def _search(
    utterances: Sequence[StateSequence],
    index: UnitIndex,
    search: Search,
    epsilon: float,
    model_cost: float | None,
) -> list[Tensor]:
    def path(shortlist: tuple[Tensor, Tensor]) -> Tensor:
        return hybrid_path(index.lattice(*shortlist), search.weights.join, epsilon, model_cost)

    return thread_map(path, index.shortlist(utterances, search))


def _warn(message: str) -> None:
    warnings.warn(message, HybridTTSWarning, stacklevel=3)
