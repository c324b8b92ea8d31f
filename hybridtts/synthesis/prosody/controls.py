"""The controls on a voice's timing and pitch."""

import math
from dataclasses import dataclass

from hybridtts.errors import require_within
from hybridtts.models.state_batch import StateBatch
from hybridtts.synthesis.prosody.melody import with_melody

_USUAL_RANGE = 1.2


@dataclass(frozen=True)
class Prosody:
    """Controls on timing and pitch.

    Attributes:
        rate: multiplies the speaking rate.
        pitch: shifts F0, in semitones.
        impose: natural units give up their own durations and pitch for the models'
            (Hamza, Rashwan and Afify, §2.3).
        range: multiplies the models' pitch movements about each sentence's mean. Being averages,
            they are narrower than the speaker's. If it is unset, a voice that has measured the
            speaker's range widens its melody to that, and any other takes 1.2.
    """

    rate: float = 1.0
    pitch: float = 0.0
    impose: bool = False
    range: float | None = None

    def __post_init__(self) -> None:
        require_within("prosody.rate", self.rate, 0.25, 4)
        require_within("prosody.pitch", self.pitch, -12, 12)
        if self.range is not None:
            require_within("prosody.range", self.range, 0, 3)

    @property
    def modifies_units(self) -> bool:
        return self.impose or self.rate != 1 or self.pitch != 0

    def intoned(
        self, states: StateBatch, melody_gain: float | None, frame_shift_s: float
    ) -> StateBatch:
        """The states with their pitch movements scaled by `range`, or by the voice's own gain."""
        if self.range is None and melody_gain is not None:
            return with_melody(states, melody_gain, frame_shift_s)
        scale = _USUAL_RANGE if self.range is None else self.range
        if scale == 1:
            return states
        heard = states.speech & (states.voicing > 0.5)
        centre = states.mean(states.static_mean("pitch")[..., 0], heard)
        factor = 1 + (scale - 1) * heard.any(1)[:, None, None]
        widened = states.streams.copy(), states.frames.copy()
        for gaussians in widened:
            mean = gaussians["pitch"].mean
            mean[..., 0].sub_(centre)
            mean.mul_(factor)[..., 0].add_(centre)
        return states.with_gaussians(*widened)

    @property
    def log_f0_shift(self) -> float:
        return self.pitch * math.log(2) / 12
