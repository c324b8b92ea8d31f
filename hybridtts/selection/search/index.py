"""Searching an inventory for each state's candidates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import accumulate, pairwise
from typing import TypeVar

import torch
from torch import Tensor
from torch.nn.functional import embedding, pad

from hybridtts.errors import HybridTTSError, warn
from hybridtts.models.state_batch import StateBatch
from hybridtts.models.states import StateSequence
from hybridtts.models.trained import TrainedModel
from hybridtts.models.trees.clustering import TiedStates
from hybridtts.runtime.batching import map_batches
from hybridtts.runtime.devices import CPU, split_until_it_fits
from hybridtts.runtime.transfers import moved
from hybridtts.selection.inventory.units import Inventory
from hybridtts.selection.search.context import HARD_CONTEXTS, context_cost
from hybridtts.selection.search.costs import (
    ACOUSTIC_ELEMENTS,
    PRESET_WEIGHTS,
    UNVOICED_EMPHASIS,
    WITHOUT_SPECTRUM,
    Recordings,
    Targets,
    UnitTables,
    target_terms,
)
from hybridtts.selection.search.lattice import Lattice, Search, Shortlist
from hybridtts.selection.search.own_costs import own_join_costs, own_target_costs
from hybridtts.selection.search.predicted_joins import PredictedJoins
from hybridtts.selection.search.unit_worth import UnitWorth, surely_voiced
from hybridtts.vocoders.layout import Layout

Result = TypeVar("Result")

# Finite, so that a state with no allowed unit still gets the least bad one.
_FORBIDDEN = 1e3
# The CPU is fastest within its cache, and any other device with few, large products.
_COSTS_AT_ONCE, _MANY_COSTS = {"cpu": 200_000}, 20_000_000
_BYTES_PER_JOIN, _JOIN_COLUMNS = 24, 64


@dataclass(frozen=True)
class UnitIndex:
    """An inventory prepared for searching.

    Attributes:
        trained: target weights by kind of context.
        recorded: the units are to be heard as their waveform.
        device: where the costs are worked out and the paths are found.
    """

    inventory: Inventory
    model: TrainedModel
    layout: Layout
    trained: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    recorded: bool = False
    device: torch.device = CPU
    worth: UnitWorth = field(default_factory=UnitWorth)

    def weights(self, search: Search) -> dict[str, float]:
        kind = "mismatch" if search.context in HARD_CONTEXTS else search.context
        weights = dict(PRESET_WEIGHTS)
        if search.weighting != "preset":
            weights |= self.trained.get(kind, {})
        if search.weighting == "prosody":  # a voice of an earlier release has no such table
            weights |= WITHOUT_SPECTRUM | dict(self.trained.get(f"{kind}, prosody", {}))
        return weights | search.weights.given

    def search(
        self,
        utterances: Sequence[StateSequence],
        choose: Callable[[StateBatch, Lattice], Sequence[Result]],
        search: Search,
        avoid: Sequence[int] = (),
    ) -> list[Result]:
        """What `choose` makes of each utterance, given the states and lattices of a batch."""
        return self.choose_from(self.shortlist(utterances, search, avoid), utterances, choose)

    def choose_from(
        self,
        shortlist: Shortlist,
        utterances: Sequence[StateSequence],
        choose: Callable[[StateBatch, Lattice], Sequence[Result]],
    ) -> list[Result]:
        def chosen(numbers: list[int]) -> Sequence[Result]:
            states = StateBatch([utterances[n] for n in numbers], self.device)
            lattice = self.lattice(shortlist, numbers)
            if self.recorded and self.worth.predicts_joins:
                given = states, lattice.units, self.tables, self.model.scales, self.layout
                lattice = replace(lattice, predicted=PredictedJoins.of(*given))
            return choose(states, lattice)

        width, lengths = shortlist.units.shape[1], list(map(len, utterances))
        size = _BYTES_PER_JOIN * width * (width + _JOIN_COLUMNS)
        return map_batches(chosen, range(len(utterances)), lengths, self.device, size)

    def shortlist(
        self, utterances: Sequence[StateSequence], search: Search, avoid: Sequence[int] = ()
    ) -> Shortlist:
        """The utterances' candidates.

        A phone's states share candidates as far as they can, which keeps recorded phones whole.

        Args:
            avoid: for each utterance, a training utterance whose units it must not use.
        """
        weights, states, kind = self.weights(search), self.inventory.states, search.context
        targets, wanted = (
            self.targets(utterances, weights, avoid, search),
            self.numbered(utterances),
        )
        work = partial(self._best_recordings, targets, wanted, search)
        phones, cost = split_until_it_fits(work, _MANY_COSTS, self.device)

        bound = torch.ones(targets.leaves.shape, dtype=torch.bool)
        bound[:, -1] = False
        avoided = _by_phone(avoid, utterances)
        for span in _long_spans(utterances, search.unit):
            rows = self._in_a_row(wanted[span], int(avoided[span.start])).to(self.device)
            if rows.numel():
                every = self.target_costs(targets[span], self.recordings(rows), kind, weights)
                chosen = _cheapest(every.sum((0, 1)), search.candidates)
                phones[span], cost[span] = rows[:, None, chosen], every[..., chosen].transpose(0, 1)
                bound[span.start : span.stop - 1] = True
        if search.successors:
            beside = self._successors(targets, phones, search, weights)
            phones, cost = (torch.cat(pair, 2) for pair in zip((phones, cost), beside, strict=True))
        # A penalty that every candidate bears says nothing, and would hand the state to the model.
        cost -= _FORBIDDEN * (cost.clamp_(min=0).amin(2, keepdim=True) / _FORBIDDEN).floor()
        units = phones * states + torch.arange(states, device=self.device)[:, None]
        whole = None if search.unit == "state" else bound.ravel().to(self.device)
        edges = list(accumulate(map(len, utterances), initial=0))
        return Shortlist(units.flatten(0, 1), cost.flatten(0, 1), whole, edges, search)

    def lattice(self, shortlist: Shortlist, numbers: Sequence[int]) -> Lattice:
        """The padded batch of these utterances, with the distance of every join."""
        spans = [shortlist.edges[n : n + 2] for n in numbers]
        first, end = torch.tensor(spans, device=self.device).T
        stages = torch.arange(max(b - a for a, b in spans), device=self.device)
        rows = (first[:, None] + stages).minimum(end[:, None] - 1)
        units, worth = shortlist.units[rows], self.worth if self.recorded else None
        bound = None if shortlist.bound is None else shortlist.bound[rows[:, :-1]]
        distance = self.join_distances(before := units[:, :-1], after := units[:, 1:])
        own = own_join_costs(shortlist.search, before, after, distance, self.inventory)
        return Lattice(units, shortlist.target[rows], distance, bound, worth, end - first, own)

    def join_distances(self, before: Tensor, after: Tensor) -> Tensor:
        """(..., A, B) dB from (..., A) units to (..., B); 0 between neighbours in the corpus."""
        tables, order = self.tables, self._corpus_order
        # `embedding` gathers rows several times as fast as an index does.
        points = embedding(before, tables.last), embedding(after, tables.first)
        distance = torch.cdist(*points).clamp_(min=1e-3)
        # A mask would branch, and take three times as long.
        gap = order[after].unsqueeze(-2) - (order[before][..., None] + 1)
        return distance.mul_(gap.abs_().clamp_(max=1))

    def targets(
        self,
        utterances: Sequence[StateSequence],
        weights: Mapping[str, float],
        avoid: Sequence[int] = (),
        search: Search | None = None,
    ) -> Targets:
        emphases = [self.worth.voiced_emphasis, UNVOICED_EMPHASIS] if self.recorded else [{}, {}]
        table = [[weights[k] * own.get(k, 1) for k in ACOUSTIC_ELEMENTS] for own in emphases]
        edges = torch.tensor([len(states.phones) for states in utterances]).cumsum(0)
        context = pad(self.numbered(utterances), (1, 1), value=-1).unfold(0, 3, 1).clone()
        context[edges[:-1], 0] = context[edges - 1, 2] = -1
        leaves = torch.cat([states.leaves for states in utterances]).view(len(context), -1)
        columns = leaves, context, _by_phone(avoid, utterances), torch.arange(len(context))
        leaves, context, avoided, numbers = (column.to(self.device) for column in columns)
        own = own_target_costs(search, utterances, self.inventory) if search else None
        return Targets(self._terms(utterances, table), leaves, context, avoided, numbers, own)

    def numbered(self, utterances: Sequence[StateSequence]) -> Tensor:
        """(P,) on the CPU: each phone's number in the inventory, or -2."""
        known = {phone: number for number, phone in enumerate(self.inventory.phones)}
        numbers = [known.get(phone, -2) for states in utterances for phone in states.phones]
        return torch.tensor(numbers, dtype=torch.int16)

    def target_costs(
        self, targets: Targets, pool: Recordings, context: str, weights: Mapping[str, float]
    ) -> Tensor:
        """(S, P, U): each state of each target against that state of each phone in `pool`.

        Args:
            pool: (U,) recorded phones for all the targets, or (P, U) for each its own.
        """
        tied = self._tied
        if context != "mismatch":
            self.model.require_contexts(f"selection.context={context}")
        left, right = (targets.context[:, n, None] != pool.context[..., n] for n in (0, 2))
        shared = weights["neighbours"] * (left.float() + right)
        shared.add_(targets.avoided[:, None] == pool.utterance, alpha=_FORBIDDEN)
        if pool.rows.ndim == 1:
            cost = torch.baddbmm(shared, targets.terms.transpose(0, 1), pool.terms.permute(1, 2, 0))
        else:
            cost = shared + torch.einsum("psf,pusf->spu", targets.terms, pool.terms)
        if targets.own_costs is not None:
            cost += targets.own_costs(targets.numbers, pool.rows)
        if tied is None:
            return cost
        weight = _FORBIDDEN if context in HARD_CONTEXTS else weights["context"]
        offered = pool.leaves.movedim(-1, 0)
        for of_state, *leaves in zip(cost, targets.leaves.T, offered, strict=True):
            of_state.add_(context_cost(tied, context, *leaves), alpha=weight)
        return cost

    def own_costs(self, utterances: Sequence[StateSequence], rows: Tensor) -> Tensor:
        """(P,): the acoustic target cost of one recorded phone for each of these P phones."""
        terms = self._terms(utterances, 2 * [[PRESET_WEIGHTS[k] for k in ACOUSTIC_ELEMENTS]])
        return (terms * self.recordings(rows.to(self.device)).terms).sum((1, 2))

    @cached_property
    def tables(self) -> UnitTables:
        return UnitTables.of(self.inventory, self.model.scales, self.layout, self.device)

    @cached_property
    def _corpus_order(self) -> Tensor:
        units = torch.arange(len(self.inventory) * self.inventory.states)
        return self.inventory.corpus_order(units).int().to(self.device)

    @cached_property
    def _uses(self) -> Tensor | None:
        if self.inventory.uses is None:
            warn(
                "this voice has not counted its units' use, so selection.context=frequent acts as "
                "hard; a build with inventory.waveform=false counts it"
            )
            return None
        return self.inventory.uses.float().to(self.device)

    @cached_property
    def _tied(self) -> TiedStates | None:
        return moved(self.model.contexts.get("spectrum"), self.device)

    def _terms(self, utterances: Sequence[StateSequence], weights: list[list[float]]) -> Tensor:
        """(P, S, F), given the acoustic weights of voiced states and of the others."""
        voiced, unvoiced = torch.tensor(weights, device=self.device)
        # On the CPU, padding would cost more than a batch saves.
        batches = [[item] for item in utterances] if self.device == CPU else [list(utterances)]
        parts = []
        for batch in batches:
            states = StateBatch(batch, self.device)
            terms = target_terms(states, voiced.where(surely_voiced(states)[..., None], unvoiced))
            inside = torch.arange(terms.shape[1]) < torch.tensor([*map(len, batch)])[:, None]
            parts.append(terms.flatten(0, 1)[inside.ravel().nonzero()[:, 0].to(self.device)])
        return torch.cat(parts).unflatten(0, (-1, self.inventory.states))

    def recordings(self, rows: Tensor) -> Recordings:
        """These phones of the inventory."""
        return self.tables.by_phone[self.tables.places[rows]]

    def recordings_of(self, phone: int) -> Recordings:
        """The recordings of a phone; for one that has none, the target cost picks among all."""
        first, end = self._phone_edges[phone : phone + 2] if phone >= 0 else (0, 0)
        return self.tables.by_phone[slice(first, end) if end > first else slice(None)]

    @cached_property
    def _phone_edges(self) -> list[int]:
        counts = self.inventory.context[:, 1].long().bincount(minlength=len(self.inventory.phones))
        return list(accumulate(counts.tolist(), initial=0))

    def _best_recordings(
        self, targets: Targets, wanted: Tensor, search: Search, parts: int
    ) -> tuple[Tensor, Tensor]:
        """The (P, S, N) recorded phones that cost each state least or are used most, and costs."""
        weights, limit = self.weights(search), _COSTS_AT_ONCE.get(self.device.type, _MANY_COSTS)
        uses = self._uses if search.context == "frequent" else None
        by_state = search.context in HARD_CONTEXTS and search.unit == "state"
        order, (names, counts) = wanted.argsort(stable=True), wanted.unique(return_counts=True)
        grouped, phones, least = targets[order.to(self.device)], [], []
        spans = pairwise(accumulate(counts.tolist(), initial=0))
        for phone, (first, end) in zip(names.tolist(), spans, strict=True):
            pool = self.recordings_of(phone)
            step = limit // parts // len(pool.rows) + 1
            for start in range(first, end, step):
                group = grouped[start : min(start + step, end)]
                every = self.target_costs(group, pool, search.context, weights)
                cost = every if by_state else every.sum(0)
                if uses is None:
                    chosen = _cheapest(cost, search.candidates)
                else:
                    used = uses[pool.rows].T[:, None]
                    chosen = _most_used(cost, used if by_state else used.sum(0), search.candidates)
                chosen = chosen.expand(self.inventory.states, -1, -1)
                phones.append(pool.rows[chosen])
                least.append(every.gather(2, chosen))
        back = order.argsort().to(self.device)
        return torch.cat(phones, 1).transpose(0, 1)[back], torch.cat(least, 1).transpose(0, 1)[back]

    def _successors(
        self, targets: Targets, rows: Tensor, search: Search, weights: Mapping[str, float]
    ) -> tuple[Tensor, Tensor]:
        """Recordings that carry on from the (P, S, N) candidates, and their costs, both (P, S, M).

        Too few are repeated, and where there are none, the best candidate is.
        """
        inventory, context = self.inventory.on(self.device), targets.context
        after = inventory.rows_at(inventory.position[rows[:, -1]] + 1).roll(1, 0)
        before = inventory.rows_at(inventory.position[rows[:, 0]] - 1).roll(-1, 0)
        beside = after.where(context[:, :1] != -1, -1), before.where(context[:, 2:] != -1, -1)
        offered = torch.cat(beside, 1).sort().values
        fits = (offered >= 0) & (inventory.context[offered, 1] == context[:, 1:2])
        is_new = (offered[:, :, None] != rows[:, :1]).all(2)
        fits &= is_new & (pad(offered, (1, 0), value=-1).diff() != 0)
        offered = torch.cat([offered, rows[:, 0, :1]], 1)
        fits = torch.cat([fits, ~fits.any(1, keepdim=True)], 1)
        offered = offered.where(fits, offered[:, -1:])  # an own cost sees only this phone's units
        limit = _COSTS_AT_ONCE.get(self.device.type, _MANY_COSTS)
        step = limit // offered.shape[1] // _JOIN_COLUMNS + 1
        parts = [
            self.target_costs(targets[own], self.recordings(offered[own]), search.context, weights)
            for own in (slice(n, n + step) for n in range(0, len(offered), step))
        ]
        cost = torch.cat(parts, 1).transpose(0, 1)
        turn = torch.arange(search.successors, device=self.device) % fits.sum(1, keepdim=True)
        order = cost.sum(1).where(fits, torch.inf).argsort(stable=True)
        chosen = order.gather(1, turn)[:, None].expand(-1, inventory.states, -1)
        return offered[:, None].expand_as(cost).gather(2, chosen), cost.gather(2, chosen)

    def _in_a_row(self, wanted: Tensor, avoided: int) -> Tensor:
        """(P, U) on the CPU: the U places where these P phones were recorded in a row."""
        inventory = self.inventory
        is_first = (inventory.context[:, 1] == wanted[0]) & (inventory.utterance != avoided)
        rows = inventory.rows_at(inventory.position[is_first, None] + torch.arange(len(wanted)))
        return rows[((rows >= 0) & (inventory.context[rows, 1] == wanted)).all(1)].T


def _by_phone(avoid: Sequence[int], utterances: Sequence[StateSequence]) -> Tensor:
    sizes = torch.tensor([len(states.phones) for states in utterances])
    return torch.tensor(avoid or [-1] * len(sizes)).repeat_interleave(sizes)


def _cheapest(cost: Tensor, count: int) -> Tensor:
    """The indices of the `count` least costs along the last axis, repeated if there are few."""
    best = cost.topk(min(count, cost.shape[-1]), largest=False).indices
    return best[..., torch.arange(count, device=best.device) % best.shape[-1]]


def _most_used(cost: Tensor, uses: Tensor, count: int) -> Tensor:
    """The indices of the `count` most used that their cost allows, the first again if too few.

    Where none is allowed, the least forbidden serve.
    """
    faults = (cost.clamp(min=0) / _FORBIDDEN).long()
    is_worse = faults > faults.amin(-1, keepdim=True)
    places = uses.argsort(descending=True, stable=True).argsort()
    best = _cheapest(places + cost.shape[-1] * is_worse, count)
    return best.where(~is_worse.gather(-1, best), best[..., :1])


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
