"""Which recorded phones are worth their bytes, and which units of a leaf are used most."""

from collections.abc import Sequence
from itertools import accumulate

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.models.dataset import AlignedUtterance
from hybridtts.models.state_batch import StateBatch
from hybridtts.models.states import spoken
from hybridtts.runtime.parallel import progress, thread_map
from hybridtts.selection.inventory.units import Inventory
from hybridtts.selection.search.index import UnitIndex
from hybridtts.selection.search.lattice import Lattice, Search
from hybridtts.selection.search.paths import unit_path
from hybridtts.selection.search.unit_worth import surely_voiced

_CPU_BATCH, _DEVICE_BATCH = 32, 256
_MOST_VOTERS = 1200
_LEAF_SEARCH = Search(candidates=16, context="hard")
_NEIGHBOUR_SHARE = 0.5
# The default hybrid uses few other recorded units, so a small inventory should hold these first.
_UNVOICED_WORTH = 8.0
# Recorded phones are kept in stretches: those join best, and the codec needs a run-up.
_STRETCH_PHONES = 8
# In robust deviations of the log misfit, among the recordings of one phone.
_OUTLIER, _MAD_TO_DEVIATION = 2.5, 1.4826


def rank(index: UnitIndex, utterances: Sequence[AlignedUtterance], voters: Sequence[int]) -> Tensor:
    """The phones of an inventory in corpus order, most useful first.

    The `voters`, numbers of training utterances, are spoken without their own recordings. A
    phone earns credit for being chosen, some for being shortlisted, and some from its neighbours,
    since units join best to those. The best of each phone comes first, then credit per byte.
    Phones that will be heard as recorded go in stretches, and their outliers are left out.
    """
    inventory = index.inventory
    credit, misfit = _credit_and_misfit(index, utterances, voters)
    beside, size = pad(credit, (1, 1)), inventory.phone_bytes
    worth = (credit + _NEIGHBOUR_SHARE * (beside[:-2] + beside[2:]) * (credit > 0)) + 1e-3
    phone, kept = inventory.context[:, 1].long(), torch.ones(len(inventory), dtype=torch.bool)
    if index.recorded:
        kept = ~outliers(misfit, phone)
        stretch, credit = _stretch_numbers(inventory, kept), credit.where(kept, -1)
        worth, size = (stretch.bincount(values.float())[stretch] for values in (worth, size))
    worth /= size
    best = torch.zeros(len(inventory.phones)).scatter_reduce(0, phone, credit, "amax")
    first = torch.full_like(best, len(inventory), dtype=torch.long)
    rows = (credit == best[phone]).nonzero()[:, 0]
    worth[first.scatter_reduce(0, phone[rows], rows, "amin")] += worth.max()
    order = worth.argsort(descending=True, stable=True)
    return order[kept[order]]


