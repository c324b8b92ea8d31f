"""A plan laid out in time: the model's frames, the natural ones, and the joins between them."""

from dataclasses import dataclass, field
from functools import cached_property

import torch
from torch import Tensor
from torch.nn.functional import max_pool1d, pad

from hybridtts.models.states import StateSequence
from hybridtts.selection import MODEL, Choice
from hybridtts.selection.inventory.units import Inventory
from hybridtts.synthesis.prosody.expression import Expression
from hybridtts.vocoders.features import NATURAL_STREAMS, Features


@dataclass(frozen=True)
class Matching:
    """The `bend` that was added to some streams of recorded frames, and their spectrum before."""

    bend: Features
    recorded_spectrum: Tensor


@dataclass(frozen=True)
class Timeline:
    """One utterance of K states and T frames, ready for generation.

    Attributes:
        durations: (K,) frames.
        natural: the units' frames, with zeros in model segments and the model's voicing there.
        recorded_pitch: (T, 1), of the units that gave the spectrum, whatever gives the pitch.
        as_recorded: some units are heard as their waveform, so generation bends no natural frame.
        expression: the plan's changes to the pitch and level, if it has any.
        spliced: (K,) bool, the states that are heard as their unit's waveform.
        matching: how those units' `natural` frames have been bent, to meet their neighbours.
    """

    states: StateSequence
    choice: Choice
    durations: Tensor
    natural: Features
    recorded_pitch: Tensor
    inventory: Inventory
    as_recorded: bool = False
    expression: Expression | None = None
    spliced: Tensor = field(default_factory=lambda: torch.tensor(False))
    matching: Matching | None = None

    @classmethod
    def of(cls, states: StateSequence, choice: Choice, inventory: Inventory) -> "Timeline":
        """The chosen units, each stretched to the frames that its state has."""
        units, durations = choice.prosody_units, states.frame_durations
        voiced = states.frames["pitch"].weight[:, 0] > 0.5
        if choice.whole_phones and (units != MODEL).all():
            rows, size = units[:: inventory.states] // inventory.states, inventory.states
            natural = inventory.stretched_phones(rows, durations.view(-1, size).sum(1))
        else:
            natural = _lay(units, durations, voiced, inventory)
        streams, recorded_pitch = natural.streams, natural["pitch"]
        if choice.borrows_prosody:
            streams["spectrum"] *= (choice.units != MODEL).repeat_interleave(durations)[:, None]
        if choice.pitch_units is not None:
            streams["pitch"] = _lay(choice.pitch_units, durations, voiced, inventory)["pitch"]
        if phases := [name for name in NATURAL_STREAMS if name in streams]:
            phase_units = choice.with_lenders
            if not phase_units.equal(units):
                borrowed = _lay(phase_units, durations, voiced, inventory)
                streams |= {name: borrowed[name] for name in phases}
            splices = durations.cumsum(0)[:-1][_joins(phase_units, inventory)]
            streams["splice"] = torch.zeros(len(natural), 1).index_fill_(0, splices, 1)
        if choice.gain is not None:
            streams["energy"] += choice.gain.repeat_interleave(durations)[:, None]
        return cls(states, choice, durations, natural, recorded_pitch, inventory)

    def __len__(self) -> int:
        return len(self.natural)

    @cached_property
    def speech(self) -> Tensor:
        """(T,) bool, false in pauses."""
        return self.states.speech.repeat_interleave(self.durations)

    def units(self, stream: str) -> Tensor:
        """(K,) the units that give this stream, or `MODEL`."""
        choice = self.choice
        if stream == "pitch" and choice.pitch_units is not None:
            return choice.pitch_units
        return choice.units if stream == "spectrum" else choice.prosody_units

    def from_units(self, stream: str) -> Tensor:
        """(T,) bool, the frames in which a unit gives this stream."""
        return (self.units(stream) != MODEL).repeat_interleave(self.durations)

    def joins(self, stream: str) -> Tensor:
        """(K - 1,) bool, the boundaries at which a stretch of one recording starts or ends."""
        return _joins(self.units(stream), self.inventory)

    def pinned(self, stream: str) -> Tensor:
        """(T,) bool, the natural frames that generation must keep.

        However many frames the choice frees, the middle third of a stretch stays.
        """
        natural = self.from_units(stream)
        if not self.choice.freed_frames:
            return natural
        edges = pad(self.durations.cumsum(0)[pad(self.joins(stream), (0, 1), value=True)], (1, 0))
        start, end = (side.repeat_interleave(edges.diff()) for side in (edges[:-1], edges[1:]))
        freed = ((end - start) // 3).clamp(max=self.choice.freed_frames)
        time = torch.arange(len(self))
        return natural & (time >= start + freed) & (time < end - freed)

    def recorded_prosody(self, pitch: Tensor) -> Tensor:
        """(T, 2): the units' log F0, or `pitch` in model segments, and the frames used a frame."""
        units, pace = self.choice.units, torch.ones(len(self.durations))
        natural = units != MODEL
        pace[natural] = self.inventory.durations.ravel()[units[natural]] / self.durations[natural]
        if self.choice.whole_phones and natural.all():
            recorded, laid = (
                frames.view(-1, self.inventory.states).sum(1)
                for frames in (pace * self.durations, self.durations)
            )
            pace = (recorded / laid).repeat_interleave(self.inventory.states)
        recorded = self.recorded_pitch.where(self.from_units("spectrum")[:, None], pitch)
        return torch.cat([recorded, pace.repeat_interleave(self.durations)[:, None]], 1)

    def near_joins(self, stream: str, frames: int) -> Tensor:
        """(T,) bool, the `frames` frames on each side of every join."""
        after = torch.zeros(len(self))
        after[self.durations.cumsum(0)[:-1][self.joins(stream)]] = 1
        return max_pool1d(pad(after, (frames - 1, frames))[None], 2 * frames, 1)[0] > 0


def _joins(units: Tensor, inventory: Inventory) -> Tensor:
    natural = units != MODEL
    order = torch.full_like(units, -2)
    order[natural] = inventory.corpus_order(units[natural])
    return (natural[:-1] | natural[1:]) & (order.diff() != 1)


def _lay(units: Tensor, durations: Tensor, model_voiced: Tensor, inventory: Inventory) -> Features:
    natural = units != MODEL
    at = natural.repeat_interleave(durations)
    frames = inventory.features(inventory.frame_numbers(units[natural], durations[natural]))
    streams = {
        name: rows.new_zeros(len(at), rows.shape[1]).index_put_((at,), rows)
        for name, rows in frames.streams.items()
    }
    voiced = model_voiced.index_put((at,), frames.voiced)
    return Features(streams, voiced)
