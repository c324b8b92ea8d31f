"""Target weights by linear regression (Hamza, Rashwan and Afify, §3.4, after Hunt and Black)."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from hybridtts.models.states import StateSequence
from hybridtts.runtime.batching import map_batches
from hybridtts.selection.search.context import CONTEXTS, HARD_CONTEXTS
from hybridtts.selection.search.costs import PRESET_WEIGHTS, WITHOUT_SPECTRUM, join_points
from hybridtts.selection.search.index import UnitIndex
from hybridtts.selection.search.lattice import Search

_TARGET_WEIGHTS = tuple(name for name in PRESET_WEIGHTS if name != "join")
_CANDIDATES = 20
_PHONE_BYTES, _CPU_PHONES = 200_000, 160  # about 7 MB a sentence, and four sentences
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
    priced = [kind for kind in CONTEXTS if kind not in HARD_CONTEXTS]
    kinds = priced if index.model.contexts else ["mismatch"]

    def measured(numbers: list[int]) -> list[tuple[Tensor, Tensor]]:
        """Each sentence's errors and costs, of candidates other than its own recording."""
        sentences, size = [utterances[n] for n in numbers], index.inventory.states
        shortlist = index.shortlist(sentences, Search(candidates=_CANDIDATES), numbers)
        offered, counts = shortlist.units[::size] // size, [len(x.phones) for x in sentences]
        spoken = torch.cat([(index.inventory.utterance == n).nonzero() for n in numbers])
        errors = _squared_distance(index, spoken, offered.cpu()).split(counts)
        costs = _cost_elements(index, sentences, offered, kinds).split(counts, 1)
        return list(zip(errors, costs, strict=True))

    _ = index.tables  # or each thread would work them out
    phones = [len(states.phones) for states in utterances.values()]
    found = map_batches(measured, [*utterances], phones, index.device, _PHONE_BYTES, _CPU_PHONES)
    errors, costs = torch.cat([x for x, _ in found]), torch.cat([x for _, x in found], 1)
    in_papers = torch.tensor([name not in WITHOUT_SPECTRUM for name in _TARGET_WEIGHTS])
    return {
        kind + suffix: regress(elements * used, errors)
        for kind, elements in zip(kinds, costs, strict=True)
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


def _cost_elements(
    index: UnitIndex, sentences: Sequence[StateSequence], offered: Tensor, kinds: list[str]
) -> Tensor:
    """(kinds, P, N, W): each element of the cost of (P, N) recorded phones, over their states."""
    elements, pool = [], index.recordings(offered)
    for name in _TARGET_WEIGHTS:
        alone = dict.fromkeys(_TARGET_WEIGHTS, 0.0) | {name: 1.0}
        targets = index.targets(sentences, alone)
        # Only the context element differs between the kinds.
        contexts = kinds if name == "context" else ["mismatch"]
        costs = [index.target_costs(targets, pool, kind, alone).mean(0) for kind in contexts]
        elements.append(torch.stack(costs).expand(len(kinds), -1, -1))
    return torch.stack(elements, 3).cpu()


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
