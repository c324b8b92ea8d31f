"""The controls on a voice's timing and pitch."""

import math
from dataclasses import dataclass, replace

import torch

from hybridtts.errors import require_within
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.states import StateSequence


@dataclass(frozen=True)
class Prosody:
    """Controls on timing and pitch.

    Attributes:
        rate: multiplies the speaking rate.
        pitch: shifts F0, in semitones.
        impose: natural units give up their own durations and pitch for the models'
            (Hamza, Rashwan and Afify, §2.3).
        range: multiplies the models' pitch movements about each sentence's mean. Being averages,
            they are narrower than the speaker's.
        pause_db, articulation: other names for the post-filter's `pause_db` and `modulation`,
            which they override.
    """

    rate: float = 1.0
    pitch: float = 0.0
    impose: bool = False
    range: float = 1.2
    pause_db: float | None = None
    articulation: float | None = None

    def __post_init__(self) -> None:
        require_within("prosody.rate", self.rate, 0.25, 4)
        require_within("prosody.pitch", self.pitch, -12, 12)
        require_within("prosody.range", self.range, 0, 3)
        if self.pause_db is not None:
            require_within("prosody.pause_db", self.pause_db, -math.inf, 0)
        if self.articulation is not None:
            require_within("prosody.articulation", self.articulation, 0, 1)

    @property
    def modifies_units(self) -> bool:
        return self.impose or self.rate != 1 or self.pitch != 0

    def intoned(self, states: StateSequence) -> StateSequence:
        """The states with their pitch movements scaled by `range`."""
        heard, pitch = states.voiced & states.speech, states.streams["pitch"]
        if self.range == 1 or not heard.any():
            return states
        centre = torch.zeros(pitch.mean.shape[1])
        centre[0] = pitch.mean[heard, 0].mean()

        def widened(streams: dict[str, Gaussians]) -> dict[str, Gaussians]:
            before = streams["pitch"]
            return streams | {"pitch": replace(before, mean=centre.lerp(before.mean, self.range))}

        return replace(states, streams=widened(states.streams), frames=widened(states.frames))

    @property
    def log_f0_shift(self) -> float:
        return self.pitch * math.log(2) / 12
