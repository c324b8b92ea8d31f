"""Which segments a model renders badly: cues for recorded units and for multi-form synthesis."""

import torch
from torch import Tensor

from hybridtts.models.states import StateSequence
from hybridtts.text.pronunciation.phones import features

# A model loses the fine structure of voicing and the timing of bursts, but makes good noise.
_CLASS_CUES = {"pause": -2.0, "stop": 0.5, "vowel": 0.5, "sonorant": 0.25, "fricative": -1.0}
_CUE_PER_STRESS = 0.25

# Friction, closures and the room's decay are what a vocoder smears, and have no pitch to match.
_GREAT_NEED, _LITTLE_NEED = 3.0, 0.2
_RELEASE_FROM = 0.6  # of the way through a stop's states
_UNVOICED_JOIN_SHARE = 0.3
_SURELY_VOICED = 0.7


def need_for_waveform(states: StateSequence) -> Tensor:
    """(K,) factors on the price of a model segment, when units are heard as recorded."""
    suits_the_model = surely_voiced(states) | _inner_pauses(states) | _releases(states)
    return torch.where(suits_the_model, _LITTLE_NEED, _GREAT_NEED)


def audibility_of_joins(states: StateSequence) -> Tensor:
    """(K - 1,) factors on the cost of a join, which is heard most inside a voiced stretch."""
    voiced = surely_voiced(states)
    return torch.where(voiced[:-1] & voiced[1:], 1.0, _UNVOICED_JOIN_SHARE)


def surely_voiced(states: StateSequence) -> Tensor:
    """(K,) bool. A state that may be either counts as unvoiced, which the vocoder does worse."""
    return states.streams["pitch"].weight[:, 0] > _SURELY_VOICED


def need_for_template(states: StateSequence, phonological: float, acoustic: float) -> Tensor:
    """(K,) factors on the price of a model segment, 1 where the cues say nothing."""
    return (phonological * _phonological_cue(states) + acoustic * _acoustic_cue(states)).exp()


def _inner_pauses(states: StateSequence) -> Tensor:
    """Recorded ones hold breaths and clicks."""
    inner = ~states.speech
    inner[: states.states_per_phone] = inner[-states.states_per_phone :] = False
    return inner


def _releases(states: StateSequence) -> Tensor:
    """The end of a stop leads into the next sound, and one from another word is misheard."""
    stops = torch.tensor(["stop" in features(phone) for phone in states.phones])
    late = (torch.arange(states.states_per_phone) + 0.5) / states.states_per_phone > _RELEASE_FROM
    return (stops[:, None] & late).ravel()


def _phonological_cue(states: StateSequence) -> Tensor:
    """By the phone's manner, and its syllable's stress."""
    cue = torch.tensor(
        [
            next((value for name, value in _CLASS_CUES.items() if name in features(phone)), 0.0)
            for phone in states.phones
        ]
    )
    if states.structure is not None:
        cue += _CUE_PER_STRESS * torch.tensor(states.structure.stress)
    return cue.repeat_interleave(states.states_per_phone)


def _acoustic_cue(states: StateSequence) -> Tensor:
    """Loud states are heard most, and a model smears those whose spectrum moves fast."""
    spectrum = states.streams["spectrum"]
    movement = (spectrum.mean.square() + spectrum.variance).chunk(3, 1)[1].mean(1).log()
    return states.static_mean("energy")[:, 0] + movement - movement.mean()
