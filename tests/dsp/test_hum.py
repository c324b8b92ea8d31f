import numpy as np
import pytest
import soundfile

from hybridtts.dsp.hum import find_hum
from tests.signals import noise, vowel


def hum(samples, hz, amplitudes, level_db):
    clock = np.arange(len(samples)) / 16000
    tones = sum(a * np.cos(2 * np.pi * hz * n * clock + n) for n, a in enumerate(amplitudes, 1))
    return tones * samples.std() / tones.std() * 10 ** (level_db / 20)


@pytest.mark.parametrize(
    ("hz", "amplitudes", "level_db"),
    [(60, [1], -25), (50.2, [1, 0.5, 0.7, 0, 0.3], -30), (59.9, [1, 1, 1], -15), (50, [0, 1], -30)],
)
def test_hum_under_a_mans_speech_is_found_and_subtracted(data, hz, amplitudes, level_db):
    speech = soundfile.read(data / "arctic_bdl/wav/arctic_a0011.flac")[0]
    added = hum(speech, hz, amplitudes, level_db)
    found = find_hum(speech + added, 16000)
    assert found.mains_hz == round(hz)
    assert found.level_db == pytest.approx(level_db, abs=3)
    assert (added - found.waveform).std() < 0.25 * added.std()
    assert find_hum(speech, 16000) is None


@pytest.mark.parametrize("f0", [50, 60, 100, 120])
def test_a_voice_at_a_multiple_of_the_mains_is_left_alone(f0):
    assert find_hum(vowel(f0, 2), 16000) is None
    with_pauses = np.concatenate([noise(level=1e-3), vowel(f0, 2), noise(level=1e-3)])
    assert find_hum(with_pauses, 16000) is None
