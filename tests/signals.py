"""Signals whose pitch and spectrum are known."""

import numpy as np
from scipy.signal import lfilter

from references.glottal import lf_cycle

FORMANTS_HZ = (700, 1200, 2600)


def vowel(f0, seconds=0.6, rate=16000):
    """Harmonics of `f0` (a number, or a value for each sample) through three resonances."""
    f0 = np.broadcast_to(f0, int(seconds * rate))
    phase = 2 * np.pi * np.cumsum(f0) / rate
    samples = sum(np.cos(k * phase) / k for k in range(1, int(0.47 * rate / f0.max())))
    return _through_tract(samples, rate)


def lf_vowel(tp=56, te=76.8, ta=3):
    """0.6 s of 128-sample LF cycles, closing at multiples of 8 ms; by default open for 60%."""
    return _through_tract(np.tile(lf_cycle(128, tp, te, ta, 1), 75), 16000)


def _through_tract(samples, rate):
    for hz in FORMANTS_HZ:
        radius = np.exp(-np.pi * 90 / rate)
        samples = lfilter([1], [1, -2 * radius * np.cos(2 * np.pi * hz / rate), radius**2], samples)
    return 0.3 * samples / np.abs(samples).max()


def noise(seconds=0.3, rate=16000, level=0.03):
    return level * np.random.default_rng(0).standard_normal(int(seconds * rate))
