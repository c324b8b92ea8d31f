"""The candidates for each state of an utterance, with their costs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import torch
from torch import Tensor

from hybridtts.errors import require
from hybridtts.models.acoustic import AcousticModel, StateSequence
from hybridtts.selection.costs import Weights, join_points, target_terms, unit_terms
from hybridtts.selection.inventory import Inventory
from hybridtts.vocoders.features import Layout

CONTEXTS = ("mismatch", "hard")
# Finite, so that a state with no allowed unit still gets the least bad one.
_FORBIDDEN = 1e3
_TARGETS_AT_ONCE = 512


@dataclass(frozen=True)
class Search:
    """How candidates are found and weighed.

    Attributes:
        candidates: the units kept for each state.
        context: `hard` takes units from a state's own leaf, as the thesis does; `mismatch`
            takes them from any leaf of the phone, and charges `weights.context` for another.
    """

    candidates: int = 32
    context: str = "mismatch"
    weights: Weights = field(default_factory=Weights)

    def __post_init__(self) -> None:
        valid = 1 <= self.candidates <= 500
        require(valid, f"selection.candidates must be from 1 to 500, not {self.candidates}")
        valid = self.context in CONTEXTS
        require(valid, f"selection.context must be one of {CONTEXTS}, not {self.context!r}")


@dataclass(frozen=True)
class Lattice:
    """K stages of N candidates.

    Attributes:
        units: (K, N) units of the inventory.
        target: (K, N) target costs.
        distance: (K - 1, N, N) join distances in dB; 0 between neighbours in the corpus.
    """

    units: Tensor
    target: Tensor
    distance: Tensor


class UnitIndex:
    """An inventory prepared for searching."""

    def __init__(self, inventory: Inventory, model: AcousticModel, layout: Layout) -> None:
        self.inventory, self.model, self.layout = inventory, model, layout

    def shortlist(
        self, utterances: Sequence[StateSequence], search: Search, avoid: Sequence[int] = ()
    ) -> list[tuple[Tensor, Tensor]]:
        """Each utterance's candidate units and their target costs, both (K, N).

        A phone's states share candidates as far as they can, which keeps recorded phones whole.

        Args:
            avoid: for each utterance, a training utterance whose units it must not use.
        """
        sizes = [len(states.phones) for states in utterances]
        terms = torch.cat([target_terms(states, search.weights) for states in utterances])
        leaves = torch.cat([states.leaves for states in utterances]).view(terms.shape[:2])
        context = torch.cat([self._context(states.phones) for states in utterances])
        avoided = torch.tensor(avoid or [-1] * len(sizes)).repeat_interleave(torch.tensor(sizes))
        groups = defaultdict(list)
        for row, phone in enumerate(context[:, 1].tolist()):
            groups[phone].append(row)
        units = torch.empty(*leaves.shape, search.candidates, dtype=torch.long)
        cost = torch.empty(units.shape)
        for phone, members in groups.items():
            for rows in torch.tensor(members).split(_TARGETS_AT_ONCE):
                targets = terms[rows], leaves[rows], context[rows], avoided[rows]
                units[rows], cost[rows] = self._best_of_pool(self._pool(phone), *targets, search)
        pairs = zip(units.split(sizes), cost.split(sizes), strict=True)
        return [(own_units.flatten(0, 1), own_cost.flatten(0, 1)) for own_units, own_cost in pairs]

    def lattice(self, units: Tensor, target: Tensor) -> Lattice:
        """A shortlist with the join distances between its stages."""
        first, last = self._edges
        distance = torch.cdist(last[units[:-1]], first[units[1:]]).clamp_(min=1e-3)
        order = self.inventory.corpus_order(units)
        neighbours = order[:-1, :, None] + 1 == order[1:, None, :]
        return Lattice(units, target, distance.masked_fill_(neighbours, 0))

    @cached_property
    def _terms(self) -> Tensor:
        return unit_terms(self.inventory, self.model.scales)

    @cached_property
    def _edges(self) -> tuple[Tensor, Tensor]:
        starts = self.inventory.starts
        first, last = (
            join_points(self.inventory.features(frames), self.layout)
            for frames in (starts[:-1], starts[1:] - 1)
        )
        centre = first.mean(0)  # cdist multiplies out, so it needs small numbers
        return first - centre, last - centre

    def _context(self, phones: Sequence[str]) -> Tensor:
        known = self.inventory.phones
        numbers = [known.index(phone) if phone in known else -2 for phone in phones]
        return torch.tensor([-1, *numbers, -1], dtype=torch.int16).unfold(0, 3, 1)

    def _pool(self, phone: int) -> Tensor:
        """The recordings of a phone; for one that has none, the target cost picks among all."""
        own = (self.inventory.context[:, 1] == phone).nonzero()[:, 0]
        return own if len(own) else torch.arange(len(self.inventory))

    def _best_of_pool(
        self,
        pool: Tensor,
        terms: Tensor,
        leaves: Tensor,
        context: Tensor,
        avoided: Tensor,
        search: Search,
    ) -> tuple[Tensor, Tensor]:
        inventory, weights, states = self.inventory, search.weights, self.inventory.states
        own_terms, own_leaves = self._terms[pool], inventory.leaves[pool].T
        sides = [context[:, side, None] != inventory.context[pool, side] for side in (0, 2)]
        shared = weights.neighbours * (sides[0].float() + sides[1])
        shared += _FORBIDDEN * (avoided[:, None] == inventory.utterance[pool])
        whole = torch.addmm(shared, terms.flatten(1), own_terms.flatten(1).T, alpha=1 / states)
        other_leaf = leaves.int()[:, :, None] != own_leaves
        count = min(search.candidates, len(pool))
        if search.context == "hard":
            leaf_cost = _FORBIDDEN
            chosen = (whole[:, None] + leaf_cost * other_leaf).topk(count, largest=False).indices
        else:
            leaf_cost = weights.context
            whole += other_leaf.view(torch.uint8).sum(1, dtype=torch.uint8) * (leaf_cost / states)
            chosen = whole.topk(count, largest=False).indices[:, None].expand(-1, states, -1)
        chosen = chosen[..., torch.arange(search.candidates) % count]
        state = torch.arange(states)[:, None]
        cost = (own_terms[chosen, state] @ terms[..., None])[..., 0].clamp(min=0)
        cost += shared[:, None].expand(-1, states, -1).gather(2, chosen)
        cost += leaf_cost * other_leaf.gather(2, chosen)
        # A penalty that every candidate bears says nothing, and would hand the state to the model.
        cost -= _FORBIDDEN * (cost.amin(2, keepdim=True) / _FORBIDDEN).floor()
        return pool[chosen] * states + state, cost
