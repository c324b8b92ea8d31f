"""Target weights by linear regression (Hamza, Rashwan and Afify, §3.4, after Hunt and Black)."""

from collections.abc import Mapping

import torch
from torch import Tensor

from hybridtts.models.states import StateSequence
from hybridtts.runtime.devices import moved
from hybridtts.selection.search.context import CONTEXTS
from hybridtts.selection.search.costs import PRESET_WEIGHTS, WITHOUT_SPECTRUM, join_points
from hybridtts.selection.search.index import UnitIndex
from hybridtts.selection.search.lattice import Search

_TARGET_WEIGHTS = tuple(name for name in PRESET_WEIGHTS if name != "join")
_CANDIDATES = 20
# A unit half or twice as long as it should be counts as this many dB from it.
_DB_PER_DOUBLING = 3.0


def train_weights(
    index: UnitIndex, utterances: Mapping[int, StateSequence]
) -> dict[str, dict[str, float]]:
    """For each kind of context cost, the weights that best predict how wrong a unit sounds.

    Those under `KIND, prosody` are fitted with the paper's own elements alone.

    Args:
        index: of an inventory in corpus order, which holds each utterance's own recording.
        utterances: training sentences, by number.
    """
    kinds = [kind for kind in CONTEXTS if kind != "hard"] if index.model.contexts else ["mismatch"]
    errors = []
    costs: dict[str, list[Tensor]] = {kind: [] for kind in kinds}
    shortlists = index.shortlist(
        list(utterances.values()), Search(candidates=_CANDIDATES), list(utterances)
    )
    for (number, states), shortlist in zip(utterances.items(), shortlists, strict=True):
        offered = shortlist.units[:: index.inventory.states] // index.inventory.states
        spoken = (index.inventory.utterance == number).nonzero()
        errors.append(_squared_distance(index, spoken, offered))
        for kind in kinds:
            costs[kind].append(_cost_elements(index, states, offered, kind))
    in_papers = torch.tensor([name not in WITHOUT_SPECTRUM for name in _TARGET_WEIGHTS])
    return {
        kind + suffix: regress(torch.cat(costs[kind]) * used, torch.cat(errors))
        for kind in kinds
        for suffix, used in (("", True), (", prosody", in_papers))
    }


def regress(elements: Tensor, errors: Tensor) -> dict[str, float]:
    """Non-negative weights from (P, N, W) cost elements to (P, N) errors.

    Only differences between one target's candidates matter to a search, so only they are fitted.
    The costs are given the spread that the preset weights give them, to suit the join weight.
    """
    from scipy.optimize import nnls  # slow to load

    design = (elements - elements.mean(1, keepdim=True)).flatten(0, 1).double()
    response = (errors - errors.mean(1, keepdim=True)).ravel().double()
    fitted = torch.from_numpy(nnls(design.numpy(), response.numpy())[0])
    preset = torch.tensor([PRESET_WEIGHTS[name] for name in _TARGET_WEIGHTS]).double()
    spread = float((design @ fitted).norm())
    weights = fitted * (design @ preset).norm() / spread if spread > 0 else preset * design.any(0)
    return {name: round(float(w), 4) for name, w in zip(_TARGET_WEIGHTS, weights, strict=True)}


def _cost_elements(index: UnitIndex, states: StateSequence, offered: Tensor, kind: str) -> Tensor:
    """(P, N, W): each element of the target cost of (P, N) recorded phones, over their states."""
    pool, column = offered.unique(return_inverse=True)
    elements = []
    for name in _TARGET_WEIGHTS:
        alone = dict.fromkeys(_TARGET_WEIGHTS, 0.0) | {name: 1.0}
        # Only the context element needs the slow kinds.
        context = kind if name == "context" else "mismatch"
        targets = moved(index.targets([states], alone), index.device)
        cost = index.target_costs(targets, pool.to(index.device), context, alone)
        elements.append(cost.mean(0).cpu().gather(1, column))
    return torch.stack(elements, 2)


def _squared_distance(index: UnitIndex, spoken: Tensor, offered: Tensor) -> Tensor:
    """(P, N): from the (P, 1) phones that were spoken to those offered, state by state, in dB²."""
    inventory = index.inventory

    def describe(rows: Tensor) -> Tensor:
        units = inventory.units_of(rows).ravel()
        middles = inventory.features(inventory.frame_numbers(units, torch.ones_like(units)))
        length = _DB_PER_DOUBLING * inventory.durations.ravel()[units, None].float().log2()
        points = torch.cat([join_points(middles, index.layout), length], 1)
        return points.view(*rows.shape, inventory.states, -1)

    return (describe(spoken) - describe(offered)).square().sum(3).mean(2)
