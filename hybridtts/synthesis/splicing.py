"""Natural units as they were recorded, laid over the vocoder's speech."""

from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view

from hybridtts.dsp.bases import LinearBasis
from hybridtts.dsp.filters import filtered_by_frame
from hybridtts.selection import MODEL
from hybridtts.selection.inventory.units import Inventory
from hybridtts.synthesis.timeline import Timeline
from hybridtts.vocoders import Features, Layout

# How far a stretch may move to get in step. The rest of its margin is for the cross-fade.
_SLACK_S = 0.006
# Of two equally good shifts, the shorter wins: this much correlation for the longest.
_SHIFT_COST = 0.1
_SINC_LOBES, _SINC_PHASES = 8, 256
_TAPS = (
    np.arange(1 - _SINC_LOBES, _SINC_LOBES + 1) - np.arange(_SINC_PHASES)[:, None] / _SINC_PHASES
)
_LANCZOS = np.sinc(_TAPS) * np.sinc(_TAPS / _SINC_LOBES)


def splice(waveform: np.ndarray, timeline: Timeline, layout: Layout) -> np.ndarray:
    """The vocoder's `waveform` with each stretch of one recording in place of its copy.

    A voiced stretch is first shifted to put its glottal pulses in step with its copy, which is
    in step with the model's speech, and with any recorded stretch that it follows.
    """
    if not timeline.as_recorded:
        return waveform
    assert timeline.inventory.waveforms is not None
    rate, hop = layout.sample_rate, layout.sample_rate * layout.frame_shift_s
    margin = round(timeline.inventory.waveforms.margin_s * rate)
    slack, offset = round(_SLACK_S * rate), margin + round(hop)
    reach, vocoded = margin - slack, np.pad(waveform, offset)
    natural, share, power = np.zeros((3, len(vocoded)))
    voiced = timeline.natural.voiced.numpy()
    bend = None if timeline.matching is None else timeline.matching.bend
    log_factor = np.zeros(len(voiced)) if bend is None else bend["pitch"][:, 0].numpy()
    rise = (1 + np.sin(np.pi / 2 * (np.arange(-reach, reach) / reach))) / 2
    last_end, tail = None, np.zeros(0)
    for first, end, units in _stretches(timeline):
        start, stop = (round((frame - 0.5) * hop) + offset for frame in (first, end))
        recorded = _recorded(units, timeline.inventory, layout, stop - start + 2 * margin)
        if log_factor[first:end].any():
            recorded = _repitched(recorded, log_factor[first:end], hop, margin)
        span, lag = slice(start - reach, stop + reach), slack
        if voiced[first:end].any():
            guides = [vocoded[span]]
            if first == last_end and voiced[first - 1 : first + 1].all():
                guides.append(tail)
            lag = _best_lag(recorded, guides, slack)
        recorded, window = recorded[lag:][: span.stop - span.start], np.ones(span.stop - span.start)
        window[: len(rise)] = rise
        window[len(window) - len(rise) :] -= rise
        natural[span] += window * recorded
        share[span] += window
        power[span] += window**2
        last_end, tail = end, recorded[-2 * reach :]
    natural, share, power = (track[offset:-offset] for track in (natural, share, power))
    if bend is not None:
        natural = _refiltered(natural, bend, layout)
    # Two unrelated noises dip in power where they cross, unless they are turned up there.
    noisy = np.interp(np.arange(len(waveform)) / hop, np.arange(len(voiced)), ~voiced)
    dip = noisy * (1 - power - (1 - share) ** 2)
    return (natural + (1 - share) * waveform) / np.sqrt(1 - dip)


def _best_lag(recorded: np.ndarray, guides: list[np.ndarray], slack: int) -> int:
    """From 0 to twice the `slack`: where in `recorded` the guides correlate best."""
    score = -_SHIFT_COST * np.abs(np.linspace(-1, 1, 2 * slack + 1))
    energy = np.append(0, np.square(recorded).cumsum())
    for guide in guides:
        powers = (energy[len(guide) :] - energy[: -len(guide)])[: len(score)] * (guide @ guide)
        score += np.correlate(recorded[: len(guide) + 2 * slack], guide) / np.sqrt(powers + 1e-20)
    return int(score.argmax())


def _repitched(samples: np.ndarray, log_factor: np.ndarray, hop: float, margin: int) -> np.ndarray:
    """Read faster or slower by each frame's factor. A few percent moves no formant audibly."""
    clock = np.arange(len(samples))
    by_sample = np.interp((clock - margin) / hop - 0.5, np.arange(len(log_factor)), log_factor)
    drift = np.expm1(by_sample).cumsum()
    source = (clock + drift - (drift[margin] + drift[-margin]) / 2).clip(0, len(samples) - 1)
    whole, part = np.divmod((source * _SINC_PHASES).round().astype(int), _SINC_PHASES)
    around = sliding_window_view(np.pad(samples, (_SINC_LOBES - 1, _SINC_LOBES)), 2 * _SINC_LOBES)
    return np.einsum("ij,ij->i", around[whole], _LANCZOS[part])


def _refiltered(samples: np.ndarray, bend: Features, layout: Layout) -> np.ndarray:
    """Through each frame's change of level and envelope."""
    hop, step = layout.sample_rate * layout.frame_shift_s, layout.short_fft_step
    log_gain = bend["energy"].expand(-1, len(layout.bin_hz[::step]))
    if isinstance(basis := layout.spectral_basis, LinearBasis):
        log_gain = log_gain + bend["spectrum"] @ basis.functions[1:, ::step].float()
    size = layout.fft_size // step
    signal = torch.from_numpy(np.pad(samples, (size // 2, 2 * size))).float()
    return filtered_by_frame(signal, log_gain.exp(), hop)[: len(samples)].double().numpy()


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
    hop = layout.sample_rate * layout.frame_shift_s
    margin = round(inventory.waveforms.margin_s * layout.sample_rate)
    durations, pieces = inventory.durations.numpy(), []
    for row, group in groupby(units, lambda unit: unit // inventory.states):
        states = [unit % inventory.states for unit in group]
        start, end = (round(durations[row, :n].sum() * hop) for n in (states[0], states[-1] + 1))
        pieces.append(inventory.waveforms.clip(row)[start : end + 2 * margin])
    # Neighbours may have been coded apart, so their errors differ and need a fade.
    samples, ramp = pieces[0], np.linspace(-1, 2, 2 * margin).clip(0, 1)
    for piece in pieces[1:]:
        shared = samples[-len(ramp) :] * (1 - ramp) + piece[: len(ramp)] * ramp
        samples = np.concatenate([samples[: -len(ramp)], shared, piece[len(ramp) :]])
    return np.pad(samples, (0, max(0, length - len(samples))))[:length].astype(float)
