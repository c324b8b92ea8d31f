"""Widening a model's melody to the speaker's own range.

Only the slow movement is widened, over words and phrases. The quick movement around consonants is
less well predicted, and more of it sounds less like the speaker.
"""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.filters import gaussian_taps, smoothed
from hybridtts.generation.frames import gather_states, masked_mean, state_of_frame
from hybridtts.generation.windows import append_deltas_unchecked
from hybridtts.models.state_batch import StateBatch

_SLOW_S = 0.2
_LEAST_WEIGHT = 0.01  # far from any voiced frame, the pitch is left alone
# A model that explains little of the melody would only have its errors magnified.
_GAINS = np.linspace(1, 2, 11)


def with_melody(states: StateBatch, gain: float, frame_shift_s: float) -> StateBatch:
    """The states with `gain` times their slow pitch movement about each sentence's mean."""
    _, _, slow = _contours(states, frame_shift_s)
    durations = states.by_state(lambda item: item.frame_durations)
    change = append_deltas_unchecked((gain - 1) * slow, durations.sum(1))
    middles = durations.cumsum(1) - durations // 2 - 1
    streams, frames = states.streams.copy(), states.frames.copy()
    frames["pitch"].mean.add_(change)
    streams["pitch"].mean.add_(gather_states(change, middles))
    return states.with_gaussians(streams, frames)


def usual_range(pitches: Sequence[Tensor]) -> float:
    """The median, over sentences' voiced frames, of the span from the 10th to the 90th centile."""
    spans = [np.ptp(np.percentile(own.cpu(), [10, 90])) for own in pitches if len(own)]
    return float(np.median(spans or 0))


def modelled_range(states: StateBatch, gain: float, frame_shift_s: float) -> float:
    """The `usual_range` of the standardised pitch of `with_melody`."""
    return _widened_range(*_contours(states, frame_shift_s), gain)


def fit_melody_gain(states: StateBatch, wanted: float, frame_shift_s: float) -> float:
    """The gain at which the `modelled_range` is the `wanted` one."""
    contours = _contours(states, frame_shift_s)
    ranges = np.maximum.accumulate([_widened_range(*contours, gain) for gain in _GAINS])
    return round(float(np.interp(wanted, ranges, _GAINS)), 2) if wanted > ranges[0] else 1.0


def _widened_range(pitch: Tensor, heard: Tensor, slow: Tensor, gain: float) -> float:
    widened = pitch + (gain - 1) * slow
    return usual_range([own[counted] for own, counted in zip(widened, heard, strict=True)])


def _contours(states: StateBatch, frame_shift_s: float) -> tuple[Tensor, Tensor, Tensor]:
    """Each (B, T, 1): the pitch about its mean, where it is heard, and its slow part."""
    gaussians = states.frames["pitch"]
    durations = states.by_state(lambda item: item.frame_durations)
    state, inside = state_of_frame(durations, gaussians.mean.shape[1])
    speech = gather_states(states.speech, state) & inside
    heard = speech[..., None] & (gaussians.weight[..., :1] > 0.5)
    # In float32 the sum would round by the width of the padding.
    pitch = gaussians.mean[..., :1]
    pitch = pitch - masked_mean(pitch.double(), heard[..., 0]).float()
    rows = pad(torch.cat([pitch.where(heard, 0), heard], 2), (0, 0, 1, 1))
    deviation = _SLOW_S / frame_shift_s
    taps = gaussian_taps(deviation, round(3 * deviation))
    near, weight = smoothed(rows, taps)[:, 1:-1].split(1, 2)
    return pitch, heard, near / (weight + _LEAST_WEIGHT)
