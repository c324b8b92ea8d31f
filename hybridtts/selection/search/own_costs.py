"""The costs that a subclass of `Search` adds. They are asked for on the CPU, and checked."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor

from hybridtts.errors import require
from hybridtts.models.states import StateSequence
from hybridtts.selection.inventory.units import Inventory
from hybridtts.selection.search.lattice import Search


def own_target_costs(
    search: Search, utterances: Sequence[StateSequence], inventory: Inventory
) -> Callable[[Tensor, Tensor], Tensor] | None:
    """Gives (S, P, U) for P of these utterances' phones, and (U,) or (P, U) recorded ones."""
    if type(search).target_cost is Search.target_cost:
        return None
    places = [(states, n) for states in utterances for n in range(len(states.phones))]

    def costs(numbers: Tensor, rows: Tensor) -> Tensor:
        found = []
        for number, own in zip(numbers.tolist(), rows.cpu().expand(len(numbers), -1), strict=True):
            (states, phone), units = places[number], inventory.units_of(own).T
            cost = search.target_cost(
                states, inventory.units_of(torch.tensor(phone)), units, inventory
            )
            found.append(_checked(cost, units.shape, search, "target_cost"))
        return torch.stack(found, 1).to(rows.device)

    return costs


def own_join_costs(
    search: Search, before: Tensor, after: Tensor, distance: Tensor, inventory: Inventory
) -> Tensor | None:
    """(..., A, B) from (..., A) units to (..., B), and 0 wherever their `distance` is."""
    if type(search).join_cost is Search.join_cost:
        return None
    before, after = (units.reshape(-1, units.shape[-1]).cpu() for units in (before, after))
    cost = search.join_cost(before, after, inventory)
    cost = _checked(cost, (*before.shape, after.shape[1]), search, "join_cost")
    return cost.to(distance).reshape(distance.shape) * distance.sign()


def _checked(cost: object, shape: Sequence[int], search: Search, method: str) -> Tensor:
    name, given = f"{type(search).__name__}.{method}", getattr(cost, "shape", type(cost).__name__)
    fits = isinstance(cost, Tensor) and cost.shape == shape
    require(fits, f"{name} must return a tensor of shape {tuple(shape)}, not {given}")
    assert isinstance(cost, Tensor)
    require(bool((cost.isfinite() & (cost >= 0)).all()), f"{name} must be finite, and 0 or more")
    return cost.detach().float()
