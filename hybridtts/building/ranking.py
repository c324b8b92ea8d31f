"""Which recorded phones are worth their bytes."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.models.dataset import AlignedUtterance
from hybridtts.runtime.parallel import thread_map
from hybridtts.selection.search.index import UnitIndex
from hybridtts.selection.search.lattice import Search
from hybridtts.selection.search.model_prices import surely_voiced
from hybridtts.selection.search.paths import unit_path

_BATCH = 32
_MOST_UTTERANCES = 1200
_NEIGHBOUR_SHARE = 0.5
# The default hybrid uses no other recorded units, so a small inventory should hold these first.
_UNVOICED_WORTH = 8.0


def rank(
    index: UnitIndex, utterances: Sequence[AlignedUtterance], requests: Sequence[int]
) -> Tensor:
    """The phones of an inventory in corpus order, most useful first.

    The `requests`, numbers of training utterances, are spoken without their own recordings. A
    phone earns credit for being chosen, some for being shortlisted, and some from its neighbours,
    since units join best to those. The best of each phone comes first, then credit per byte.
    """
    inventory, search = index.inventory, Search()
    join = index.weights(search)["join"]
    shortlist_credit = 1 / torch.arange(1, search.candidates + 1)
    shortlist_credit /= shortlist_credit.sum()

    def speak(numbers: Sequence[int]) -> Tensor:
        targets = [
            index.model.predict(utterances[n].phones, utterances[n].linguistic) for n in numbers
        ]
        credit = torch.zeros(len(inventory))
        shortlists = index.shortlist(targets, search, avoid=numbers)
        for states, shortlist in zip(targets, shortlists, strict=True):
            units, chosen = shortlist.units, unit_path(index.lattice(shortlist), join)
            worth = torch.ones(len(chosen))
            if index.recorded:
                worth[~surely_voiced(states)] = _UNVOICED_WORTH
            credit.index_add_(0, chosen // inventory.states, worth)
            shares = worth[:, None] * shortlist_credit
            credit.index_add_(0, units.ravel() // inventory.states, shares.ravel())
        return credit

    requests = requests[:: len(requests) // _MOST_UTTERANCES + 1]
    batches = [requests[start : start + _BATCH] for start in range(0, len(requests), _BATCH)]
    credit = sum(thread_map(speak, batches, "Ranking units"), torch.zeros(len(inventory)))
    beside = pad(credit, (1, 1))
    worth = (credit + _NEIGHBOUR_SHARE * (beside[:-2] + beside[2:]) * (credit > 0)) + 1e-3
    worth /= inventory.phone_bytes
    phone = inventory.context[:, 1].long()
    best = torch.zeros(len(inventory.phones)).scatter_reduce(0, phone, credit, "amax")
    first = torch.full_like(best, len(inventory), dtype=torch.long)
    rows = (credit == best[phone]).nonzero()[:, 0]
    worth[first.scatter_reduce(0, phone[rows], rows, "amin")] += worth.max()
    return worth.argsort(descending=True, stable=True)
