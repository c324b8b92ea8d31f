"""The candidates for each state of an utterance, with their costs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import torch
from torch import Tensor

from hybridtts.errors import require_choice, require_within
from hybridtts.models.states import StateSequence
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.transfers import moved
from hybridtts.selection.inventory.units import Inventory
from hybridtts.selection.search.context import CONTEXTS
from hybridtts.selection.search.costs import Weights
from hybridtts.selection.search.predicted_joins import PredictedJoins
from hybridtts.selection.search.unit_worth import UnitWorth

UNITS = ("state", "phone", "syllable", "word")
WEIGHTINGS = ("preset", "trained", "prosody")


@dataclass(frozen=True, kw_only=True)
class Search:
    """How candidates are found and weighed.

    Attributes:
        candidates: the units kept for each state.
        context: `hard` takes the units of a state's own leaf that fit it best, and `frequent` that
            leaf's most used, as Tiomkin does. The others borrow from any leaf of the phone, at a
            cost: 1 for a `mismatch`, the `likelihood` lost by merging the two leaves, or their
            `kl` divergence.
        unit: the shortest stretch taken from one recording. A syllable or word that the
            inventory lacks is made of phones.
        weighting: the weights that `weights` overrides: `preset`, or `trained` with the voice;
            or `prosody`, trained without the spectrum and the neighbours, as Hamza's are.
        successors: more candidates for each phone: the best that were recorded beside a candidate
            of the phone before or after it.
    """

    candidates: int = 32
    context: str = "mismatch"
    unit: str = "state"
    weighting: str = "preset"
    weights: Weights = field(default_factory=Weights)
    successors: int = 0

    def target_cost(
        self, states: StateSequence, wanted: Tensor, units: Tensor, inventory: Inventory
    ) -> Tensor:
        """Override it to add (M, N) costs to the (M, N) `units` offered for M `wanted` states.

        It is asked about every recording of each phone, so it has a say in the shortlist.
        """
        return torch.zeros(units.shape)

    def join_cost(self, before: Tensor, after: Tensor, inventory: Inventory) -> Tensor:
        """Override it to add (M, A, B) costs to the joins from (M, A) units to (M, B) units.

        Units that were neighbours in the corpus join for nothing, whatever it returns.
        """
        return torch.zeros(*before.shape, after.shape[1])

    @property
    def _unit_choices(self) -> tuple[str, ...]:
        return UNITS

    def __post_init__(self) -> None:
        require_within("selection.candidates", self.candidates, 1, 500)
        require_within("selection.successors", self.successors, 0, 500)
        require_choice("selection.context", self.context, CONTEXTS)
        require_choice("selection.unit", self.unit, self._unit_choices)
        require_choice("selection.weighting", self.weighting, WEIGHTINGS)


@dataclass(frozen=True)
class Shortlist:
    """N candidates for each of the K states of several utterances, which lie end to end.

    Attributes:
        units: (K, N) units of the inventory, with their `target` costs.
        bound: (K,) bool, the states that the next one follows in a phone, syllable or word that is
            taken whole.
        edges: the first state of each utterance, and then K.
    """

    units: Tensor
    target: Tensor
    bound: Tensor | None
    edges: list[int]
    search: Search


@dataclass(frozen=True)
class Lattice:
    """N candidates for each of K states: (K, N) `units`, and their `target` costs.

    Attributes:
        distance: (K - 1, N, N) in dB, from each candidate to each of the next state's; 0 between
            neighbours in the corpus.
        bound: (K - 1,) bool, the boundaries inside a phone, syllable or word that is taken whole.
        worth: the voice's, if the units are to be heard as recorded.
        lengths: (B,) states, if a batch dimension leads all the tensors.
        own_joins: as `distance`, what a search's own `join_cost` adds.
        predicted: in a batch, if the voice's `worth` asks for them.
    """

    units: Tensor
    target: Tensor
    distance: Tensor
    bound: Tensor | None = None
    worth: UnitWorth | None = None
    lengths: Tensor | None = None
    own_joins: Tensor | None = None
    predicted: PredictedJoins | None = None

    def joins(self, weight: float | Tensor) -> Tensor:
        """The cost of each join; infinite where it would split a whole unit."""
        cost = weight * self.distance
        if self.own_joins is not None:
            cost += self.own_joins
        if self.bound is not None:
            cost.masked_fill_(self.bound[..., None, None] & (self.distance > 0), math.inf)
        return cost

    def split(self, lengths: Sequence[int]) -> list["Lattice"]:
        """Each utterance of a batch, on the CPU."""
        host = moved(replace(self, lengths=None, predicted=None), CPU)

        def own(n: int, count: int) -> Lattice:
            joins = host.distance, host.bound, host.own_joins
            distance, bound, added = (None if x is None else x[n, : count - 1] for x in joins)
            assert distance is not None
            candidates = host.units[n, :count], host.target[n, :count]
            return Lattice(*candidates, distance, bound, self.worth, own_joins=added)

        return [own(n, count) for n, count in enumerate(lengths)]
