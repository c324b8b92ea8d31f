"""Plans laid out in time: the model's frames, the natural ones, and the joins between them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import torch
from torch import Tensor

from hybridtts.models.state_batch import StateBatch
from hybridtts.models.states import StateSequence
from hybridtts.runtime.batching import padded
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.transfers import moved
from hybridtts.selection import Choice, Inventory
from hybridtts.synthesis.natural_frames import natural_frames
from hybridtts.synthesis.prosody.expression import Expression, ExpressionBatch
from hybridtts.synthesis.sources import Sources
from hybridtts.vocoders.features import FeatureBatch, Features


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

    def __len__(self) -> int:
        return len(self.natural)

    @cached_property
    def speech(self) -> Tensor:
        """(T,) bool, false in pauses."""
        return self.states.speech.repeat_interleave(self.durations)

    def units(self, stream: str) -> Tensor:
        """(K,) the units that give this stream, or `MODEL`."""
        return self._sources.units(stream)[0]

    def from_units(self, stream: str) -> Tensor:
        """(T,) bool, the frames in which a unit gives this stream."""
        return self._sources.from_units(stream)[0]

    def joins(self, stream: str) -> Tensor:
        """(K - 1,) bool, the boundaries at which a stretch of one recording starts or ends."""
        return self._sources.joins(stream)[0]

    def pinned(self, stream: str) -> Tensor:
        """(T,) bool, the natural frames that generation must keep.

        However many frames the choice frees, the middle third of a stretch stays.
        """
        return self._sources.pinned(stream)[0]

    def near_joins(self, stream: str, frames: int) -> Tensor:
        """(T,) bool, the `frames` frames on each side of every join."""
        return self._sources.near_joins(stream, frames)[0]

    @cached_property
    def _sources(self) -> Sources:
        return Sources.of([self.choice], [self.durations], self.inventory)


@dataclass(frozen=True, eq=False)
class TimelineBatch(Sequence[Timeline]):
    """B timelines of at most K states and T frames, padded on a device, for the later stages.

    To a plug-in it is a list of timelines, which come to the host when the first is read.

    Attributes:
        sources: on the device, and as `host_sources` on the CPU.
        natural: as in a `Timeline`, and so is the (B, T, 1) `recorded_pitch`.
        spliced: (B, K) bool on the CPU, the states that are heard as their unit's waveform.
        matching: how those units' `natural` frames have been bent, in (B, T, ·) tensors.
        kept: as `spliced`, the states that are heard as an outside recording's samples.
    """

    states: StateBatch
    choices: Sequence[Choice]
    inventory: Inventory
    host_sources: Sources
    sources: Sources
    natural: FeatureBatch
    recorded_pitch: Tensor
    spliced: Tensor
    expression: ExpressionBatch | None = None
    matching: Matching | None = None
    kept: Tensor = field(default_factory=lambda: torch.tensor(False))

    @classmethod
    def laid_out(
        cls, states: StateBatch, choices: Sequence[Choice], inventory: Inventory
    ) -> "TimelineBatch":
        """The chosen units, vocoded, over states that last their `frame_durations`."""
        durations = [item.frame_durations for item in states.utterances]
        on_host = Sources.of(choices, durations, inventory)
        sources, voiced = moved(on_host, states.device), states.frames["pitch"].weight[..., 0] > 0.5
        natural = natural_frames(choices, sources, voiced, inventory.on(states.device))
        spliced = torch.zeros(on_host.durations.shape, dtype=torch.bool)
        return cls(states, choices, inventory, on_host, sources, *natural, spliced)

    @classmethod
    def of(cls, timelines: Sequence[Timeline], device: torch.device) -> "TimelineBatch":
        """A batch as it is; or, of a list, what generators and post-filters read."""
        if isinstance(timelines, TimelineBatch) and timelines.natural.voiced.device == device:
            return timelines
        choices, inventory = [line.choice for line in timelines], timelines[0].inventory
        on_host = Sources.of(choices, [line.durations for line in timelines], inventory)
        states = StateBatch([line.states for line in timelines], device)
        natural = FeatureBatch.of([line.natural for line in timelines], device)
        pitch = padded((line.recorded_pitch for line in timelines), device)
        spliced = padded((line.spliced.expand(len(line.states)) for line in timelines), CPU)
        sources = on_host, moved(on_host, device)
        return cls(states, choices, inventory, *sources, natural, pitch, spliced)

    @property
    def device(self) -> torch.device:
        return self.states.device

    @cached_property
    def speech(self) -> Tensor:
        """(B, T) bool, false in pauses and the padding."""
        return self.sources.by_frame(self.states.speech) & self.sources.inside

    @cached_property
    def spliced_frames(self) -> Tensor:
        """(B, T) bool, false in the padding."""
        return self.sources.by_frame(self.spliced.to(self.device)) & self.sources.inside

    @cached_property
    def kept_frames(self) -> Tensor:
        """(B, T) bool, false in the padding."""
        return self.sources.by_frame(self.kept.to(self.device)) & self.sources.inside

    def __len__(self) -> int:
        return len(self.choices)

    def __getitem__(self, number: Any) -> Any:
        return self._timelines[number]

    @cached_property
    def _timelines(self) -> list[Timeline]:
        natural, pitch = self.natural.split(), self.recorded_pitch.cpu()
        expressions = self.expression.split() if self.expression else [None] * len(self)
        matchings: Sequence[Matching | None] = [None] * len(self)
        if self.matching is not None:
            bends = replace(self.natural, streams=self.matching.bend.streams).split()
            pairs = zip(bends, self.matching.recorded_spectrum.cpu(), strict=True)
            matchings = [Matching(bend, spectrum[: len(bend)]) for bend, spectrum in pairs]

        def timeline(n: int, states: StateSequence) -> Timeline:
            spliced, frames = self.spliced[n, : len(states)], natural[n]
            as_recorded = bool(spliced.any())
            planned = states.on_host(), self.choices[n], states.frame_durations, frames
            changes = expressions[n], spliced, matchings[n] if as_recorded else None
            given = *planned, pitch[n, : len(frames)], self.inventory, as_recorded, *changes
            return Timeline(*given)

        return [timeline(n, states) for n, states in enumerate(self.states.utterances)]
