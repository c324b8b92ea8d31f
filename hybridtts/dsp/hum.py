"""Mains hum: steady tones at multiples of 50 or 60 Hz, found between words and subtracted."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_MAINS_HZ = (50, 60)
_HIGHEST_HZ = 1500
_WINDOW_CYCLES = 4
# How far the mains, or the recorder's clock, may be out.
_DETUNINGS_HZ = np.linspace(-0.6, 0.6, 61)
# Of a tone's weighted power, the share that keeps one phase. Noise reaches about a third.
_PROOF, _SUSPICION = 0.7, 0.45
# Against the whole recording. Anything louder that is so steady is a held vowel.
_FAINTEST_DB, _LOUDEST_DB = -42.0, -6.0
_DRIFT_S, _RESTLESS = 1.5, 30.0
_FEWEST_FRAMES = 20


@dataclass(frozen=True)
class Hum:
    """Its `waveform`, its mains frequency, and its level against the recording's."""

    waveform: np.ndarray
    mains_hz: int
    level_db: float


def find_hum(samples: np.ndarray, sample_rate: int) -> Hum | None:
    """A voice at 100 or 120 Hz is not taken for it, since a voice stops and its pitch wanders."""
    found = filter(None, (_hum_at(samples, sample_rate, hz) for hz in _MAINS_HZ))
    return max(found, key=lambda hum: hum.level_db, default=None)


@cache
def _probes(width: int, rate: int, turns: tuple[complex, ...]) -> np.ndarray:
    """(width, tones): a frame's product with these is each tone's complex amplitude."""
    window = np.hanning(width)
    return np.exp(np.outer(np.arange(width) / rate, turns)) * (2 * window / window.sum())[:, None]


def _hum_at(samples: np.ndarray, rate: int, mains_hz: int) -> Hum | None:
    hop, width = round(rate / mains_hz), round(_WINDOW_CYCLES * rate / mains_hz)
    if len(samples) < width + _FEWEST_FRAMES * hop or not samples.any():
        return None
    numbers = np.arange(1, min(_HIGHEST_HZ, rate // 2 - mains_hz) // mains_hz + 1)
    frames = sliding_window_view(samples, width)[::hop]
    if np.quantile(frames[::2].var(1), 0.02) > samples.var() * 10 ** (_LOUDEST_DB / 10):
        return None
    starts, turn = np.arange(len(frames)) * hop / rate, -2j * np.pi * mains_hz * numbers
    probes = _probes(width, rate, tuple(turn))
    tones = (frames @ probes.view(float)).view(complex) * np.exp(np.outer(starts, turn))

    # Each tone is believed most where it is weak and still, which is where nobody speaks.
    power, change = np.abs(tones) ** 2, np.abs(np.gradient(tones, axis=0)) ** 2
    doubt = np.pad(power + _RESTLESS * change, ((1, 1), (0, 0)), "edge")
    nearby = sliding_window_view(doubt, 3, 0).max(2)
    weight = 1 / (nearby + np.quantile(nearby, 0.02, axis=0) + 1e-30) ** 2
    weight /= weight.sum(0)
    times = starts + width / 2 / rate
    drift = np.exp(-2j * np.pi * np.outer(_DETUNINGS_HZ, times))
    steady, rotation = np.empty((len(drift), len(numbers))), np.ones_like(drift)
    for column, weighted in enumerate((weight * tones).T):
        rotation *= drift
        steady[:, column] = np.abs(rotation @ weighted) ** 2
    coherence = steady / ((weight * power).sum(0) + 1e-30)
    best = (coherence**4 * steady**0.25).sum(1).argmax()
    level_db = 10 * np.log10(steady[best] / 2 / np.mean(samples**2) + 1e-30)
    kept = coherence[best] > _SUSPICION
    total_db = 10 * np.log10((10 ** (level_db[kept] / 10)).sum() + 1e-30)
    is_proven = ((coherence[best] > _PROOF) & (level_db > _FAINTEST_DB)).any()
    if not is_proven or total_db > _LOUDEST_DB:
        return None

    clock, waveform = np.arange(len(samples)) / rate, np.zeros(len(samples))
    knots = np.arange(0, clock[-1] + _DRIFT_S / 4, _DRIFT_S / 4)
    near = np.exp(-np.abs(knots[:, None] - times) / _DRIFT_S)
    for number, tone, trust in zip(numbers[kept], tones.T[kept], weight.T[kept], strict=True):
        offset_hz = number * _DETUNINGS_HZ[best]
        slow = near @ (trust * tone * np.exp(-2j * np.pi * offset_hz * times)) / (near @ trust)
        carrier = np.exp(2j * np.pi * (number * mains_hz + offset_hz) * clock)
        waveform += (np.interp(clock, knots, slow) * carrier).real
    return Hum(waveform, mains_hz, float(total_db))
