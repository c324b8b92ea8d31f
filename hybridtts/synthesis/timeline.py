"""A choice laid out in time: how long each state lasts and which frames are natural."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor
from torch.nn.functional import max_pool1d, pad

from hybridtts.models.states import StateSequence, whole_frames
from hybridtts.selection import MODEL, Choice
from hybridtts.selection.inventory.units import Inventory
from hybridtts.synthesis.prosody.expression import Expression
from hybridtts.vocoders.features import NATURAL_STREAMS, Features


@dataclass(frozen=True)
class Timeline:
    """One utterance of K states and T frames, ready for generation.

    Attributes:
        durations: (K,) frames.
        natural: the units' frames, with zeros in model segments and the model's voicing there.
        recorded_pitch: (T, 1), of the units that gave the spectrum, whatever gives the pitch.
        as_recorded: the units are heard as their waveform, so none of their frames may bend.
        expression: what the text asks of its delivery, if anything.
    """

    states: StateSequence
    choice: Choice
    durations: Tensor
    natural: Features
    recorded_pitch: Tensor
    inventory: Inventory
    as_recorded: bool = False
    expression: Expression | None = None

    @classmethod
    def of(
        cls, states: StateSequence, choice: Choice, inventory: Inventory, durations: Tensor
    ) -> "Timeline":
        """From states whose frames, if they have any, were predicted for these `durations`."""
        units, voiced = choice.units, states.voiced.repeat_interleave(durations)
        if states.frames is not None:
            voiced = states.frames["pitch"].weight[:, 0] > 0.5
        natural = _lay(units, durations, voiced, inventory)
        streams, recorded_pitch = natural.streams, natural["pitch"]
        if choice.pitch_units is not None:
            lent = _lay(choice.pitch_units, durations, voiced, inventory)
            streams["pitch"] = lent["pitch"]
        if phases := [name for name in NATURAL_STREAMS if name in streams]:
            lenders = units
            if choice.phase_units is not None:
                lenders = torch.where(units == MODEL, choice.phase_units, units)
                lent = _lay(lenders, durations, voiced, inventory)
                streams |= {name: lent[name] for name in phases}
            splices = durations.cumsum(0)[:-1][_joins(lenders, inventory)]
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
        pitch_units = self.choice.pitch_units
        return pitch_units if stream == "pitch" and pitch_units is not None else self.choice.units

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

    def repitch(self, features: Features, pitch: Tensor) -> None:
        """Give generated features a (T, 1) pitch, and tell the vocoder what the units had."""
        features.streams.update(repitched(recorded_prosody(self), pitch))

    def near_joins(self, stream: str, frames: int) -> Tensor:
        """(T,) bool, the `frames` frames on each side of every join."""
        after = torch.zeros(len(self))
        after[self.durations.cumsum(0)[:-1][self.joins(stream)]] = 1
        return max_pool1d(pad(after, (frames - 1, frames))[None], 2 * frames, 1)[0] > 0


def recorded_prosody(line: Timeline) -> Tensor:
    """(T, 2): the units' own pitch, NaN in model segments, and the recorded frames a frame."""
    units, pace = line.choice.units, torch.ones(len(line.durations))
    natural = units != MODEL
    pace[natural] = line.inventory.durations.ravel()[units[natural]] / line.durations[natural]
    natural, pace = (rows.repeat_interleave(line.durations)[:, None] for rows in (natural, pace))
    return torch.cat([line.recorded_pitch.where(natural, torch.nan), pace], 1)


def pitch_shift(line: Timeline) -> Tensor:
    """(T, 1), what the text adds to log F0."""
    if line.expression is None:
        return torch.zeros(len(line), 1)
    return line.expression.pitch_shift(line.durations, line.natural.voiced)


def repitched(recorded: Tensor, pitch: Tensor) -> dict[str, Tensor]:
    """The streams that change with a new `pitch`, given the `recorded_prosody`."""
    return {"pitch": pitch, "recorded": recorded.where(~recorded.isnan(), pitch)}


def state_durations(
    states: StateSequence, choice: Choice, inventory: Inventory, rate: float = 1.0
) -> Tensor:
    """(K,) frames. Units keep their recorded length, unless the choice or `rate` says otherwise."""
    expected = states.duration.mean[:, 0].clone()
    if not choice.warped:
        chosen = choice.units != MODEL
        expected[chosen] = inventory.durations.ravel()[choice.units[chosen]].float()
    return whole_frames(expected / rate)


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
