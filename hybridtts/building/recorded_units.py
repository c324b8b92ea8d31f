"""A ranked inventory with its waveforms, in the bytes that it is allowed."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.models.dataset import AlignedUtterance
from hybridtts.runtime.parallel import thread_map
from hybridtts.selection.inventory.units import BYTES_PER_MB, Inventory
from hybridtts.selection.inventory.waveforms import Stretch, Waveforms, clip_span, kbps_range
from hybridtts.vocoders.layout import Layout
from hybridtts.vocoders.pitched import without_rumble

# A block's margins and last packet, and its container.
_BLOCK_OVERHEAD_S, _BLOCK_OVERHEAD_BYTES = 0.045, 65


def with_waveforms(
    inventory: Inventory,
    size_mb: float,
    utterances: Sequence[AlignedUtterance],
    layout: Layout,
    read_samples: Callable[[int], np.ndarray],
    may_outline: bool,
) -> Inventory:
    """As many of the first phones as fit.

    If they do not all fit, their features shrink to an outline, and then their bit rate falls.
    Only then are the last ones left out.

    Args:
        may_outline: the units will be heard as recorded, so their features may be coarse.
    """
    if len(inventory) == 0:
        return inventory
    (lowest, highest), budget = kbps_range(layout.sample_rate), size_mb * BYTES_PER_MB
    opens = _opens_stretch(inventory)
    seconds = inventory.durations.sum(1) * layout.frame_shift_s + opens * _BLOCK_OVERHEAD_S

    def sizes(kbps: float) -> Tensor:
        return inventory.phone_bytes + opens * _BLOCK_OVERHEAD_BYTES + seconds * kbps * 1000 / 8

    if may_outline and sizes(highest).sum() > budget:
        inventory = inventory.outlined(layout.frame_shift_s)
    kbps = float(np.interp(budget, [sizes(k).sum() for k in (lowest, highest)], [lowest, highest]))
    # A few more than will fit, since the codec's sizes are known only afterwards.
    inventory = inventory.subset((sizes(kbps).cumsum(0) <= 1.05 * budget).nonzero()[:, 0])
    if len(inventory) == 0:
        return inventory
    stretches = _stretches(inventory, utterances, layout, read_samples)
    waveforms = Waveforms.of(stretches, layout.sample_rate, kbps)
    return replace(inventory, waveforms=waveforms).cut(size_mb)


def _opens_stretch(inventory: Inventory) -> Tensor:
    """(U,) bool, the phones that did not follow the one before them in a recording."""
    return pad(inventory.position.diff() != 1, (1, 0), value=True)


def _stretches(
    inventory: Inventory,
    utterances: Sequence[AlignedUtterance],
    layout: Layout,
    read_samples: Callable[[int], np.ndarray],
) -> list[Stretch]:
    first_position = [0, *accumulate(len(item.phones) + 1 for item in utterances)]
    first_rows = _opens_stretch(inventory).nonzero()[:, 0]
    runs = list(pairwise([*first_rows.tolist(), len(inventory)]))
    source, rate = inventory.utterance[first_rows], layout.sample_rate

    def cut_out(number: int) -> dict[int, Stretch]:
        signal = torch.tensor(read_samples(number), dtype=torch.float64)
        f0 = utterances[number].features["pitch"][:, 0].exp().to(signal)
        samples = np.pad(without_rumble(signal, layout, f0).float().numpy(), rate)
        edges = [0, *utterances[number].ends[inventory.states - 1 :: inventory.states].tolist()]
        found = {}
        for run in (source == number).nonzero()[:, 0].tolist():
            phones = (inventory.position[slice(*runs[run])] - first_position[number]).tolist()
            spans = torch.tensor([clip_span(edges[n], edges[n + 1], layout) for n in phones]) + rate
            found[run] = Stretch(samples[spans.min() : spans.max()].copy(), spans - spans.min())
        return found

    by_run = thread_map(cut_out, source.unique().tolist())
    stretches = {run: stretch for found in by_run for run, stretch in found.items()}
    return [stretches[run] for run in range(len(runs))]
