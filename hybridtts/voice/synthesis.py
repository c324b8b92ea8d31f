"""The pipeline from states to speech: select, generate, vocode."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import torch
from torch import Tensor

from hybridtts.errors import HybridTTSError, require
from hybridtts.generation import DescentTrace
from hybridtts.models.acoustic import StateSequence
from hybridtts.parallel import thread_map
from hybridtts.selection import MODEL, Choice, Hybrid, Selector, Statistical
from hybridtts.selection.choice import UnitSource
from hybridtts.selection.index import UnitIndex
from hybridtts.selection.suffix_inventory import SuffixIndex
from hybridtts.vocoders import Features, Vocoder
from hybridtts.voice.articulation import articulate
from hybridtts.voice.batch import StreamBatch
from hybridtts.voice.contents import Contents
from hybridtts.voice.dynamics import boundary_jumps
from hybridtts.voice.generators import Generator, Guidance, Segmentwise
from hybridtts.voice.prosody import Prosody
from hybridtts.voice.speech import Segment, Speech, limit_peak
from hybridtts.voice.timeline import Timeline
from hybridtts.voice.trajectories import generate_features

_PADDED_FRAMES_PER_BATCH = 16_000
_LAMBDA_REHEARSALS = 16


@dataclass(frozen=True)
class Synthesis:
    """How a voice speaks.

    Attributes:
        vocoder: `None` is the one the voice was built with.
        device: where trajectories are generated; `auto` is CUDA if there is one.
    """

    selection: Selector = field(default_factory=Hybrid)
    generation: Generator = field(default_factory=Segmentwise)
    prosody: Prosody = field(default_factory=Prosody)
    vocoder: Vocoder | None = None
    device: str = "auto"
    seed: int = 0

    def __post_init__(self) -> None:
        require(0 <= self.seed < 2**32, f"seed must be from 0 to 2^32 - 1, not {self.seed}")
        resolve_device(self.device)


def resolve_device(name: str) -> torch.device:
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    try:
        device = torch.device(name)
    except RuntimeError as error:
        raise HybridTTSError(f"device must be auto, cpu, cuda or cuda:N, not {name!r}") from error
    present = device.type == "cpu" or (
        device.type == "cuda" and (device.index or 0) < torch.cuda.device_count()
    )
    require(present, f"device={name}: this machine has no such device")
    return device


class Synthesiser:
    """A voice's contents, with what is derived from them for speaking."""

    def __init__(self, contents: Contents, name: str) -> None:
        self.contents, self.name = contents, name
        index = UnitIndex(contents.inventory, contents.model, contents.layout, contents.weights)
        suffixes = SuffixIndex(contents.suffixes, contents.inventory, contents.model)
        self.source = UnitSource(index, suffixes, lambda: self._rehearsal, contents.curves)
        self.guidance = Guidance(contents.dynamics, self._rehearsal_batch, contents.calibrated)

    def speak(
        self,
        utterances: Sequence[StateSequence],
        settings: Synthesis,
        durations: Sequence[Tensor] | None = None,
    ) -> list[Speech]:
        """Speech for each utterance, with the states' `durations` imposed if they are given."""
        self.vocoder(settings)  # refuses one that does not fit before any work
        timelines = self.lay_out(utterances, settings, durations)
        return self.render(timelines, self.generate(timelines, settings), settings)

    def render(
        self, timelines: Sequence[Timeline], generated: Sequence[Features], settings: Synthesis
    ) -> list[Speech]:
        vocoder = self.vocoder(settings)

        def vocode(index: int) -> Speech:
            layout, line, features = self.contents.layout, timelines[index], generated[index]
            natural = line.from_units("spectrum")
            heard = articulate(features, natural, layout, settings.prosody.articulation)
            waveform = vocoder.synthesize(heard, layout, settings.seed)
            waveform = line.quieten_pauses(waveform, layout, settings.prosody.pause_db)
            return Speech(limit_peak(waveform), features, self.segments(line, features), layout)

        return thread_map(vocode, range(len(timelines)))

    def sample(self) -> Speech:
        """A training sentence spoken by the models alone, which needs no front end."""
        states = next(iter(self._rehearsal.values()))
        return self.speak([states], Synthesis(selection=Statistical()))[0]

    def vocoder(self, settings: Synthesis) -> Vocoder:
        vocoder = settings.vocoder or Vocoder.named(self.contents.vocoder)
        vocoder.check_fits(self.contents.vocoder, tuple(self.contents.inventory.codes), self.name)
        return vocoder

    def lay_out(
        self,
        utterances: Sequence[StateSequence],
        settings: Synthesis,
        durations: Sequence[Tensor] | None = None,
    ) -> list[Timeline]:
        imposed: Sequence[Tensor | None] = durations or [None] * len(utterances)
        targets = [
            states if own is None else states.lasting(own)
            for states, own in zip(map(settings.prosody.intoned, utterances), imposed, strict=True)
        ]
        choices = settings.selection.select(targets, self.source)
        if settings.prosody.impose:
            choices = [
                replace(choice, pitch_units=torch.full_like(choice.units, MODEL), warped=True)
                for choice in choices
            ]
        return [
            Timeline.of(states, choice, self.contents.inventory, settings.prosody.rate, own)
            for states, choice, own in zip(targets, choices, imposed, strict=True)
        ]

    def generate(
        self, timelines: Sequence[Timeline], settings: Synthesis, trace: DescentTrace | None = None
    ) -> list[Features]:
        guidance = replace(self.guidance, seed=settings.seed, trace=trace)
        results: dict[int, Features] = {}
        for members in _batches_by_length([len(line) for line in timelines]):
            batch = generate_features(
                [timelines[index] for index in members],
                self.contents.model.scales,
                settings.generation,
                guidance,
                self.contents.layout,
                resolve_device(settings.device),
            )
            results.update(zip(members, batch, strict=True))
        generated = [results[index] for index in range(len(timelines))]
        if settings.prosody.modifies_units:
            for line, features in zip(timelines, generated, strict=True):
                line.repitch(features, features["pitch"] + settings.prosody.log_f0_shift)
        return generated

    def segments(self, timeline: Timeline, features: Features) -> tuple[Segment, ...]:
        ends = timeline.durations.cumsum(0)
        jumps = boundary_jumps(features["spectrum"], ends, self.contents.layout)
        abrupt = [False, *(jumps > self.contents.dynamics.permitted_jump_db).tolist()]
        edges, states = [0, *ends.tolist()], timeline.states.states_per_phone
        units = timeline.units("spectrum")
        units = torch.where(units == MODEL, timeline.units("pitch"), units)
        return tuple(
            Segment(
                timeline.states.phones[k // states],
                k % states,
                edges[k],
                edges[k + 1],
                None if unit == MODEL else unit,
                abrupt[k],
            )
            for k, unit in enumerate(units.tolist())
        )

    @cached_property
    def _rehearsal(self) -> dict[int, StateSequence]:
        predict = self.contents.model.predict
        return {
            item.utterance: replace(predict(item.phones, item.answers), structure=item.structure)
            for item in self.contents.rehearsal
        }

    def _rehearsal_batch(self) -> StreamBatch:
        timelines = [
            Timeline.of(states, Choice.model_only(states), self.contents.inventory)
            for states in list(self._rehearsal.values())[:_LAMBDA_REHEARSALS]
        ]
        scale = self.contents.model.scales["spectrum"]
        return StreamBatch.of(timelines, "spectrum", scale, torch.device("cpu"))


def _batches_by_length(lengths: Sequence[int]) -> Iterator[list[int]]:
    batch: list[int] = []
    for index in sorted(range(len(lengths)), key=lengths.__getitem__):
        if batch and (len(batch) + 1) * lengths[index] > _PADDED_FRAMES_PER_BATCH:
            yield batch
            batch = []
        batch.append(index)
    if batch:
        yield batch
