import numpy as np
import pytest
from scipy.signal import butter, sosfilt, welch

from hybridtts import HybridTTSError
from hybridtts.corpus import read_audio, read_corpus
from hybridtts.evaluation import (
    judged_by,
    likeness,
    long_term_spectrum,
    spectrum_error,
)
from hybridtts.evaluation.spectrum import BAND_EDGES_HZ


def noise(seed):
    return np.random.default_rng(seed).standard_normal(16000 * 20)


def test_white_noise_rises_a_decibel_a_band_and_a_hiss_is_measured():
    white = long_term_spectrum([noise(0)], 16000)
    assert np.polyfit(np.arange(17), white[:17], 1)[0] == pytest.approx(1, abs=0.1)
    assert spectrum_error(white, long_term_spectrum([0.01 * noise(1)], 16000)) < 1
    hiss = sosfilt(butter(20, 6250, "high", fs=16000, output="sos"), noise(2))
    hissing = long_term_spectrum([noise(1) + 3 * hiss], 16000)
    assert spectrum_error(white, hissing) == pytest.approx(10, abs=0.7)


def test_wav2vec2_hears_a_recording_and_tells_it_from_another(data, recogniser):
    first, second = read_corpus(data / "arctic_slt").utterances[3:5]
    own, other = (read_audio(item.audio).samples for item in (first, second))
    errors, words = recogniser(own, 16000, first.text)
    assert errors <= 1 < words - 3 < recogniser(other, 16000, first.text)[0]
    assert likeness(own, 0.1 * own, 16000) == pytest.approx(1, abs=1e-3)
    assert likeness(own, other, 16000) < 0.7


def test_an_unknown_judge_is_refused():
    with pytest.raises(HybridTTSError, match="predicted_mos"):
        judged_by(["pesq"], noise(0), 16000)


def test_a_long_spectrum_is_welchs_of_the_whole():
    samples = np.concatenate([noise(0), np.cumsum(noise(1)) / 100])
    hz, density = welch(np.pad(0.7 * samples / abs(samples).max(), (0, 1024)), 16000, nperseg=1024)
    expected = 10 * np.log10(np.histogram(hz, BAND_EDGES_HZ, weights=density)[0])
    assert long_term_spectrum([samples], 16000) == pytest.approx(expected)
