"""Which segments a model renders badly: the cues of multi-form synthesis."""

import torch
from torch import Tensor

from hybridtts.models.states import StateSequence
from hybridtts.text.pronunciation.phones import features

# A model loses the fine structure of voicing and the timing of bursts, but makes good noise.
_CLASS_CUES = {"pause": -2.0, "stop": 0.5, "vowel": 0.5, "sonorant": 0.25, "fricative": -1.0}
_CUE_PER_STRESS = 0.25


def need_for_template(
    states: StateSequence, phonological: float, acoustic: float, channel: float = 0.0
) -> Tensor:
    """(K,) factors on the price of a model segment, 1 where the cues say nothing."""
    cue = phonological * _phonological_cue(states) + acoustic * _acoustic_cue(states)
    return (cue + channel * _channel_cue(states)).exp()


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


def _channel_cue(states: StateSequence) -> Tensor:
    """The more that a state's recordings differ, the less of any of them is left in their mean."""
    spread = states.streams["spectrum"].variance.chunk(3, 1)[0].log().mean(1)
    return spread - spread.mean()
