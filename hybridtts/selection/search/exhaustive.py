"""Unit selection among every recording of each phone (Hamza, Rashwan and Afify, §2.2)."""

import torch
from torch import Tensor

from hybridtts.models.states import StateSequence
from hybridtts.selection.search.index import UnitIndex
from hybridtts.selection.search.lattice import Search
from hybridtts.selection.search.own_costs import own_join_costs

# For parting the halves of a diphone. It is finite, since the inventory may lack one.
_PARTING_COST = 1e3
_JOINS_AT_ONCE = 500_000


def exhaustive_path(index: UnitIndex, states: StateSequence, search: Search) -> Tensor:
    """(K,) units of the cheapest series of whole phones, or of diphones (§3.3).

    Thousands of candidates would not fit in a lattice, so only each stage's survivors are kept.
    """
    weights, size = index.weights(search), index.inventory.states
    targets = index.targets([states], weights, search=search)
    halves = [range(size // 2), range(size // 2, size)]
    parts = list(filter(None, halves)) if search.unit == "diphone" else [range(size)]
    stages: list[Tensor] = []
    survivors, total = [], torch.zeros(1, device=index.device)
    for row, phone in enumerate(index.numbered([states]).tolist()):
        pool = index.recordings_of(phone)
        costs = index.target_costs(targets[row : row + 1], pool, search.context, weights)[:, 0]
        for part in parts:
            units = pool.rows[:, None] * size + torch.tensor(part, device=index.device)
            if stages:
                parting = _PARTING_COST * (search.unit == "diphone" and part.start == 0)
                joins = stages[-1][:, -1], units[:, 0], weights["join"], parting
                total, survivor = _best_predecessors(index, search, total, *joins)
                survivors.append(survivor)
            total = total - total.min() + costs[part.start : part.stop].sum(0)
            stages.append(units)
    path = [total.argmin()]
    for survivor in reversed(survivors):
        path.append(survivor[path[-1]])
    return torch.cat([units[n] for units, n in zip(stages, path[::-1], strict=True)]).cpu()


def _best_predecessors(
    index: UnitIndex,
    search: Search,
    total: Tensor,
    before: Tensor,
    after: Tensor,
    weight: float,
    parting: float,
) -> tuple[Tensor, Tensor]:
    """For each unit `after`, the least of `total` plus a join's cost, and which one gives it."""
    found = []
    for block in after.split(_JOINS_AT_ONCE // len(before) + 1):
        distance = index.join_distances(before, block)
        cost = weight * distance + total[:, None]
        if (own := own_join_costs(search, before, block, distance, index.inventory)) is not None:
            cost += own
        found.append((cost + parting * distance.sign() if parting else cost).min(0))
    least, survivor = zip(*found, strict=True)
    return torch.cat(least), torch.cat(survivor)
