"""What a build keeps of the recordings themselves."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from hybridtts.models.acoustic import AcousticModel
from hybridtts.models.embedded import Example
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
class Stock:
    """The ranked units, the suffixes among them, and target weights by kind of context cost."""

    inventory: Inventory
    suffixes: SuffixTable
    weights: dict[str, dict[str, float]]


def take_stock(
    examples: Sequence[Example],
    suffixes: Sequence[Sequence[Suffix]],
    model: AcousticModel,
    layout: Layout,
    rehearsed: Sequence[int],
    settings: InventorySettings,
) -> Stock:
    """From the aligned training utterances. The `rehearsed` ones have no say in the ranking."""
    trees = model.tied["spectrum"].trees
    leaves = torch.cat([trees.leaves(item.answers) for item in examples])
    everything = Inventory.of(examples, leaves)
    if settings.size_mb == 0:
        return Stock(everything.cut(0), SuffixTable(), {})
    index = UnitIndex(everything, model, layout)
    table = SuffixTable.of(examples, suffixes, model, layout)
    sentences = {
        n: model.predict(examples[n].phones, examples[n].answers)
        for n in rehearsed[:_WEIGHT_SENTENCES]
    }
    # Before the ranking, whose threads would each work out the index's tables.
    weights = train_weights(index, sentences)
    if settings.suffixes_only:
        order = _suffix_rows(table, everything)
    else:
        # A rehearsal that had voted would find its favourites in any cut, and mislead calibration.
        order = rank(index, examples, [n for n in range(len(examples)) if n not in rehearsed])
    kept = everything.fitting(order, settings.size_mb or LARGEST_DEFAULT_INVENTORY_MB)
    return Stock(everything.subset(kept), table, weights)


def _suffix_rows(table: SuffixTable, inventory: Inventory) -> Tensor:
    """Whole instances, each kind's in turn, so that a cut thins the commonest kinds first."""
    instances = [
        (turn, rows)
        for kind in table.kinds
        for turn, rows in enumerate(table.rows(kind, inventory))
    ]
    ordered = [rows for _, rows in sorted(instances, key=lambda item: item[0])]
    return torch.cat(ordered) if ordered else torch.arange(0)
