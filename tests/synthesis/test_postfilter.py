import math

import numpy as np
import pytest
import torch

from hybridtts.selection import Statistical
from hybridtts.synthesis.postfilter import deepen_modulation
from hybridtts.vocoders import Analysis, Features
from hybridtts.voice import GlobalVariance, Lifter, Mlpg, PostFilter, Prosody, Synthesis

TEXT = "Old habits die hard."
LAYOUT = Analysis().layout(16000, (100.0, 300.0))
FRAMES = 600


def swaying(hz):
    wave = torch.cos(2 * math.pi * hz * torch.arange(FRAMES) * LAYOUT.frame_shift_s)[:, None]
    return Features({"spectrum": wave.repeat(1, 3), "energy": wave}, torch.ones(FRAMES).bool())


@pytest.mark.parametrize(("hz", "low", "high"), [(0, 0.999, 1.001), (10, 1.3, 1.5), (80, 0, 0.1)])
def test_only_movement_at_the_rate_of_phones_is_deepened(hz, low, high):
    heard = deepen_modulation(swaying(hz), torch.zeros(FRAMES).bool(), LAYOUT, 0.5)
    for name in ("spectrum", "energy"):
        assert low < heard[name][100:-100].abs().max() < high


def test_natural_frames_are_untouched():
    features, natural = swaying(10), torch.arange(FRAMES) // 50 % 2 == 0
    heard = deepen_modulation(features, natural, LAYOUT, 0.5)
    assert torch.equal(heard["spectrum"][natural], features["spectrum"][natural])
    assert not torch.allclose(heard["spectrum"], features["spectrum"], atol=0.1)


def test_the_older_names_set_the_post_filter(voice):
    older = voice.say(TEXT, prosody=Prosody(articulation=0.1, pause_db=-6))
    newer = voice.say(TEXT, postfilter=PostFilter(modulation=0.1, pause_db=-6))
    assert np.array_equal(older.waveform, newer.waveform)
    assert not np.array_equal(older.waveform, voice.say(TEXT).waveform)


def test_the_lifter_follows_any_generator(voice):
    def heard(generation, pieces):
        postfilter = PostFilter(lifter=pieces, modulation=0)
        return voice.say(TEXT, Synthesis(Statistical(), generation, postfilter=postfilter)).waveform

    np.testing.assert_allclose(heard(Mlpg(), 2), heard(Lifter(2), 0), atol=1e-3)
    assert np.abs(heard(GlobalVariance(), 2) - heard(GlobalVariance(), 0)).max() > 0.01
