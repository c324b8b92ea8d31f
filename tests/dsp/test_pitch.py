import numpy as np
import pytest
import soundfile
import torch

from hybridtts.dsp.pitch import WIDEST_RANGE_HZ, pitch_range, track_pitch
from tests.signals import noise, vowel


def track(samples, rate=16000):
    times = torch.arange(0, len(samples) / rate, 0.005, dtype=torch.float64)
    return track_pitch(torch.tensor(samples), rate, times, *WIDEST_RANGE_HZ).numpy()


@pytest.mark.parametrize("rate", [16000, 22050, 48000])
@pytest.mark.parametrize(("start", "end"), [(70, 95), (180, 260), (420, 330)])
def test_follows_a_glide(rate, start, end):
    contour = np.linspace(start, end, int(0.6 * rate))
    found = track(vowel(contour, rate=rate), rate)
    np.testing.assert_allclose(found[10:-10], np.linspace(start, end, 121)[10:110], rtol=0.01)


def test_noise_and_silence_are_unvoiced():
    found = track(np.concatenate([noise(), vowel(150), np.zeros(4800)]))
    assert not found[:54].any()
    assert found[66:174].all()
    assert not found[188:].any()
    assert not track(np.zeros(3000)).any()


def test_level_offset_and_polarity_do_not_matter():
    samples = np.concatenate([noise(), vowel(130)])
    np.testing.assert_allclose(track(0.2 - 1e-3 * samples), track(samples), rtol=1e-6)


def test_range_ignores_octave_errors():
    f0 = torch.cat([torch.linspace(160, 220, 900), torch.full((50,), 60.0), torch.zeros(400)])
    floor, ceiling = pitch_range(f0)
    assert 80 < floor < 130
    assert 300 < ceiling < 500


def test_agrees_with_the_electroglottograph(data):
    gross = []
    for file in sorted((data / "arctic_slt_egg").glob("*.wav")):
        channels, rate = soundfile.read(file)
        speech, larynx = track(channels[:, 0].copy(), rate), track(channels[:, 1].copy(), rate)
        both = (speech > 0) & (larynx > 0)
        assert both.mean() > 0.4
        gross.append(np.mean(np.abs(speech[both] / larynx[both] - 1) > 0.2))
    assert np.mean(gross) < 0.03
