"""What a recorded unit is worth, against the model, in each kind of sound."""

from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import torch
from torch import Tensor

from hybridtts.models.state_batch import StateBatch
from hybridtts.models.states import StateSequence
from hybridtts.text import PAUSE
from hybridtts.text.pronunciation.phones import features

SOUNDS = ("outer pause", "inner pause", "closure", "release", "friction", "voiced")
_LITTLE_NEED = 0.2
# If units help nowhere, the few that are taken go where they do least harm.
_HARMLESS = ("closure", "friction")
_RELEASE_FROM = 0.6  # of the way through a stop's states
_SURELY_VOICED = 0.7


class _Prices(NamedTuple):
    """Factors on the price of a model segment, and on the cost of a join."""

    helped_need: float
    voiced_need: float
    unvoiced_join: float
    voiced_join: float


_PLAIN = _Prices(3.0, _LITTLE_NEED, 0.3, 1.0)
# Two sets of pulses never quite agree, so a voiced stretch is taken whole or not at all.
_PREDICTED = _Prices(5.0, 1.5, 2.0, 30.0)


@dataclass(frozen=True)
class UnitWorth:
    """What a voice has found out about its recorded units.

    Attributes:
        helped: those of `SOUNDS` in which units proved worth taking.
        error_ratios: what that follows from: the units' error over the model's, by sound.
        voiced_emphasis: factors on the target weights of voiced states.
        matching: what `postfilter.matching` is if it is not set.
        predicts_joins: the model's frames can say what a join costs, as a network's do.
    """

    helped: list[str] = field(default_factory=list)
    error_ratios: dict[str, float] = field(default_factory=dict)
    voiced_emphasis: dict[str, float] = field(default_factory=dict)
    matching: float = 0.0
    predicts_joins: bool = field(default=False, metadata={"stored_if_set": True})

    def need(self, states: StateBatch) -> Tensor:
        """(B, K) factors on the price of a model segment."""
        needs = dict.fromkeys(SOUNDS, _LITTLE_NEED)
        needs |= {"voiced": self._prices.voiced_need} if self.helped else {}
        needs |= dict.fromkeys(self.helped or _HARMLESS, self._prices.helped_need)
        return torch.tensor([needs[s] for s in SOUNDS], device=states.device)[sounds_of(states)]

    def join_weights(self, states: StateBatch) -> Tensor:
        """(B, K - 1) factors on the cost of a join, which is heard most inside a voiced stretch."""
        voiced, prices = surely_voiced(states), self._prices
        return torch.where(voiced[:, :-1] & voiced[:, 1:], prices.voiced_join, prices.unvoiced_join)

    @property
    def _prices(self) -> _Prices:
        return _PREDICTED if self.predicts_joins else _PLAIN


def sounds_of(states: StateBatch) -> Tensor:
    """(B, K) each state's place in `SOUNDS`."""
    sounds, size = states.by_phone(_unvoiced_sounds), states.states_per_phone
    through = (torch.arange(sounds.shape[1], device=states.device) % size + 0.5) / size
    is_release = (sounds == SOUNDS.index("closure")) & (through > _RELEASE_FROM)
    sounds = sounds.masked_fill(is_release, SOUNDS.index("release"))
    return sounds.masked_fill(surely_voiced(states), SOUNDS.index("voiced"))


def _unvoiced_sounds(states: StateSequence) -> list[int]:
    last = len(states.phones) - 1
    return [_unvoiced_sound(phone, 0 < n < last) for n, phone in enumerate(states.phones)]


@cache
def _unvoiced_sound(phone: str, is_inner: bool) -> int:
    if phone == PAUSE:
        return SOUNDS.index("inner pause" if is_inner else "outer pause")
    return SOUNDS.index("closure" if "stop" in features(phone) else "friction")


def surely_voiced(states: StateBatch) -> Tensor:
    """(B, K) bool. A state that may be either counts as unvoiced, which the vocoder does worse."""
    return states.voicing > _SURELY_VOICED
