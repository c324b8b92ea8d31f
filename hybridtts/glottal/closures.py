"""Glottal closure instants: the chain of excitation peaks that best follows the pitch."""

import math

import numpy as np
import torch
from torch import Tensor

from hybridtts.dsp.filters import band_pass
from hybridtts.dsp.lpc import frame_power, predictor
from hybridtts.glottal.inverse import WORKING_RATE, emphasised, filter_at
from hybridtts.runtime.kernels import with_kernels

_ORDER, _WINDOW_S, _SHIFT_S = 18, 0.025, 0.01
_BAND_HZ = (50.0, 2500.0)  # above it, breath noise hides a weak closure
_POLARITY_BAND_HZ = (400.0, 2500.0)  # below it, a microphone can turn the harmonics round
_SOURCE_LEAD_S = 0.00025
_COST_PER_SQUARED_LOG_PERIOD = 30.0
_COST_OF_RESTART = 6.0
_PERIOD_RANGE = (0.6, 1.6)
# The pitch track's voicing is a frame or two out at either end, so loudness decides there.
_VOICING_DOUBT_S, _COST_IF_UNVOICED = 0.03, 1.5
_VOICE_BAND_HZ, _SYLLABLE_S = (70.0, 900.0), 0.3
_QUIET_DB, _COST_PER_QUIET_DB = -16.0, 0.4


def find_closures(samples: Tensor, period: Tensor, voiced: Tensor) -> tuple[Tensor, int]:
    """The closures' sample numbers, and the polarity: -1 if the recording is upside down.

    A closure is a positive spike in the prediction residual, just after a trough in the flow
    derivative. Their sum is skewed the way the recording points.

    Args:
        samples: at the working rate.
        period: in samples, at each sample, bridged where it is not `voiced`.
    """
    centres = torch.arange(0, len(samples), int(_SHIFT_S * WORKING_RATE))
    power = frame_power(samples, centres, torch.tensor([_WINDOW_S * WORKING_RATE]), 1024)
    residual, source = (
        filter_at(samples, predictor(each, _ORDER), centres / WORKING_RATE)
        for each in (power, emphasised(power))
    )
    source = source.roll(round(_SOURCE_LEAD_S * WORKING_RATE))
    evidence, upper = (
        _levelled(residual, period, band) - _levelled(source, period, band)
        for band in (_BAND_HZ, _POLARITY_BAND_HZ)
    )
    polarity = -1 if upper[voiced].pow(3).sum() < 0 else 1
    evidence *= polarity
    rising = evidence.diff() > 0
    peaks = (rising[:-1] & ~rising[1:]).nonzero()[:, 0] + 1
    peaks = peaks[_largest_near(voiced.double(), _VOICING_DOUBT_S)[peaks] > 0]
    if len(peaks) == 0:
        return peaks, polarity
    reward = (
        evidence - _COST_IF_UNVOICED * ~voiced - _COST_PER_QUIET_DB * _quietness(samples, period)
    )
    return peaks[best_chain(peaks, reward[peaks], period[peaks])], polarity


def _levelled(signal: Tensor, period: Tensor, band_hz: tuple[float, float]) -> Tensor:
    """A band of the signal over its RMS within a period either way, so quiet cycles count too."""
    signal = band_pass(signal, WORKING_RATE, *band_hz)
    return signal / _mean_square(signal, -period, period).sqrt()


def _quietness(samples: Tensor, period: Tensor) -> Tensor:
    """By how many dB the cycle after each sample is too weak beside the nearest vowel."""
    power = _mean_square(band_pass(samples, WORKING_RATE, *_VOICE_BAND_HZ), 0 * period, period)
    return (_QUIET_DB - 10 * torch.log10(power / _largest_near(power, _SYLLABLE_S))).clamp(min=0)


def _mean_square(signal: Tensor, start: Tensor, end: Tensor) -> Tensor:
    """The signal's mean square from `start` to `end` samples after each sample; never 0."""
    energy, index = signal.square().cumsum(0), torch.arange(len(signal))
    early, late = ((index + offset).long().clamp(0, len(signal) - 1) for offset in (start, end))
    return (energy[late] - energy[early] + 1e-12 * energy[-1] + 1e-300) / (end - start)


def _largest_near(values: Tensor, seconds: float) -> Tensor:
    from scipy.ndimage import maximum_filter1d  # slow to load

    return torch.from_numpy(maximum_filter1d(values.numpy(), 2 * int(seconds * WORKING_RATE) + 1))


@with_kernels("numba")
def best_chain(position: Tensor, reward: Tensor, period: Tensor) -> Tensor:
    """Which peaks to keep. A peak follows one about a period back, or restarts after a gap."""
    return torch.from_numpy(search_peaks(position.numpy(), reward.numpy(), period.numpy()))


def search_peaks(position: np.ndarray, reward: np.ndarray, period: np.ndarray) -> np.ndarray:
    """`best_chain` in plain loops, which Numba can compile."""
    total, previous = reward - _COST_OF_RESTART, np.full(len(position), -1)
    nearby, leader = 0, -1
    for j in range(len(position)):
        while position[j] - position[nearby] > _PERIOD_RANGE[1] * period[j]:
            if total[nearby] > (total[leader] if leader >= 0 else 0.0):
                leader = nearby
            nearby += 1
        best, previous[j] = (total[leader] if leader >= 0 else 0.0) - _COST_OF_RESTART, leader
        for i in range(nearby, j):
            ratio = 2 * (position[j] - position[i]) / (period[i] + period[j])
            if ratio >= _PERIOD_RANGE[0]:
                score = total[i] - _COST_PER_SQUARED_LOG_PERIOD * math.log(ratio) ** 2
                if score > best:
                    best, previous[j] = score, i
        total[j] = best + reward[j]
    chosen = np.zeros(len(position), np.bool_)
    last = total.argmax()
    while last >= 0:
        chosen[last], last = True, previous[last]
    return chosen
