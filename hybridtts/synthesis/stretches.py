"""The stretches of recording that a batch splices in, with their samples in one buffer."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np
import torch
from torch.nn.functional import pad

from hybridtts.selection.inventory.waveforms import Waveforms
from hybridtts.synthesis.timeline import TimelineBatch
from hybridtts.vocoders import Layout


@dataclass(frozen=True)
class Stretches:
    """P runs of units that were neighbours in a recording, the voiced ones first.

    Attributes:
        row: (P,), each one's utterance, in which it lasts from frame `first` up to frame `end`.
        start: (P,), the sample of the utterance at which it starts. That may be before 0.
        edges: (P + 1,), where each lies in `samples`, with a `margin` before and after it.
        voiced: how many have a voiced frame.
    """

    row: np.ndarray
    first: np.ndarray
    end: np.ndarray
    start: np.ndarray
    edges: np.ndarray
    samples: np.ndarray
    margin: int
    voiced: int

    @classmethod
    def of(cls, lines: TimelineBatch, layout: Layout) -> "Stretches":
        sources, spliced, inventory = lines.host_sources, lines.spliced, lines.inventory
        assert inventory.waveforms is not None
        breaks = pad(sources.joins("spectrum") | spliced.diff(), (1, 1), value=True)
        opens, closes = (spliced & breaks[:, :-1]).numpy(), (spliced & breaks[:, 1:]).numpy()
        units = sources.units("spectrum")[spliced]
        counts = np.flatnonzero(closes) - np.flatnonzero(opens) + 1
        firsts = counts.cumsum() - counts
        is_voiced = np.logical_or.reduceat(inventory.unit_voiced[units].numpy(), firsts)
        order, starts = np.argsort(~is_voiced, kind="stable"), sources.starts.numpy()
        first, end = starts[opens][order], (starts + sources.durations.numpy())[closes][order]

        hop, numbers, lasting = layout.hop, units.tolist(), inventory.durations.numpy()
        margin = round(inventory.waveforms.margin_s * layout.sample_rate)
        start, stop = (((frame - 0.5) * hop).round().astype(int) for frame in (first, end))
        edges = np.append(0, (stop - start + 2 * margin).cumsum())
        samples = np.zeros(edges[-1], np.float32)
        fade = np.linspace(-1, 2, 2 * margin, dtype=np.float32).clip(0, 1)
        places = firsts[order], counts[order], edges[:-1], edges[1:]
        for at, count, low, high in zip(*map(np.ndarray.tolist, places), strict=True):
            own = numbers[at : at + count]
            _copy_recording(own, inventory.waveforms, lasting, hop, fade, samples[low:high])
        row = opens.nonzero()[0][order]
        return cls(row, first, end, start, edges, samples, margin, int(is_voiced.sum()))


def spliced_phones(lines: TimelineBatch) -> list[int]:
    """The inventory's phones whose waveforms the batch needs."""
    units = lines.host_sources.units("spectrum")[lines.spliced]
    return torch.unique(units // lines.inventory.states).tolist()


def _copy_recording(
    units: list[int],
    waveforms: Waveforms,
    durations: np.ndarray,
    hop: float,
    fade: np.ndarray,
    out: np.ndarray,
) -> None:
    """Neighbouring units' samples, with a margin of half the `fade` before and after them."""
    at, size = 0, durations.shape[1]
    for row, group in groupby(units, lambda unit: unit // size):
        states, frames = [unit % size for unit in group], durations[row].tolist()
        start, end = (round(sum(frames[:state]) * hop) for state in (states[0], states[-1] + 1))
        piece = waveforms.clip(row)[start : end + len(fade)][: len(out) - at]
        shared = min(len(fade), len(piece)) if at else 0
        if shared:  # neighbours may have been coded apart, so their errors differ
            out[at : at + shared] += (piece[:shared] - out[at : at + shared]) * fade[:shared]
        out[at + shared : at + len(piece)] = piece[shared:]
        at += len(piece) - len(fade)
