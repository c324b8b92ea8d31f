"""Natural units as they were recorded, laid over the vocoder's speech."""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np

from hybridtts.selection import MODEL
from hybridtts.selection.inventory.units import Inventory
from hybridtts.selection.inventory.waveforms import MARGIN_S
from hybridtts.synthesis.timeline import Timeline
from hybridtts.vocoders import Layout

_FADE_S = 0.005


def splice(waveform: np.ndarray, timeline: Timeline, layout: Layout) -> np.ndarray:
    """The vocoder's `waveform` with each stretch of one recording in place of its copy.

    The vocoder has already put that copy's glottal pulses in step with its neighbours'. So a voiced
    stretch is shifted to where it matches the copy best, and both its ends then join in step.
    """
    if not timeline.as_recorded:
        return waveform
    rate, hop = layout.sample_rate, layout.sample_rate * layout.frame_shift_s
    margin, reach = round(MARGIN_S * rate), round(_FADE_S * rate / 2)
    slack, offset = margin - reach, margin + round(hop)
    vocoded = np.pad(waveform, offset)
    natural, share, noisy = np.zeros((3, len(vocoded)))
    fade = np.sin(np.linspace(0, np.pi / 2, 2 * reach)) ** 2
    voiced = timeline.natural.voiced.numpy()
    for first, end, units in _stretches(timeline):
        start, stop = (round((frame - 0.5) * hop) + offset for frame in (first, end))
        recorded = _recorded(units, timeline.inventory, layout, stop - start + 2 * margin)
        span, lag = slice(start - reach, stop + reach), slack
        if voiced[first:end].any():
            lag = int(np.correlate(recorded, vocoded[span]).argmax())
        window = np.ones(span.stop - span.start)
        window[: len(fade)] *= fade
        window[-len(fade) :] *= fade[::-1]
        natural[span] += window * recorded[lag : lag + len(window)]
        share[span] += window
        for edge, frame in ((start, first), (stop, end - 1)):
            noisy[edge - reach : edge + reach] = 0 if voiced[frame] else fade * (1 - fade)
    # Two unrelated noises dip in power where they cross, unless they are turned up there.
    mixed = (natural + (1 - share) * vocoded) / np.sqrt(1 - 2 * noisy)
    return mixed[offset:-offset]


def _stretches(timeline: Timeline) -> Iterator[tuple[int, int, list[int]]]:
    """The first frame, the end and the units of each run that comes from one recording."""
    chosen = timeline.choice.units.masked_fill(~timeline.spliced, MODEL)
    joins = timeline.joins("spectrum") | timeline.spliced.diff()
    units, frames = chosen.tolist(), [0, *timeline.durations.cumsum(0).tolist()]
    for first, end in pairwise([0, *(joins.nonzero()[:, 0] + 1).tolist(), len(units)]):
        if units[first] != MODEL:
            yield frames[first], frames[end], units[first:end]


def _recorded(units: list[int], inventory: Inventory, layout: Layout, length: int) -> np.ndarray:
    """`length` samples of neighbouring units, with a margin before and after them."""
    assert inventory.waveforms is not None
    hop, margin = layout.sample_rate * layout.frame_shift_s, round(MARGIN_S * layout.sample_rate)
    durations, pieces = inventory.durations.numpy(), []
    for row, group in groupby(units, lambda unit: unit // inventory.states):
        states = [unit % inventory.states for unit in group]
        start, end = (round(durations[row, :n].sum() * hop) for n in (states[0], states[-1] + 1))
        pieces.append(inventory.waveforms.clip(row)[start : end + 2 * margin])
    # Each phone was coded apart from its neighbour, so their errors differ and need a fade.
    samples, ramp = pieces[0], np.linspace(-1, 2, 2 * margin).clip(0, 1)
    for piece in pieces[1:]:
        shared = samples[-len(ramp) :] * (1 - ramp) + piece[: len(ramp)] * ramp
        samples = np.concatenate([samples[: -len(ramp)], shared, piece[len(ramp) :]])
    return np.pad(samples, (0, max(0, length - len(samples))))[:length]
