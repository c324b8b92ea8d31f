"""What a recorded unit is worth, against the model, in each kind of sound."""

from dataclasses import dataclass, field
from functools import lru_cache

import torch
from torch import Tensor

from hybridtts.models.states import StateSequence, spoken
from hybridtts.text.pronunciation.phones import features

SOUNDS = ("outer pause", "inner pause", "closure", "release", "friction", "voiced")
_GREAT_NEED, _LITTLE_NEED = 3.0, 0.2
# If units help nowhere, the few that are taken go where they do least harm.
_HARMLESS = ("closure", "friction")
_RELEASE_FROM = 0.6  # of the way through a stop's states
_UNVOICED_JOIN_SHARE = 0.3
_SURELY_VOICED = 0.7
_SENTENCES_KEPT = 256


@dataclass(frozen=True)
class UnitWorth:
    """What a voice has found out about its recorded units.

    Attributes:
        helped: those of `SOUNDS` in which units proved worth taking.
        error_ratios: what that follows from: the units' error over the model's, by sound.
        voiced_emphasis: factors on the target weights of voiced states.
        matching: what `postfilter.matching` is if it is not set.
    """

    helped: list[str] = field(default_factory=list)
    error_ratios: dict[str, float] = field(default_factory=dict)
    voiced_emphasis: dict[str, float] = field(default_factory=dict)
    matching: float = 0.0

    def need(self, states: StateSequence) -> Tensor:
        """(K,) factors on the price of a model segment."""
        needed = torch.tensor([sound in (self.helped or _HARMLESS) for sound in SOUNDS])
        return torch.where(needed, _GREAT_NEED, _LITTLE_NEED)[sounds_of(states)]


def sounds_of(states: StateSequence) -> Tensor:
    """(K,) each state's place in `SOUNDS`."""
    unvoiced = _unvoiced_sounds(states.phones, states.states_per_phone)
    return unvoiced.masked_fill(surely_voiced(states), SOUNDS.index("voiced"))


@lru_cache(maxsize=_SENTENCES_KEPT)  # a calibration asks again at every ε
def _unvoiced_sounds(phones: tuple[str, ...], size: int) -> Tensor:
    pause = ~spoken(phones).repeat_interleave(size)
    stop = torch.tensor(["stop" in features(phone) for phone in phones])[:, None]
    late, inner = (torch.arange(size) + 0.5) / size > _RELEASE_FROM, pause.clone()
    inner[:size] = inner[-size:] = False
    sounds = torch.full((len(pause),), SOUNDS.index("friction"))
    for name, chosen in {
        "closure": (stop & ~late).ravel(),
        "release": (stop & late).ravel(),
        "outer pause": pause,
        "inner pause": inner,
    }.items():
        sounds[chosen] = SOUNDS.index(name)
    return sounds


def audibility_of_joins(states: StateSequence) -> Tensor:
    """(K - 1,) factors on the cost of a join, which is heard most inside a voiced stretch."""
    voiced = surely_voiced(states)
    return torch.where(voiced[:-1] & voiced[1:], 1.0, _UNVOICED_JOIN_SHARE)


def surely_voiced(states: StateSequence) -> Tensor:
    """(K,) bool. A state that may be either counts as unvoiced, which the vocoder does worse."""
    return states.streams["pitch"].weight[:, 0] > _SURELY_VOICED
