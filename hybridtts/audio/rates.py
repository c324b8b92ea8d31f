"""Sample rates, and resampling."""

import numpy as np

from hybridtts.errors import require_within

MIN_RATE, MAX_RATE = 4_000, 384_000


def check_rate(rate: int, name: object) -> None:
    require_within(f"{name}: the sample rate", rate, MIN_RATE, MAX_RATE)


def resampled(samples: np.ndarray, old: int, new: int) -> np.ndarray:
    if old == new:
        return samples
    from scipy.signal import resample_poly  # takes a second, and is seldom needed

    return resample_poly(samples, new, old, window=("kaiser", 8))


def is_narrow_band(recorded_rate: int, sample_rate: int) -> bool:
    return recorded_rate < 0.7 * sample_rate
