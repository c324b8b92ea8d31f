import math

import pytest
import torch

from hybridtts.vocoders import Analysis, Features
from hybridtts.voice.articulation import articulate

LAYOUT = Analysis().layout(16000, (100.0, 300.0))
FRAMES = 600


def swaying(hz):
    wave = torch.cos(2 * math.pi * hz * torch.arange(FRAMES) * LAYOUT.frame_shift_s)[:, None]
    return Features({"spectrum": wave.repeat(1, 3), "energy": wave}, torch.ones(FRAMES).bool())


@pytest.mark.parametrize(("hz", "low", "high"), [(0, 0.999, 1.001), (10, 1.3, 1.5), (80, 0, 0.1)])
def test_only_movement_at_the_rate_of_phones_is_deepened(hz, low, high):
    heard = articulate(swaying(hz), torch.zeros(FRAMES).bool(), LAYOUT, 0.5)
    for name in ("spectrum", "energy"):
        assert low < heard[name][100:-100].abs().max() < high


def test_natural_frames_are_untouched():
    features, natural = swaying(10), torch.arange(FRAMES) // 50 % 2 == 0
    heard = articulate(features, natural, LAYOUT, 0.5)
    assert torch.equal(heard["spectrum"][natural], features["spectrum"][natural])
    assert not torch.allclose(heard["spectrum"], features["spectrum"], atol=0.1)