def count_uses(
    index: UnitIndex, utterances: Sequence[AlignedUtterance], voters: Sequence[int]
) -> Tensor:
    """(U, S): each unit's credit when the `voters` are spoken from their states' own leaves.

    A unit is chosen about once in a small corpus, so being shortlisted counts too.
    """
    inventory, shares = index.inventory, _shares(_LEAF_SEARCH)
    join, voters = index.weights(_LEAF_SEARCH)["join"], voters[:: len(voters) // _MOST_VOTERS + 1]

    def votes(states: StateBatch, lattice: Lattice) -> list[Tensor]:
        return states.split(torch.cat([unit_path(lattice, join)[..., None], lattice.units], 2))

    uses, size = torch.zeros(inventory.durations.numel()), _batch_size(index)
    for start in progress(range(0, len(voters), size), "Counting the units' use"):
        numbers = voters[start : start + size]
        predicted = index.model.predict_each([utterances[n] for n in numbers], index.device)
        units = torch.cat(index.search(predicted, votes, _LEAF_SEARCH, numbers))
        uses.index_add_(0, units.ravel(), shares.repeat(len(units)))
    return uses.view_as(inventory.durations).half()


def outliers(misfit: Tensor, phone: Tensor) -> Tensor:
    """(U,) bool: misaligned, noisy or misread, to judge by the other recordings of the phone."""
    found, logs = torch.zeros(len(phone), dtype=torch.bool), misfit.clamp(min=1e-6).log()
    for number in phone.unique():
        excess = logs[phone == number] - logs[phone == number].median()
        deviation = _MAD_TO_DEVIATION * excess.abs().quantile(0.5)
        found[phone == number] = excess > _OUTLIER * deviation
    return found


def _credit_and_misfit(
    index: UnitIndex, utterances: Sequence[AlignedUtterance], voters: Sequence[int]
) -> tuple[Tensor, Tensor]:
    """Both (U,). A recorded phone's misfit is its target cost in the place where it was spoken."""
    inventory, search = index.inventory, Search()
    weights, voting = index.weights(search), set(voters[:: len(voters) // _MOST_VOTERS + 1])
    shares = _shares(search).to(index.device)
    first_rows = [0, *accumulate(len(item.phones) for item in utterances)]

    def votes(states: StateBatch, lattice: Lattice) -> list[Tensor]:
        """For each, (K, 1 + N, 2): the chosen and shortlisted phones, and their credit."""
        units = torch.cat([unit_path(lattice, weights["join"])[..., None], lattice.units], 2)
        worth = torch.where(surely_voiced(states), 1, _UNVOICED_WORTH if index.recorded else 1)
        credits = (units // inventory.states).double(), (worth[..., None] * shares).double()
        return states.split(torch.stack(credits, 3))

    def speak(numbers: Sequence[int]) -> tuple[Tensor, Tensor]:
        credit, voters = torch.zeros(len(inventory)), [n for n in numbers if n in voting]
        wanted = numbers if index.recorded else voters
        found = index.model.predict_each([utterances[n] for n in wanted], index.device)
        predicted = dict(zip(wanted, found, strict=True))
        rows = torch.arange(first_rows[numbers[0]], first_rows[numbers[-1] + 1])
        misfit = index.own_costs(found, rows).cpu() if index.recorded else Tensor()
        if voters:
            cast = torch.cat(index.search([predicted[n] for n in voters], votes, search, voters))
            credit.index_add_(0, cast[..., 0].long().ravel(), cast[..., 1].float().ravel())
        return credit, misfit

    numbers, size = range(len(utterances)), _batch_size(index)
    batches, label = [numbers[start : start + size] for start in numbers[::size]], "Ranking units"
    # One thread drives a device.
    on_cpu = index.device.type == "cpu"
    spoken = thread_map(speak, batches, label) if on_cpu else map(speak, progress(batches, label))
    credits, misfits = zip(*spoken, strict=True)
    return sum(credits, torch.zeros(len(inventory))), torch.cat(misfits)


def _shares(search: Search) -> Tensor:
    """(1 + N,), the credit for being chosen, and for each place on the shortlist."""
    by_place = 1 / torch.arange(1, search.candidates + 1)
    return pad(by_place / by_place.sum(), (1, 0), value=1)


def _batch_size(index: UnitIndex) -> int:
    return _CPU_BATCH if index.device.type == "cpu" else _DEVICE_BATCH


def _stretch_numbers(inventory: Inventory, kept: Tensor) -> Tensor:
    """(U,): runs of kept phones between pauses, cut into even stretches. A pause stands alone."""
    alone = ~kept | ~spoken(inventory.phones)[inventory.context[:, 1].long()]
    opens = pad(alone[1:] | alone[:-1] | (inventory.position.diff() != 1), (1, 0), value=True)
    run = opens.cumsum(0) - 1
    length, through = run.bincount()[run], torch.arange(len(run)) - opens.nonzero()[run, 0]
    part = through * (length / _STRETCH_PHONES).ceil() // length
    return (opens | pad(part.diff() != 0, (1, 0))).cumsum(0) - 1
