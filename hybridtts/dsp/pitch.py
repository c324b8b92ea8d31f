"""Pitch and voicing: by normalised cross-correlation and a Viterbi search, or by Harvest."""

import math

import pyworld
import torch
from torch import Tensor
from torch.nn.functional import avg_pool1d, pad

from hybridtts.dsp.filters import band_pass, centred, parabola_peak
from hybridtts.dsp.viterbi import cheapest_path
from hybridtts.runtime.parallel import thread_map

Range = tuple[float, float]
# How far a shouted or sung note may leave a speaker's range, in Hz.
NOTE_LIMITS_HZ = (40.0, 1100.0)
PITCH_TRACKERS = ("correlation", "harvest")

_WORKING_RATE = 8000
_LOW_PASS_HZ = 1500.0
_CANDIDATES, _HIGH_CANDIDATES, _LOW_CANDIDATES = 6, 3, 2
_LOW_NOTE_STEP = 4  # so long a window needs only one sample in so many
_WINDOW_PERIODS = 1.5
_SHORTEST_WINDOW_S = 0.010
_VOICING_THRESHOLD = 0.45
_QUIET_DB = -38.0  # below the utterance's loudest frame, voicing needs ever stronger evidence
_COST_PER_QUIET_DB = 0.03
_COST_PER_OCTAVE_DOWN = 0.04  # multiples of the period correlate as well as the period itself
_COST_PER_OCTAVE_JUMP = 2.0
_COST_OF_SWITCH = 0.6
_REFERENCE_SHIFT_S = 0.005
# A note outside the range pays for leaving it with about 50 ms of clear frames.
_COST_OF_LEAVING_RANGE, _COST_IF_CLEAR, _COST_IF_DOUBTFUL = 2.0, -0.25, 0.15
_CLEAR_STRENGTH, _AS_STRONG, _CLEARER_RATIO, _HUM_DB = 0.85, 0.025, 3.0, -25.0
_LOWEST_FORMANT_HZ = 200.0
# In 80 ms a voice's level seldom rises and falls by more than this, and never counts under 1%.
_SWING_STEP_S, _SWING_STEPS, _RINGING_SWING_DB, _SWING_FLOOR = 0.004, 10, 25.0, 0.01
# Harvest's memory grows with the square of the length, so a long recording is tracked in blocks.
_HARVEST_FRAMES = 4000


def track_pitch(
    samples: Tensor,
    sample_rate: int,
    times: Tensor,
    floor_hz: float,
    ceiling_hz: float,
    *,
    lengths: Tensor | None = None,
    limits_hz: Range | None = None,
) -> Tensor:
    """F0 in Hz at evenly spaced `times` (seconds); 0 where the speech is unvoiced.

    The result does not depend on the signal's level, offset or polarity. Creak is unvoiced. All
    the work is done on the device of `samples`.

    Args:
        samples: (N,), or a padded batch (B, N), which gives (B, T).
        lengths: (B,) samples. A time after a recording's end is unvoiced.
        limits_hz: how far under the floor and over the ceiling a clearly periodic note is followed.
    """
    usual, rows = (floor_hz, ceiling_hz), torch.atleast_2d(samples)
    f0, is_creak = pitch_and_creak(rows, sample_rate, times, usual, limits_hz or usual, lengths)
    return f0.masked_fill(is_creak, 0).view(*samples.shape[:-1], len(times))


