"""The unit database: what a build keeps of the recordings themselves."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import torch
from torch import Tensor

from hybridtts.building.ranking import count_uses, rank
from hybridtts.building.recorded_units import with_waveforms
from hybridtts.building.trial import try_units
from hybridtts.models.dataset import AlignedUtterance
from hybridtts.models.trained import TrainedModel
from hybridtts.selection.inventory.units import (
    DEFAULT_MB,
    Inventory,
    InventorySettings,
)
from hybridtts.selection.search.costs import VOICED_EMPHASIS
from hybridtts.selection.search.index import UnitIndex
from hybridtts.selection.search.unit_worth import UnitWorth
from hybridtts.selection.search.weight_training import train_weights
from hybridtts.selection.suffixes.instances import SuffixTable
from hybridtts.text import Suffix
from hybridtts.vocoders.layout import Layout

_WEIGHT_SENTENCES = 40


@dataclass(frozen=True)
class UnitDatabase:
    """The ranked units, the suffixes among them, and target weights by kind of context cost."""

    inventory: Inventory
    suffixes: SuffixTable
    weights: dict[str, dict[str, float]]
    worth: UnitWorth = field(default_factory=UnitWorth)


def build_unit_database(
    utterances: Sequence[AlignedUtterance],
    suffixes: Sequence[Sequence[Suffix]],
    model: TrainedModel,
    layout: Layout,
    calibration_set: Sequence[int],
    settings: InventorySettings,
    read_samples: Callable[[int], np.ndarray],
    origins: Sequence[tuple[str, float]],
    device: torch.device,
    may_outline: bool,
    held_out: Collection[str],
    set_apart: Collection[str],
) -> UnitDatabase:
    """From the aligned training utterances. The calibration set has no say in the ranking.

    Args:
        origins: each utterance's file, and the second of it at which its take starts.
        may_outline: recorded units may keep only an outline of their features, to save room.
        held_out: the names of utterances that the model did not learn from.
        set_apart: the names of utterances that give no units.
    """
    leaves = torch.cat([model.leaves("spectrum", item.linguistic) for item in utterances])
    everything = Inventory.of(utterances, leaves)
    if settings.size_mb == 0:
        return UnitDatabase(everything.cut(0), SuffixTable(), {})
    starts = [
        start_s + layout.frame_shift_s * (item.first_frame + item.ends - item.durations - 0.5)
        for item, (_, start_s) in zip(utterances, origins, strict=True)
    ]
    files, start_s = tuple(file for file, _ in origins), torch.cat(starts)[:: everything.states]
    everything = replace(everything, files=files, start_s=start_s.contiguous())
    worth = UnitWorth(voiced_emphasis=VOICED_EMPHASIS, matching=1.0)
    index = UnitIndex(everything, model, layout, {}, settings.waveform, device, worth)
    table = SuffixTable.of(utterances, suffixes, model, layout)
    numbers = calibration_set[:_WEIGHT_SENTENCES]
    sentences = model.predict_each([utterances[n] for n in numbers], device)
    # Before the ranking, whose threads would each work out the index's tables.
    weights = train_weights(index, dict(zip(numbers, sentences, strict=True)))
    if settings.suffixes_only:
        order = _suffix_rows(table, everything)
    else:
        # Had it voted, the calibration set would find its favourites in any cut.
        voters = [n for n in range(len(utterances)) if n not in calibration_set]
        order = rank(index, utterances, voters)
        if not settings.waveform and model.contexts:
            everything = replace(everything, uses=count_uses(index, utterances, voters))
    is_apart = torch.tensor([item.name in set_apart for item in utterances])
    order = order[~is_apart[everything.utterance[order].long()]]
    size_mb = settings.size_mb or DEFAULT_MB[settings.waveform]
    if not settings.waveform:
        return UnitDatabase(everything.subset(everything.fitting(order, size_mb)), table, weights)
    ranked = everything.subset(order)
    inventory = with_waveforms(ranked, size_mb, utterances, layout, read_samples, may_outline)
    if len(inventory):
        trial = {n: item for n, item in enumerate(utterances) if item.name in held_out}
        worth = try_units(replace(index, inventory=inventory), trial)
        has_frames = sentences[0].encoding is not None
        worth = replace(worth, predicts_joins=has_frames and layout.basis != "lsf")
    return UnitDatabase(inventory, table, weights, worth)


def _suffix_rows(table: SuffixTable, inventory: Inventory) -> Tensor:
    """Whole instances, each kind's in turn, so that a cut thins the commonest kinds first."""
    instances = [
        (turn, rows)
        for kind in table.kinds
        for turn, rows in enumerate(table.rows(kind, inventory))
    ]
    ordered = [rows for _, rows in sorted(instances, key=lambda item: item[0])]
    return torch.cat(ordered) if ordered else torch.arange(0)
