"""A selection laid out in time: how long each state lasts and which frames are natural."""

import math
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor
from torch.nn.functional import max_pool1d, pad

from hybridtts.errors import require
from hybridtts.models.acoustic import StateSequence, whole_frames
from hybridtts.selection.inventory import Inventory
from hybridtts.selection.paths import MODEL
from hybridtts.vocoders.features import Features


@dataclass(frozen=True)
class Prosody:
    """`rate` multiplies the speaking rate, and `pitch` shifts F0 by semitones."""

    rate: float = 1.0
    pitch: float = 0.0

    def __post_init__(self) -> None:
        require(0.25 <= self.rate <= 4, f"prosody.rate must be from 0.25 to 4, not {self.rate}")
        require(abs(self.pitch) <= 12, f"prosody.pitch must be from -12 to 12, not {self.pitch}")

    @property
    def log_f0_shift(self) -> float:
        return self.pitch * math.log(2) / 12


@dataclass(frozen=True)
class Timeline:
    """One utterance of K states and T frames, ready for generation.

    Attributes:
        units: (K,) units of the inventory, or `MODEL`.
        durations: (K,) frames.
        natural: the units' frames, with zeros in model segments and the model's voicing there.
        seams: (K - 1,) bool, the boundaries at which a stretch of one recording starts or ends.
    """

    states: StateSequence
    units: Tensor
    durations: Tensor
    natural: Features
    seams: Tensor

    @classmethod
    def of(
        cls,
        states: StateSequence,
        units: Tensor,
        inventory: Inventory,
        rate: float = 1.0,
        durations: Tensor | None = None,
    ) -> "Timeline":
        """Units keep their recorded length, unless `rate` or `durations` says otherwise."""
        is_natural = units != MODEL
        chosen = units[is_natural]
        if durations is None:
            expected = states.duration.mean[:, 0].clone()
            expected[is_natural] = inventory.durations.ravel()[chosen].float()
            durations = whole_frames(expected / rate)
        pinned = is_natural.repeat_interleave(durations)
        frames = inventory.features(inventory.frame_numbers(chosen, durations[is_natural]))
        streams = {
            name: rows.new_zeros(len(pinned), rows.shape[1]).index_put_((pinned,), rows)
            for name, rows in frames.streams.items()
        }
        voiced = states.voiced.repeat_interleave(durations).index_put_((pinned,), frames.voiced)
        order = torch.full_like(units, -2).index_put_((is_natural,), inventory.corpus_order(chosen))
        seams = (is_natural[:-1] | is_natural[1:]) & (order.diff() != 1)
        return cls(states, units, durations, Features(streams, voiced), seams)

    def __len__(self) -> int:
        return len(self.natural)

    @cached_property
    def pinned(self) -> Tensor:
        """(T,) bool, the natural frames."""
        return (self.units != MODEL).repeat_interleave(self.durations)

    @cached_property
    def speech(self) -> Tensor:
        """(T,) bool, false in pauses."""
        return self.states.speech.repeat_interleave(self.durations)

    def near_seams(self, frames: int) -> Tensor:
        """(T,) bool, the `frames` frames on each side of every seam."""
        after = torch.zeros(len(self))
        after[self.durations.cumsum(0)[:-1][self.seams]] = 1
        return max_pool1d(pad(after, (frames - 1, frames))[None], 2 * frames, 1)[0] > 0
