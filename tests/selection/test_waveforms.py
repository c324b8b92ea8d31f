from dataclasses import replace

import numpy as np
from scipy.signal import firwin, welch

from hybridtts.selection.waveforms import Waveforms

RATE = 16_000


def test_the_codec_adds_no_noise_to_a_band_that_the_recordings_leave_empty():
    noise = np.random.default_rng(0).normal(0, 0.1, 4 * RATE)
    band_limited = np.convolve(noise, firwin(255, 7000, fs=RATE), "same").astype(np.float32)
    coded = Waveforms.of([band_limited], [0], RATE)

    def decibels(samples, low, high):
        hz, power = welch(samples, RATE)
        return 10 * np.log10(power[(low < hz) & (hz < high)].mean())

    heard, unfiltered = coded.clip(0), replace(coded, equaliser=None).clip(0)
    assert decibels(heard, 7500, 7900) < decibels(unfiltered, 7500, 7900) - 15
    assert abs(decibels(heard, 200, 6000) - decibels(unfiltered, 200, 6000)) < 0.1
    assert np.corrcoef(heard, unfiltered)[0, 1] > 0.98


def test_a_quiet_phone_between_loud_ones_keeps_its_waveform():
    random, low_pass = np.random.default_rng(0), firwin(63, 3000, fs=RATE)
    clips = [np.convolve(random.normal(0, s, 1000), low_pass, "same") for s in [0.3, 0.002] * 10]
    coded, inside = Waveforms.of(clips, [0] * len(clips), RATE), slice(160, -160)
    for row, clip in enumerate(clips):
        assert (coded.clip(row) - clip)[inside].std() < 0.4 * clip.std()
