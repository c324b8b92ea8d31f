"""The unit database: what a build keeps of the recordings themselves."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from hybridtts.models.dataset import AlignedUtterance
from hybridtts.models.trained import TrainedModel
from hybridtts.selection.index import UnitIndex
from hybridtts.selection.inventory import Inventory, InventorySettings
from hybridtts.selection.ranking import rank
from hybridtts.selection.suffix_inventory import SuffixTable
from hybridtts.selection.weight_training import train_weights
from hybridtts.text import Suffix
from hybridtts.vocoders.layout import Layout

LARGEST_DEFAULT_INVENTORY_MB = 64.0
_WEIGHT_SENTENCES = 40


@dataclass(frozen=True)
class UnitDatabase:
    """The ranked units, the suffixes among them, and target weights by kind of context cost."""

    inventory: Inventory
    suffixes: SuffixTable
    weights: dict[str, dict[str, float]]


def build_unit_database(
    utterances: Sequence[AlignedUtterance],
    suffixes: Sequence[Sequence[Suffix]],
    model: TrainedModel,
    layout: Layout,
    calibration_set: Sequence[int],
    settings: InventorySettings,
) -> UnitDatabase:
    """From the aligned training utterances. The calibration set has no say in the ranking."""
    leaves = torch.cat([model.leaves("spectrum", item.linguistic) for item in utterances])
    everything = Inventory.of(utterances, leaves)
    if settings.size_mb == 0:
        return UnitDatabase(everything.cut(0), SuffixTable(), {})
    index = UnitIndex(everything, model, layout)
    table = SuffixTable.of(utterances, suffixes, model, layout)
    sentences = {
        n: model.predict(utterances[n].phones, utterances[n].linguistic)
        for n in calibration_set[:_WEIGHT_SENTENCES]
    }
    # Before the ranking, whose threads would each work out the index's tables.
    weights = train_weights(index, sentences)
    if settings.suffixes_only:
        order = _suffix_rows(table, everything)
    else:
        # Had it voted, the calibration set would find its favourites in any cut.
        order = rank(
            index, utterances, [n for n in range(len(utterances)) if n not in calibration_set]
        )
    kept = everything.fitting(order, settings.size_mb or LARGEST_DEFAULT_INVENTORY_MB)
    return UnitDatabase(everything.subset(kept), table, weights)


def _suffix_rows(table: SuffixTable, inventory: Inventory) -> Tensor:
    """Whole instances, each kind's in turn, so that a cut thins the commonest kinds first."""
    instances = [
        (turn, rows)
        for kind in table.kinds
        for turn, rows in enumerate(table.rows(kind, inventory))
    ]
    ordered = [rows for _, rows in sorted(instances, key=lambda item: item[0])]
    return torch.cat(ordered) if ordered else torch.arange(0)
