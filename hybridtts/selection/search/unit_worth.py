"""What a recorded unit is worth, against the model, in each kind of sound."""

from dataclasses import dataclass, field

import torch
from torch import Tensor

from hybridtts.models.states import StateSequence
from hybridtts.text.pronunciation.phones import features

SOUNDS = ("outer pause", "inner pause", "closure", "release", "friction", "voiced")
GREAT_NEED, LITTLE_NEED = 3.0, 0.2
_FORMAT_2_NEEDS = {
    sound: GREAT_NEED if sound in ("outer pause", "closure", "friction") else LITTLE_NEED
    for sound in SOUNDS
}
_RELEASE_FROM = 0.6  # of the way through a stop's states
_UNVOICED_JOIN_SHARE = 0.3
_SURELY_VOICED = 0.7


@dataclass(frozen=True)
class UnitWorth:
    """What a voice has found out about its recorded units. The defaults are format 2's.

    Attributes:
        needs: for each of `SOUNDS`, a factor on the price of a model segment.
        voiced_emphasis: factors on the target weights of voiced states.
        error_ratios: what the needs follow from: the units' error over the model's, by sound.
        matching: what `postfilter.matching` is if it is not set.
        helped: the sounds in which units proved worth taking; `None` if they were never tried.
    """

    needs: dict[str, float] = field(default_factory=_FORMAT_2_NEEDS.copy)
    voiced_emphasis: dict[str, float] = field(default_factory=dict)
    error_ratios: dict[str, float] = field(default_factory=dict)
    matching: float = 0.0
    helped: list[str] | None = None

    def need(self, states: StateSequence) -> Tensor:
        """(K,) factors on the price of a model segment."""
        return torch.tensor([self.needs[sound] for sound in SOUNDS])[sounds_of(states)]


def sounds_of(states: StateSequence) -> Tensor:
    """(K,) each state's place in `SOUNDS`."""
    size, pause = states.states_per_phone, ~states.speech
    stop = torch.tensor(["stop" in features(phone) for phone in states.phones])[:, None]
    late, inner = (torch.arange(size) + 0.5) / size > _RELEASE_FROM, pause.clone()
    inner[:size] = inner[-size:] = False
    sounds = torch.full((len(states),), SOUNDS.index("friction"))
    for name, chosen in {
        "closure": (stop & ~late).ravel(),
        "release": (stop & late).ravel(),
        "outer pause": pause,
        "inner pause": inner,
        "voiced": surely_voiced(states),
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
