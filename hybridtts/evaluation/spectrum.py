"""The long-term spectrum, which shows a hiss or a dullness that predicted MOS can miss."""

from collections.abc import Iterable

import numpy as np
from scipy.signal import welch

from hybridtts.errors import require
from hybridtts.evaluation.scoring import SCORING_RATE, prepare

BAND_EDGES_HZ = np.append(125 * 2 ** (np.arange(18) / 3), 7600)
_WINDOW, _BLOCK = 1024, 2**18


def long_term_spectrum(waveforms: Iterable[np.ndarray], sample_rate: int) -> np.ndarray:
    """The mean power in dB in each third-octave band from 125 Hz to 7.6 kHz."""
    samples = np.concatenate(
        [*(prepare(audio, sample_rate) for audio in waveforms), np.zeros(_WINDOW)]
    )
    hop, density, count = _WINDOW // 2, np.zeros(_WINDOW // 2 + 1), 0
    for start in range(0, len(samples) - _WINDOW + 1, _BLOCK):  # or an hour would take gigabytes
        block = samples[start : start + _BLOCK + hop]
        hz, own = welch(block, SCORING_RATE, nperseg=_WINDOW)
        windows = len(block) // hop - 1
        density, count = density + windows * own, count + windows
    density /= count
    return 10 * np.log10(np.histogram(hz, BAND_EDGES_HZ, weights=density)[0] + 1e-20)


def spectrum_excess(natural: np.ndarray, generated: np.ndarray) -> np.ndarray:
    """How far each band lies over the speaker's, with the median difference taken out."""
    shapes = tuple(np.shape(natural)), tuple(np.shape(generated))
    require(shapes[0] == shapes[1] == (len(natural),), f"give two (bands,) spectra, not {shapes}")
    return generated - natural - np.median(generated - natural)


def spectrum_error(natural: np.ndarray, generated: np.ndarray) -> float:
    """The worst band between two long-term spectra, in dB, whatever their levels."""
    return float(np.abs(spectrum_excess(natural, generated)).max())
