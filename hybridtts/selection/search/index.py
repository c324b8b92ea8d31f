"""Searching an inventory for each state's candidates."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import accumulate, pairwise

import torch
from torch import Tensor
from torch.nn.functional import embedding

from hybridtts.errors import HybridTTSError
from hybridtts.models.states import StateSequence
from hybridtts.models.trained import TrainedModel
from hybridtts.models.trees.clustering import TiedStates
from hybridtts.runtime.devices import CPU, in_ever_more_parts, moved
from hybridtts.selection.inventory.units import Inventory
from hybridtts.selection.search.context import context_cost
from hybridtts.selection.search.costs import (
    PRESET_WEIGHTS,
    UNVOICED_EMPHASIS,
    WITHOUT_SPECTRUM,
    UnitTables,
    target_terms,
)
from hybridtts.selection.search.lattice import Lattice, Search, Shortlist
from hybridtts.selection.search.unit_worth import UnitWorth, surely_voiced
from hybridtts.vocoders.layout import Layout

# Finite, so that a state with no allowed unit still gets the least bad one.
_FORBIDDEN = 1e3
# The CPU is fastest within its cache, and any other device with few, large products.
_COSTS_AT_ONCE, _MANY_COSTS = {"cpu": 200_000}, 5_000_000


@dataclass(frozen=True)
class Targets:
    """P phones to be spoken.

    Attributes:
        terms: (P, S, F), from `target_terms`.
        leaves: (P, S).
        context: (P, 3), as in the inventory.
        avoided: (P,), a training utterance whose units the phone must not use, or -1.
    """

    terms: Tensor
    leaves: Tensor
    context: Tensor
    avoided: Tensor

    def __getitem__(self, rows: Tensor | slice) -> "Targets":
        return Targets(self.terms[rows], self.leaves[rows], self.context[rows], self.avoided[rows])


@dataclass(frozen=True)
class UnitIndex:
    """An inventory prepared for searching.

    Attributes:
        trained: target weights by kind of context.
        recorded: the units are to be heard as their waveform.
        device: where the costs are worked out. Shortlists and lattices come back to the CPU.
    """

    inventory: Inventory
    model: TrainedModel
    layout: Layout
    trained: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    recorded: bool = False
    device: torch.device = CPU
    worth: UnitWorth = field(default_factory=UnitWorth)

    def weights(self, search: Search) -> dict[str, float]:
        kind = "mismatch" if search.context == "hard" else search.context
        weights = dict(PRESET_WEIGHTS)
        if search.weighting != "preset":
            weights |= self.trained.get(kind, {})
        if search.weighting == "prosody":  # a voice of an earlier release has no such table
            weights |= WITHOUT_SPECTRUM | dict(self.trained.get(f"{kind}, prosody", {}))
        return weights | search.weights.given

    def shortlist(
        self, utterances: Sequence[StateSequence], search: Search, avoid: Sequence[int] = ()
    ) -> list[Shortlist]:
        """Each utterance's candidates.

        A phone's states share candidates as far as they can, which keeps recorded phones whole.

        Args:
            avoid: for each utterance, a training utterance whose units it must not use.
        """
        weights, states = self.weights(search), self.inventory.states
        targets = self.targets(utterances, weights, avoid)
        work = partial(self._best_recordings, targets, search)
        phones, cost = in_ever_more_parts(work, _MANY_COSTS, self.device)

        bound = torch.ones_like(targets.leaves, dtype=torch.bool)
        bound[:, -1] = False
        for span in _long_spans(utterances, search.unit):
            if found := self._whole_units(targets[span], search, weights):
                phones[span], cost[span] = found
                bound[span.start : span.stop - 1] = True
        if search.successors:
            beside = self._successors(targets, phones, search, weights)
            phones, cost = (torch.cat(pair, 2) for pair in zip((phones, cost), beside, strict=True))
        # A penalty that every candidate bears says nothing, and would hand the state to the model.
        cost -= _FORBIDDEN * (cost.clamp_(min=0).amin(2, keepdim=True) / _FORBIDDEN).floor()
        units = phones * states + torch.arange(states)[:, None]
        sizes = [len(item) for item in utterances]
        parts = (whole.flatten(0, 1).split(sizes) for whole in (units, cost, bound))
        return [
            Shortlist(candidates, target, None if search.unit == "state" else whole[:-1])
            for candidates, target, whole in zip(*parts, strict=True)
        ]

    def lattice(self, shortlist: Shortlist) -> Lattice:
        return self.lattices([shortlist])[0]

    def lattices(self, shortlists: Sequence[Shortlist]) -> list[Lattice]:
        """With every join's distance from one product: the utterances lie end to end in it."""
        units = torch.cat([found.units for found in shortlists]).to(self.device)
        distance = self.join_distances(units[:-1], units[1:]).cpu()
        spans = pairwise(accumulate((len(found.units) for found in shortlists), initial=0))
        worth = self.worth if self.recorded else None
        return [
            Lattice(**vars(found), distance=distance[first : end - 1], worth=worth)
            for found, (first, end) in zip(shortlists, spans, strict=True)
        ]

    def join_distances(self, before: Tensor, after: Tensor) -> Tensor:
        """(..., A, B) dB from (..., A) units to (..., B); 0 between neighbours in the corpus."""
        tables, order = self._tables, self._corpus_order
        # `embedding` gathers rows several times as fast as an index does.
        points = embedding(before, tables.last), embedding(after, tables.first)
        distance = torch.cdist(*points).clamp_(min=1e-3)
        return distance.masked_fill_(order[before][..., None] + 1 == order[after].unsqueeze(-2), 0)

    def targets(
        self,
        utterances: Sequence[StateSequence],
        weights: Mapping[str, float],
        avoid: Sequence[int] = (),
    ) -> Targets:
        sizes = torch.tensor([len(states.phones) for states in utterances])
        terms = torch.cat([self._terms(states, weights) for states in utterances])
        return Targets(
            terms,
            torch.cat([states.leaves for states in utterances]).view(terms.shape[:2]),
            torch.cat([self._context(states.phones) for states in utterances]),
            torch.tensor(avoid or [-1] * len(sizes)).repeat_interleave(sizes),
        )

    def target_costs(
        self, targets: Targets, pool: Tensor, context: str, weights: Mapping[str, float]
    ) -> Tensor:
        """(S, P, U): each state of each target against that state of each phone in `pool`."""
        (neighbours, utterance, unit_leaves), tied = self._labels, self._tied
        if context != "mismatch":
            self.model.require_contexts(f"selection.context={context}")
        left, right = (targets.context[:, n, None] != neighbours[pool, n] for n in (0, 2))
        shared = weights["neighbours"] * (left.float() + right)
        shared.add_(targets.avoided[:, None] == utterance[pool], alpha=_FORBIDDEN)
        offered = self._tables.terms[pool].permute(1, 2, 0)
        cost = torch.baddbmm(shared, targets.terms.transpose(0, 1), offered)
        if tied is None:
            return cost
        weight = _FORBIDDEN if context == "hard" else weights["context"]
        for of_state, *leaves in zip(cost, targets.leaves.T, unit_leaves[pool].T, strict=True):
            of_state.add_(context_cost(tied, context, *leaves), alpha=weight)
        return cost

    def own_costs(self, utterances: Sequence[StateSequence], rows: Tensor) -> Tensor:
        """(P,): the acoustic target cost of one recorded phone for each of these P phones."""
        terms = torch.cat([target_terms(states, PRESET_WEIGHTS) for states in utterances])
        return (terms * self._tables.terms[rows.to(self.device)].cpu()).sum((1, 2))

    @cached_property
    def _tables(self) -> UnitTables:
        return moved(UnitTables.of(self.inventory, self.model.scales, self.layout), self.device)

    @cached_property
    def _corpus_order(self) -> Tensor:
        units = torch.arange(len(self.inventory) * self.inventory.states)
        return self.inventory.corpus_order(units).to(self.device)

    @cached_property
    def _labels(self) -> list[Tensor]:
        labels = self.inventory.context, self.inventory.utterance, self.inventory.leaves
        return [table.to(self.device) for table in labels]

    @cached_property
    def _tied(self) -> TiedStates | None:
        return moved(self.model.contexts.get("spectrum"), self.device)

    def _terms(self, states: StateSequence, weights: Mapping[str, float]) -> Tensor:
        if not self.recorded:
            return target_terms(states, weights)
        voiced, unvoiced = (
            target_terms(states, {name: w * emphasis.get(name, 1) for name, w in weights.items()})
            for emphasis in (self.worth.voiced_emphasis, UNVOICED_EMPHASIS)
        )
        return voiced.where(surely_voiced(states).view(*voiced.shape[:2], 1), unvoiced)

    def _context(self, phones: Sequence[str]) -> Tensor:
        known = self.inventory.phones
        numbers = [known.index(phone) if phone in known else -2 for phone in phones]
        return torch.tensor([-1, *numbers, -1], dtype=torch.int16).unfold(0, 3, 1)

    def recordings_of(self, phone: int) -> Tensor:
        """The recordings of a phone; for one that has none, the target cost picks among all."""
        recordings = (self.inventory.context[:, 1] == phone).nonzero()[:, 0]
        return recordings if len(recordings) else torch.arange(len(self.inventory))

    def _best_recordings(
        self, targets: Targets, search: Search, parts: int
    ) -> tuple[Tensor, Tensor]:
        """The (P, S, N) recorded phones that cost each state least, and their costs."""
        groups, weights = defaultdict(list), self.weights(search)
        for row, phone in enumerate(targets.context[:, 1].tolist()):
            groups[phone].append(row)
        there = moved(targets, self.device)
        limit = _COSTS_AT_ONCE.get(self.device.type, _MANY_COSTS) // parts
        phones = there.leaves.new_empty(*targets.leaves.shape, search.candidates, dtype=torch.long)
        cost = there.terms.new_empty(phones.shape)
        for phone, members in groups.items():
            pool = self.recordings_of(phone).to(self.device)
            for rows in torch.tensor(members, device=self.device).split(limit // len(pool) + 1):
                every = self.target_costs(there[rows], pool, search.context, weights)
                by_state = search.context == "hard" and search.unit == "state"
                chosen = _cheapest(every if by_state else every.sum(0), search.candidates)
                chosen = chosen.expand(self.inventory.states, -1, -1)
                phones[rows] = pool[chosen].transpose(0, 1)
                cost[rows] = every.gather(2, chosen).transpose(0, 1)
        return phones.cpu(), cost.cpu()

    def _successors(
        self, targets: Targets, rows: Tensor, search: Search, weights: Mapping[str, float]
    ) -> tuple[Tensor, Tensor]:
        """Recordings that carry on from the (P, S, N) candidates, and their costs, both (P, S, M).

        Where there are too few, the best candidate is repeated.
        """
        inventory, there = self.inventory, moved(targets, self.device)
        after = inventory.rows_at(inventory.position[rows[:, -1]] + 1).roll(1, 0)
        before = inventory.rows_at(inventory.position[rows[:, 0]] - 1).roll(-1, 0)
        after[targets.context[:, 0] == -1] = before[targets.context[:, 2] == -1] = -1
        offered = torch.cat([after, before], 1)
        fits = (offered >= 0) & (inventory.context[offered, 1] == targets.context[:, 1:2])
        fits &= (offered[:, :, None] != rows[:, :1]).all(2)
        found = []
        for n, (beside, new) in enumerate(zip(offered, fits, strict=True)):
            pool = beside[new].unique() if new.any() else rows[n, 0, :1]
            cost = self.target_costs(
                there[n : n + 1], pool.to(self.device), search.context, weights
            )
            chosen = _cheapest(cost.sum((0, 1)).cpu(), search.successors)
            found.append((pool[chosen].expand(inventory.states, -1), cost.cpu()[:, 0, chosen]))
        pools, costs = zip(*found, strict=True)
        return torch.stack(pools), torch.stack(costs)

    def _whole_units(
        self, targets: Targets, search: Search, weights: Mapping[str, float]
    ) -> tuple[Tensor, Tensor] | None:
        """Recordings of these phones in a row, and their costs, both (P, S, N); if any exist."""
        inventory, wanted = self.inventory, targets.context[:, 1]
        first = self.recordings_of(int(wanted[0]))
        first = first[inventory.utterance[first] != targets.avoided[0]]
        rows = inventory.rows_at(inventory.position[first, None] + torch.arange(len(wanted)))
        rows = rows[((rows >= 0) & (inventory.context[rows, 1] == wanted)).all(1)].T
        if rows.shape[1] == 0:
            return None
        there = moved(targets, self.device)
        costs = [
            self.target_costs(there[n : n + 1], pool, search.context, weights)
            for n, pool in enumerate(rows.to(self.device))
        ]
        cost = torch.cat(costs, 1).transpose(0, 1).cpu()
        chosen = _cheapest(cost.sum((0, 1)), search.candidates)
        return rows[:, None, chosen], cost[..., chosen]


def _cheapest(cost: Tensor, count: int) -> Tensor:
    """The indices of the `count` least costs along the last axis, repeated if there are few."""
    best = cost.topk(min(count, cost.shape[-1]), largest=False).indices
    return best[..., torch.arange(count, device=best.device) % best.shape[-1]]


def _long_spans(utterances: Sequence[StateSequence], unit: str) -> list[slice]:
    """The syllables or words of several phones, among all the utterances' phones."""
    if unit in ("state", "phone"):
        return []
    sizes: list[int] = []
    for states in utterances:
        if states.structure is None:
            raise HybridTTSError(f"selection.unit={unit} needs a voice built from text")
        sizes += states.structure.words if unit == "word" else states.structure.syllables
    return [slice(a, b) for a, b in pairwise(accumulate(sizes, initial=0)) if b - a > 1]
