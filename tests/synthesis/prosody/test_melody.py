import math

import pytest
import torch

from hybridtts import Voice
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.state_batch import StateBatch
from hybridtts.models.states import StateSequence
from hybridtts.synthesis.prosody.melody import fit_melody_gain, modelled_range, with_melody
from hybridtts.voice import Prosody

SHIFT_S, FRAMES = 0.005, 4000


def swaying(hz, voicing=1.0):
    """A state for each frame, whose pitch is a sine about 1."""
    mean = torch.zeros(FRAMES, 3)
    mean[:, 0] = 1 + torch.sin(2 * math.pi * hz * SHIFT_S * torch.arange(FRAMES))
    pitch = Gaussians(torch.full_like(mean, voicing), mean, torch.ones_like(mean))
    duration = Gaussians(*torch.ones(3, FRAMES, 1))
    states = StateSequence(
        ("a",) * FRAMES, {"pitch": pitch}, duration, torch.zeros(FRAMES), torch.zeros(FRAMES, 1)
    )
    return StateBatch([states], torch.device("cpu"))


@pytest.mark.parametrize("hz", [0.25, 1.0, 5.0])
def test_only_slow_movement_is_widened(hz):
    passed = math.exp(-2 * (math.pi * hz * 0.2) ** 2)  # by a Gaussian of 0.2 s
    widened = with_melody(swaying(hz), 2.0, SHIFT_S)
    for gaussians in (widened.frames, widened.streams):
        pitch = gaussians["pitch"].mean[0, 200:-200, 0]
        assert float((pitch - 1).max()) == pytest.approx(1 + passed, abs=0.02)


def test_the_gain_reaches_the_range_within_its_limits():
    states = swaying(0.25)
    own = modelled_range(states, 1.0, SHIFT_S)
    assert own == pytest.approx(2 * math.sin(0.4 * math.pi), abs=0.01)
    gains = [fit_melody_gain(states, share * own, SHIFT_S) for share in (0.5, 1.5, 9)]
    assert gains == pytest.approx([1, 1.53, 2], abs=0.03)


def test_a_whisper_is_left_alone():
    states = swaying(0.25, voicing=0.0)
    assert fit_melody_gain(states, 0.0, SHIFT_S) == 1
    widened = with_melody(states, 2.0, SHIFT_S)
    assert widened.frames["pitch"].mean.equal(states.frames["pitch"].mean)


def test_a_given_range_replaces_the_voices_own():
    def spread(scale):
        said = Voice.load().say("Old habits die hard, they say.", prosody=Prosody(range=scale))
        return float(said.features["pitch"][said.features.voiced].std())

    assert spread(0) < 0.1 * spread(1)
    assert spread(None) > 1.05 * spread(1)