def pitch_and_creak(
    samples: Tensor,
    sample_rate: int,
    times: Tensor,
    usual_hz: Range,
    limits_hz: Range,
    lengths: Tensor | None,
) -> tuple[Tensor, Tensor]:
    """(B, T) Hz, and where that is only a formant that rings between slower pulses."""
    samples, times = samples.double(), times.to(samples.device)
    stride = max(1, sample_rate // _WORKING_RATE)
    rate, inside = sample_rate / stride, _inside(samples, sample_rate, times, lengths)
    low_band = band_pass(samples, sample_rate, 0.8 * usual_hz[0], _LOW_PASS_HZ, lengths)
    framed = low_band[:, ::stride], (times * rate).round().long(), rate, inside
    first, last = int(rate / usual_hz[1]), math.ceil(rate / usual_hz[0]) + 1
    shortest, longest = int(rate / limits_hz[1]), math.ceil(rate / limits_hz[0]) + 1
    usual, periods, level_db = _candidates(*framed, first, last, _CANDIDATES)
    high, short, _ = _candidates(*framed, min(shortest, first), first, _HIGH_CANDIDATES)
    low, long, low_db = _candidates(*framed, last, longest, _LOW_CANDIDATES, _LOW_NOTE_STEP)
    low = low.clamp(max=1)  # with fewer samples a peak is sharper, and its parabola overshoots

    # A formant passes for a high note, and a multiple of the period for a low one. So a high note
    # must be the shortest period that is as strong as any, and a low note much the strongest.
    best = torch.cat([usual, high], 2).amax(2, keepdim=True).clamp(min=0)
    is_good = high > best - _AS_STRONG
    is_multiple = (is_good[..., None, :] & (short[..., None, :] < short[..., None])).any(3)
    # Over several frames, since between two slow pulses a formant correlates perfectly.
    misfit = avg_pool1d(((1 - best) * inside[..., None]).mT, 5, 1, 2).mT
    is_clearer = (misfit > _CLEARER_RATIO * (1 - low) + _AS_STRONG) & (low_db > _HUM_DB)
    notes = torch.cat([high, low], 2)
    is_clear = torch.cat([is_good & ~is_multiple, is_clearer], 2) & (notes > _CLEAR_STRENGTH)
    note_cost = torch.full_like(notes, _COST_IF_DOUBTFUL).masked_fill_(is_clear, _COST_IF_CLEAR)

    periods = torch.cat([periods, short, long], 2)
    octaves, quietness = periods.log2(), (_QUIET_DB - level_db).clamp(min=0) * _COST_PER_QUIET_DB
    octaves_down = octaves - octaves.gather(2, usual.argmax(2, keepdim=True))
    voiced_cost = 1 - torch.cat([usual, notes - note_cost], 2) + quietness
    voiced_cost += _COST_PER_OCTAVE_DOWN * octaves_down
    node_cost = pad(voiced_cost, (1, 0), value=1 - _VOICING_THRESHOLD)
    jumps = (octaves[:, :-1, :, None] - octaves[:, 1:, None, :]).abs_().mul_(_COST_PER_OCTAVE_JUMP)
    edge_cost, inner = pad(jumps, (1, 0, 1, 0), value=_COST_OF_SWITCH), 1 + usual.shape[2]
    edge_cost[..., 0, 0].zero_()
    edge_cost[..., :inner, inner:].add_(_COST_OF_LEAVING_RANGE)
    shift = times[1] - times[0] if len(times) > 1 else _REFERENCE_SHIFT_S
    frames = inside.sum(1).clamp(min=1)
    path = cheapest_path(node_cost * shift / _REFERENCE_SHIFT_S, edge_cost, frames)
    f0 = pad(rate / periods, (1, 0)).gather(2, path[..., None])[..., 0] * inside
    return f0, _is_ringing(centred(samples, lengths), sample_rate, times, f0)


def _is_ringing(samples: Tensor, rate: int, times: Tensor, f0: Tensor) -> Tensor:
    """Where the pitch is only a formant between slow pulses, as the level's swings show."""
    energy, hz = pad(samples.square().cumsum(-1), (1, 0)), f0.clamp(min=1)[..., None]
    # Whole periods to a window, so that true pulses leave no swing.
    width = rate / hz * (_SWING_STEP_S * hz).ceil()
    around = torch.arange(-_SWING_STEPS, _SWING_STEPS, device=samples.device)
    start = ((times[:, None] + _SWING_STEP_S * around) * rate).expand(*f0.shape, -1)
    first, last = (
        energy.gather(-1, at.round().long().clamp(0, samples.shape[-1]).flatten(-2))
        for at in (start, start + width)
    )
    power = (last - first).view(start.shape)
    steps = (10 * (power / power.amax(-1, keepdim=True) + _SWING_FLOOR).log10()).diff()
    swing = torch.minimum(steps.clamp(min=0).sum(-1), -steps.clamp(max=0).sum(-1))
    return (f0 > _LOWEST_FORMANT_HZ) & (swing > _RINGING_SWING_DB)


def _inside(samples: Tensor, sample_rate: int, times: Tensor, lengths: Tensor | None) -> Tensor:
    """(B, T) bool: the times that each recording lasts until. Without `lengths`, all of them."""
    if lengths is None:
        return times.new_ones(len(samples), len(times), dtype=torch.bool)
    return times / (1 + 1e-12) * sample_rate <= lengths[:, None]


def _candidates(
    signal: Tensor,
    centres: Tensor,
    rate: float,
    inside: Tensor,
    first: int,
    stop: int,
    count: int,
    step: int = 1,
) -> tuple[Tensor, Tensor, Tensor]:
    """The best periods from lag `first` up to `stop`, by the correlation of two windows.

    Returns their (B, T, count) strengths and lags, and the (B, T, 1) dB under the loudest frame.
    """
    stop = max(first, stop)
    lags = torch.arange(first - 1, stop + 1, device=signal.device)[:, None]
    widths = (lags * _WINDOW_PERIODS).clamp(min=_SHORTEST_WINDOW_S * rate).long()
    margin = step * math.ceil((_SHORTEST_WINDOW_S * rate + (2 + _WINDOW_PERIODS) * stop) / step)
    signal = pad(signal, (margin, margin + -signal.shape[1] % step))
    shifted = signal.unfold(1, signal.shape[1] - stop, 1)[:, first - 1 :, ::step]
    start = (centres + (margin - (widths + lags) // 2)).div_(step, rounding_mode="trunc")
    widths = widths // step

    def gained(sums: Tensor, begin: Tensor, width: Tensor) -> Tensor:
        before, after = (at.expand(len(sums), -1, -1) for at in (begin, begin + width))
        return sums.gather(2, after).sub_(sums.gather(2, before))

    products = torch.mul(shifted, signal[:, None, :-stop:step], out=signal.new_empty(shifted.shape))
    cross = gained(products.cumsum_(2), start, widths)
    del products  # the largest tensor of a whole analysis
    energy = signal.square().unflatten(1, (-1, step)).cumsum(1).flatten(1)
    by_lag, start = energy[:, None].expand(-1, len(lags), -1), start.mul_(step)
    early, late = (gained(by_lag, at, widths * step).clamp_(min=0) for at in (start, start + lags))
    power = (early[:, 0] + late[:, 0]) * inside
    level_db = 10 * (power / power.amax(1, keepdim=True).clamp(min=1e-30) + 1e-12).log10()
    noise_floor = 1e-10 * energy[:, -1, None, None] + 1e-30
    correlation = cross.div_(early.mul_(late).sqrt_().add_(noise_floor))

    left, middle, right = correlation[:, :-2], correlation[:, 1:-1], correlation[:, 2:]
    no_peak = (middle <= left) | (middle < right)
    offset, height = parabola_peak(left, middle, right)
    offset, height = offset.masked_fill_(no_peak, 0), height.masked_fill_(no_peak, -10)
    preference = _COST_PER_OCTAVE_DOWN * lags[1:-1].log2()
    best = (height - preference).topk(min(count, stop - first), 1).indices
    periods = offset.gather(1, best) + best + first
    return height.gather(1, best).mT, periods.mT, level_db[..., None]


def harvest_pitch(
    samples: Tensor, sample_rate: int, times: Tensor, usual_hz: Range, lengths: Tensor | None = None
) -> Tensor:
    """`track_pitch` by WORLD's Harvest, on the host's cores. `times` need only ascend."""
    rows, times = torch.atleast_2d(samples).double().cpu(), times.cpu()
    ends = torch.full((len(rows),), rows.shape[1]) if lengths is None else lengths.cpu()

    def track(row: Tensor, block: Tensor) -> Tensor:
        start_s, end_s = max(0, int(block[0]) - 1), int(block[-1]) + 2  # with context either side
        part = row[start_s * sample_rate : end_s * sample_rate].contiguous().numpy()
        f0, _ = pyworld.harvest(part, sample_rate, *usual_hz, frame_period=1.0)
        milliseconds = (1000 * (block - start_s)).round().long()
        return torch.from_numpy(f0)[milliseconds.clamp(max=len(f0) - 1)]

    inside = _inside(rows, sample_rate, times, ends)
    blocks = [
        (row[:end], block)
        for row, end, own in zip(rows, ends, inside, strict=True)
        for block in times[own].split(_HARVEST_FRAMES)
    ]
    tracks = torch.cat(thread_map(lambda pair: track(*pair), blocks))
    f0 = tracks.new_zeros(inside.shape).masked_scatter_(inside, tracks)
    return f0.view(*samples.shape[:-1], len(times)).to(samples.device)
