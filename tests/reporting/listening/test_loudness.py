from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from hybridtts import HybridTTSError, HybridTTSWarning
from hybridtts.reporting.listening.loudness import loudness, match_levels


def tone(hertz, rate, seconds=2):
    return np.sin(2 * np.pi * hertz * np.arange(seconds * rate) / rate)


@pytest.mark.parametrize("rate", [16000, 48000])
def test_the_standards_calibration_tone(rate):
    assert loudness(tone(997, rate), rate) == pytest.approx(-3.01, abs=0.06)


@pytest.mark.parametrize("hertz", [50, 200, 2000, 8000])
def test_weighting_agrees_with_torchaudio(hertz):
    import torch
    from torchaudio import functional

    samples = 0.1 * tone(hertz, 48000)
    expected = functional.loudness(torch.from_numpy(samples)[None], 48000).item()
    assert loudness(samples, 48000) == pytest.approx(expected, abs=0.1)


def test_silence_around_speech_does_not_count():
    samples = tone(500, 8000, seconds=10)
    assert loudness(np.pad(samples, 80000), 8000) == pytest.approx(loudness(samples, 8000), abs=0.2)


def test_a_click_lowers_every_recording_alike_and_clips_none():
    clicked = 0.01 * tone(500, 16000)
    clicked[9000:9002] = 1
    recordings = {Path("offset.wav"): 0.5 + 1e-4 * tone(200, 16000), Path("click.wav"): clicked}
    with pytest.warns(HybridTTSWarning, match=r"click\.wav"):
        matched, level = match_levels(recordings, 16000)
    assert [loudness(each, 16000) for each in matched.values()] == pytest.approx([level] * 2)
    peak = max(np.abs(signal.resample(each, 8 * len(each))).max() for each in matched.values())
    assert 0.85 < peak < 0.92


@pytest.mark.parametrize("samples", [np.zeros(0), np.zeros(800), np.full(800, 0.2)])
def test_silence_is_refused_by_name(samples):
    with pytest.raises(HybridTTSError, match=r"mute\.wav: is silent"):
        match_levels({Path("mute.wav"): samples}, 8000)
