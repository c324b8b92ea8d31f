"""A voice's natural units, one at a time, to listen to and to study."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import torch

from hybridtts.errors import require
from hybridtts.vocoders import Vocoder
from hybridtts.voicefile.stored_voice import StoredVoice


class Origin(NamedTuple):
    """A `file`, from the corpus's folder, and the seconds of it from `start` to `end`."""

    file: str
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Unit:
    """One state of a recorded phone, as `Voice.unit` gives it."""

    number: int
    phone: str
    state: int
    seconds: float
    sample_rate: int
    _voice: StoredVoice = field(repr=False)
    _voice_name: str = field(repr=False)

    @classmethod
    def of(cls, voice: StoredVoice, name: str, number: int) -> "Unit":
        inventory, layout = voice.inventory, voice.layout
        count = len(inventory) * inventory.states
        require(0 <= number < count, f"{name}: has {count:,} units, and none is number {number}")
        row, state = divmod(number, inventory.states)
        phone = inventory.phones[inventory.context[row, 1]]
        seconds = int(inventory.durations[row, state]) * layout.frame_shift_s
        return cls(number, phone, state, seconds, layout.sample_rate, voice, name)

    @property
    def origin(self) -> Origin:
        """Where it was recorded."""
        inventory = self._voice.inventory
        require(
            inventory.start_s is not None,
            f"{self._voice_name}: has no origins, as it was built before voice format 4; "
            "build it again to gain them",
        )
        assert inventory.start_s is not None
        start = float(inventory.start_s[self._row]) + self._into_phone_s
        file = inventory.files[inventory.utterance[self._row]]
        return Origin(file, max(0.0, start), start + self.seconds)

    @property
    def audio(self) -> np.ndarray:
        """Its samples as the voice keeps them, or the vocoder's if it keeps only features."""
        voice, inventory, start_s = self._voice, self._voice.inventory, self._into_phone_s
        if inventory.waveforms is None:
            frames = inventory.frame_numbers(inventory.units_of(torch.tensor(self._row)))
            phone = Vocoder.named(voice.vocoder).synthesize(
                inventory.features(frames), voice.layout
            )
        else:
            phone = inventory.waveforms.clip(self._row)
            start_s += inventory.waveforms.margin_s
        first, count = (round(s * self.sample_rate) for s in (start_s, self.seconds))
        return phone[first : first + count].astype(np.float32)

    @property
    def _row(self) -> int:
        return self.number // self._voice.inventory.states

    @property
    def _into_phone_s(self) -> float:
        frames = self._voice.inventory.durations[self._row, : self.state].sum()
        return int(frames) * self._voice.layout.frame_shift_s
