"""The unit database: what a build keeps of the recordings themselves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
import torch
from torch import Tensor

from hybridtts.building.ranking import rank
from hybridtts.models.dataset import AlignedUtterance
from hybridtts.models.trained import TrainedModel
from hybridtts.runtime.parallel import thread_map
from hybridtts.selection.inventory.units import (
    BYTES_PER_MB,
    DEFAULT_MB,
    Inventory,
    InventorySettings,
)
from hybridtts.selection.inventory.waveforms import Waveforms, clip_span, kbps_at
from hybridtts.selection.search.index import UnitIndex
from hybridtts.selection.search.weight_training import train_weights
from hybridtts.selection.suffixes.instances import SuffixTable
from hybridtts.text import Suffix
from hybridtts.vocoders.layout import Layout
from hybridtts.vocoders.pitched import without_rumble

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
    read_samples: Callable[[int], np.ndarray],
    device: torch.device,
) -> UnitDatabase:
    """From the aligned training utterances. The calibration set has no say in the ranking."""
    leaves = torch.cat([model.leaves("spectrum", item.linguistic) for item in utterances])
    everything = Inventory.of(utterances, leaves)
    if settings.size_mb == 0:
        return UnitDatabase(everything.cut(0), SuffixTable(), {})
    index = UnitIndex(everything, model, layout, recorded=settings.waveform, device=device)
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
    size_mb = settings.size_mb or DEFAULT_MB[settings.waveform]
    inventory = everything.subset(everything.fitting(order, size_mb))
    if settings.waveform:
        inventory = _with_waveforms(inventory, size_mb, utterances, layout, read_samples)
    return UnitDatabase(inventory, table, weights)


def _with_waveforms(
    inventory: Inventory,
    size_mb: float,
    utterances: Sequence[AlignedUtterance],
    layout: Layout,
    read_samples: Callable[[int], np.ndarray],
) -> Inventory:
    """Codes a few more phones than will fit, since the codec's sizes are known only afterwards."""
    rate, seconds = layout.sample_rate, inventory.durations.sum(1) * layout.frame_shift_s
    least_bytes = inventory.phone_bytes + seconds * kbps_at(rate) * 1000 / 8
    inventory = inventory.subset((least_bytes.cumsum(0) <= size_mb * BYTES_PER_MB).nonzero()[:, 0])
    if len(inventory) == 0:
        return inventory
    first_position = [0, *accumulate(len(item.phones) + 1 for item in utterances)]

    def cut_out(number: int) -> dict[int, np.ndarray]:
        samples = without_rumble(read_samples(number), layout).float().numpy()
        padded = np.pad(samples, rate)
        edges = [0, *utterances[number].ends[inventory.states - 1 :: inventory.states].tolist()]
        clips = {}
        for row in (inventory.utterance == number).nonzero()[:, 0].tolist():
            phone = int(inventory.position[row]) - first_position[number]
            start, end = clip_span(edges[phone], edges[phone + 1], layout)
            clips[row] = padded[rate + start : rate + end].copy()
        return clips

    found = thread_map(cut_out, inventory.utterance.unique().tolist())
    clips = {row: clip for by_row in found for row, clip in by_row.items()}
    in_order = [clips[row] for row in range(len(inventory))]
    waveforms = Waveforms.of(in_order, inventory.context[:, 1].tolist(), rate)
    return replace(inventory, waveforms=waveforms).cut(size_mb)


def _suffix_rows(table: SuffixTable, inventory: Inventory) -> Tensor:
    """Whole instances, each kind's in turn, so that a cut thins the commonest kinds first."""
    instances = [
        (turn, rows)
        for kind in table.kinds
        for turn, rows in enumerate(table.rows(kind, inventory))
    ]
    ordered = [rows for _, rows in sorted(instances, key=lambda item: item[0])]
    return torch.cat(ordered) if ordered else torch.arange(0)
