import numpy as np
import pytest
import soundfile
import torch

from hybridtts.dsp.pitch import harvest_pitch, track_pitch
from hybridtts.dsp.pitch_range import WIDEST_RANGE_HZ, pitch_range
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


@pytest.mark.parametrize(("rate", "shift"), [(16000, 0.005), (22050, 0.0125)])
def test_harvest_follows_a_glide_across_its_blocks(monkeypatch, rate, shift):
    monkeypatch.setattr("hybridtts.dsp.pitch._HARVEST_FRAMES", int(1.2 / shift))
    samples = np.pad(vowel(np.linspace(120, 240, 3 * rate), seconds=3, rate=rate), (0, rate // 2))
    times = torch.arange(0, 3.5, shift, dtype=torch.float64)
    found = harvest_pitch(torch.tensor(samples), rate, times, (80, 400))
    inside = (times > 0.05) & (times < 2.95)
    np.testing.assert_allclose(found[inside], 120 + 40 * times[inside], rtol=0.01)
    assert not found[times > 3.2].any()


@pytest.mark.parametrize("length", [1, 50, 3000])
def test_harvest_finds_no_pitch_in_silence_of_any_length(length):
    times = torch.arange(0, length / 16000, 0.005, dtype=torch.float64)
    found = harvest_pitch(torch.zeros(length), 16000, times, WIDEST_RANGE_HZ)
    assert found.tolist() == [0] * len(times)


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


@pytest.mark.parametrize("hz", [30, 38, 45])
def test_a_voice_under_the_range_is_not_tracked_at_a_formant(hz):
    times = torch.arange(0, 1, 0.005, dtype=torch.float64)
    f0 = track_pitch(torch.from_numpy(vowel(hz, 1)), 16000, times, 50, 700)
    assert (f0 > 2 * hz).float().mean() < 0.1
