"""The glottal flow derivative, by inverse filtering.

Each method takes speech at the working rate, and (N,) closures with their periods in seconds.
"""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.filters import sample_rows
from hybridtts.dsp.lpc import frame_power, power_response, predictor, weighted_predictor
from hybridtts.errors import HybridTTSError

# Every recording is brought to the thesis's rate, so that results do not depend on its own.
WORKING_RATE = 16_000
PRE_EMPHASIS = 0.97

_WIDE_ORDER = 18
_NARROW_RATE, _TRACT_ORDER, _SOURCE_ORDER = 8_000, 10, 4
_LEAK = 0.99  # of the integrator, and of the differentiator that undoes it
_IAIF_WINDOW_S = (0.02, 0.03)
_CLOSED_PHASE_WINDOW_S = 0.035
# The weight of the prediction error, against periods from a closure.
_WEIGHT_KNOTS, _WEIGHTS = (-0.45, -0.35, 0.03, 0.1), (1, 1e-3, 1e-3, 1)


def pre_emphasis_source(samples: Tensor, times: Tensor, periods: Tensor) -> Tensor:
    """Speech through the predictor of its pre-emphasised self (Cabral 2010, §6.5.1.2)."""
    power = frame_power(samples, (times * WORKING_RATE).long(), 2 * periods * WORKING_RATE, 2048)
    return filter_at(samples, predictor(emphasised(power), _WIDE_ORDER), times)


def iaif_source(samples: Tensor, times: Tensor, periods: Tensor) -> Tensor:
    """Iterative adaptive inverse filtering at 8 kHz (Cabral 2010, §8.2.1).

    The source and the tract are each estimated twice, with the other's latest estimate removed.
    """
    narrow = at_rate(samples, WORKING_RATE, _NARROW_RATE)
    widths = (2 * periods).clamp(*_IAIF_WINDOW_S) * _NARROW_RATE
    power = frame_power(narrow, (times * _NARROW_RATE).long(), widths, 512)
    bins = power.shape[1]
    integrated = power / power_response(samples.new_tensor([1, -_LEAK]), bins)
    tilt = predictor(power, 1)
    tract = predictor(power * power_response(tilt, bins), _TRACT_ORDER)
    flow = predictor(integrated * power_response(tract, bins), _SOURCE_ORDER)
    tract = predictor(integrated * power_response(flow, bins), _TRACT_ORDER)
    return _without_tract(narrow, tract, times)[: len(samples)]


def closed_phase_source(samples: Tensor, times: Tensor, periods: Tensor) -> Tensor:
    """Quasi-closed-phase analysis at 8 kHz: the tract is predicted from where the glottis is shut.

    IAIF and pre-emphasis both mistake part of a low first formant for the source.
    """
    narrow = at_rate(samples, WORKING_RATE, _NARROW_RATE)
    knots = (times[:, None] + periods[:, None] * times.new_tensor(_WEIGHT_KNOTS)).ravel()
    clock = np.arange(len(narrow)) / _NARROW_RATE
    weights = np.interp(clock, knots.cummax(0).values.numpy(), np.tile(_WEIGHTS, len(times)))
    tract = weighted_predictor(
        narrow - _LEAK * pad(narrow, (1, -1)),
        torch.from_numpy(weights),
        (times * _NARROW_RATE).long(),
        round(_CLOSED_PHASE_WINDOW_S * _NARROW_RATE),
        _TRACT_ORDER,
    )
    minimum_phase = predictor(1 / (power_response(tract, 513) + 1e-9), _TRACT_ORDER)
    return _without_tract(narrow, minimum_phase, times)[: len(samples)]


INVERSE_FILTERS = {
    "closed-phase": closed_phase_source,
    "iaif": iaif_source,
    "pre-emphasis": pre_emphasis_source,
}


def emphasised(power: Tensor) -> Tensor:
    """(N, bins) power spectra after pre-emphasis."""
    return power * power_response(power.new_tensor([1, -PRE_EMPHASIS]), power.shape[1])


def filter_at(samples: Tensor, taps: Tensor, times: Tensor, rate: int = WORKING_RATE) -> Tensor:
    """`samples` through filters that each hold at one of `times` and fade into the next."""
    frames = np.interp(np.arange(len(samples)) / rate, times.numpy(), np.arange(len(times)))
    width, newest_last = taps.shape[1], taps.flip(1)
    history = pad(samples, (width - 1, 0)).unfold(0, width, 1)
    blocks = zip(history.split(1 << 14), torch.from_numpy(frames).split(1 << 14), strict=True)
    return torch.cat([(past * sample_rows(newest_last, at)).sum(1) for past, at in blocks])


def at_rate(samples: Tensor, old: int, new: int) -> Tensor:
    if old == new:
        return samples
    try:
        from torchaudio.functional import resample  # slow to load
    except (ImportError, OSError, RuntimeError) as error:
        raise HybridTTSError(
            f"torchaudio does not load beside torch {torch.__version__} ({error}); install both "
            "from the same index: pip install --force-reinstall torch torchaudio"
        ) from error
    return resample(samples, old, new, lowpass_filter_width=16)


def _without_tract(narrow: Tensor, tract: Tensor, times: Tensor) -> Tensor:
    return at_rate(filter_at(narrow, tract, times, _NARROW_RATE), _NARROW_RATE, WORKING_RATE)
