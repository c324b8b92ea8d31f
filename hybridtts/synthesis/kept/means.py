"""Kept speech never bends, so the model's means are moved to meet it."""

from dataclasses import replace

import torch
from torch import Tensor

from hybridtts.dsp.filters import gaussian_taps, smoothed
from hybridtts.generation.windows import append_deltas_unchecked
from hybridtts.models.observations import Scale
from hybridtts.synthesis.timeline import TimelineBatch
from hybridtts.vocoders import Layout
from hybridtts.vocoders.features import NATURAL_STREAMS, is_voiced_only

# With few frames of a kind of sound, its offset is drawn to that of all speech, as by so many.
_PRIOR_FRAMES = 30
_KIND_FADE_S = 0.01
# The pitch's offset follows the kept frames that are about this near, and fades to their mean.
_PITCH_REACH_S, _DISTANT_SHARE = 0.04, 0.003
_CALMING_S, _CALMED_SHARE = 0.08, 8.0
_MOST_LOG_F0_FROM_USUAL = 0.45  # further is creak, or the tracker's octave


def drawn_to_kept(
    lines: TimelineBatch, scales: dict[str, Scale], layout: Layout
) -> tuple[TimelineBatch, dict[str, Tensor]]:
    """The batch with the model's means at the level, timbre and pitch of its kept speech.

    Also returns how far each stream's (B, T, D) means have moved, in the stream's own units.
    """
    offsets: dict[str, Tensor] = {}
    if not lines.kept.any():
        return lines, offsets
    kept, voiced, frames = lines.kept_frames, lines.natural.voiced, lines.states.frames.copy()
    for name, scale in scales.items():
        mean = frames[name].mean
        departure = scale.standardise(lines.natural[name]) - mean[..., : len(scale.centre)]
        if name == "pitch":
            most = _MOST_LOG_F0_FROM_USUAL / float(scale.spread)
            calming = _calmed(mean[..., :1], kept, voiced, layout) - mean[..., :1]
            departure = departure - calming
            offset = calming + _nearby(departure, kept & voiced & lines.speech, most, layout)
        else:
            counted = kept & voiced if is_voiced_only(name) else kept
            offset = _by_kind(departure, counted, lines.speech, voiced, layout)
        mean += append_deltas_unchecked(offset)
        offsets[name] = offset * scale.spread.to(offset)
    streams = frames.averaged([states.frame_durations for states in lines.states.utterances])
    # The vocoder's pulses are brought into step with kept speech by comparing the two, so they
    # must have one shape on both sides of a join.
    phases = NATURAL_STREAMS & lines.natural.streams.keys()
    natural = lines.natural.with_streams(**{k: lines.natural[k] * ~kept[..., None] for k in phases})
    states = lines.states.with_gaussians(streams, frames)
    return replace(lines, states=states, natural=natural), offsets


def _by_kind(
    departure: Tensor, counted: Tensor, speech: Tensor, voiced: Tensor, layout: Layout
) -> Tensor:
    """Each frame gets the mean (B, T, D) departure of its kind: voiced, unvoiced or pause."""
    kinds = torch.stack([speech & voiced, speech & ~voiced, ~speech], 2).to(departure)
    weights = (kinds * counted[..., None]).mT
    totals, counts = weights @ departure, weights.sum(2, True)
    usual = totals[:, :2].sum(1, True) / counts[:, :2].sum(1, True).clamp(min=1)
    priors = departure.new_tensor([[_PRIOR_FRAMES], [_PRIOR_FRAMES], [1]])
    means = (totals + priors * usual) / (counts + priors)
    deviation = _KIND_FADE_S / layout.frame_shift_s
    return smoothed(kinds, gaussian_taps(deviation, round(4 * deviation) + 1)) @ means


def _calmed(pitch: Tensor, kept: Tensor, voiced: Tensor, layout: Layout) -> Tensor:
    """(B, T, 1) without its fast movement near kept speech, where that would sound as a join."""
    deviation = _CALMING_S / layout.frame_shift_s
    taps, weights = gaussian_taps(deviation, round(4 * deviation)), voiced[..., None] + 0.01
    columns = torch.cat([pitch * weights, weights, kept[..., None]], 2).to(pitch)
    total, weight, nearness = smoothed(columns, taps).split(1, 2)
    return pitch.lerp(total / weight, (_CALMED_SHARE * nearness).clamp(max=1))


def _nearby(departure: Tensor, counted: Tensor, most: float, layout: Layout) -> Tensor:
    """A (B, T, 1) departure that is the `counted` frames' own beside them, and usual far away."""
    usual = departure.where(counted[..., None], torch.nan).nanmedian(1, True).values.nan_to_num()
    weights = (counted[..., None] & ((departure - usual).abs() < most)).to(departure)
    reach = _PITCH_REACH_S / layout.frame_shift_s
    taps = (-torch.arange(-round(8 * reach), round(8 * reach) + 1).abs() / reach).exp()
    both = smoothed(torch.cat([(departure - usual) * weights, weights], 2), taps / taps.sum())
    return usual + both[..., :1] / (both[..., 1:].clamp(min=0) + _DISTANT_SHARE)
