"""The pipeline from a script to speech: predict, select, generate, post-filter, vocode."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import torch
from torch import Tensor

from hybridtts.cache import Memo
from hybridtts.corpus.audio_output import limit_peak
from hybridtts.devices import resolve_device
from hybridtts.generation import DescentTrace
from hybridtts.models.states import StateSequence
from hybridtts.models.trained import TrainedModel
from hybridtts.parallel import thread_map
from hybridtts.selection import MODEL, Choice, Statistical, UnitSource
from hybridtts.selection.index import UnitIndex
from hybridtts.selection.suffix_inventory import SuffixIndex
from hybridtts.synthesis.batch import StreamBatch
from hybridtts.synthesis.generators import GeneratorInputs
from hybridtts.synthesis.parts import Parts
from hybridtts.synthesis.segments import segments_of
from hybridtts.synthesis.settings import Synthesis
from hybridtts.synthesis.speech import Segment, Speech
from hybridtts.synthesis.splicing import splice
from hybridtts.synthesis.timeline import Timeline, state_durations
from hybridtts.synthesis.trajectories import generate_features
from hybridtts.text import Questions, Script
from hybridtts.vocoders import Features, Vocoder

_PADDED_FRAMES_PER_BATCH = 16_000
_LAMBDA_SENTENCES = 16


class Synthesiser:
    """A voice's parts, with what is derived from them for speaking."""

    def __init__(self, parts: Parts, model: TrainedModel, questions: Questions, name: str) -> None:
        self.parts, self.model, self.questions, self.name = parts, model, questions, name
        recorded = parts.inventory.waveforms is not None
        self.source = UnitSource(
            UnitIndex(parts.inventory, model, parts.layout, parts.weights, recorded),
            SuffixIndex(parts.suffixes, parts.inventory, model),
            lambda: self._calibration_set,
            Memo(parts.calibration.curves),
        )
        self.generator_inputs = GeneratorInputs(
            parts.statistics, self._calibration_batch, Memo(parts.calibration.lambda0)
        )

    def say(self, scripts: Sequence[Script], settings: Synthesis) -> list[Speech]:
        """Speech for each script."""
        self.vocoder(settings)  # refuses one that does not fit before any work
        utterances = thread_map(self.predict, scripts)
        timelines = self.select(utterances, settings)
        generated = self.generate(timelines, settings)
        filtered = self.post_filter(timelines, generated, settings)
        return self.vocode(timelines, generated, filtered, settings)

    def speak(
        self,
        utterances: Sequence[StateSequence],
        settings: Synthesis,
        durations: Sequence[Tensor] | None = None,
    ) -> list[Speech]:
        """The same from predicted states, with their `durations` imposed if they are given."""
        timelines = self.select(utterances, settings, durations)
        return self.render(timelines, self.generate(timelines, settings), settings)

    def render(
        self, timelines: Sequence[Timeline], generated: Sequence[Features], settings: Synthesis
    ) -> list[Speech]:
        """The same from generated features."""
        filtered = self.post_filter(timelines, generated, settings)
        return self.vocode(timelines, generated, filtered, settings)

    def predict(self, script: Script) -> StateSequence:
        return self.model.predict_script(script, torch.from_numpy(self.questions.answer(script)))

    def select(
        self,
        utterances: Sequence[StateSequence],
        settings: Synthesis,
        durations: Sequence[Tensor] | None = None,
    ) -> list[Timeline]:
        """Choose natural or model for each state, and lay the choice out in time."""
        prosody, inventory = settings.prosody, self.parts.inventory
        if durations:
            pairs = zip(utterances, durations, strict=True)
            utterances = [states.lasting(own) for states, own in pairs]
        choices = settings.selection.select(list(map(prosody.intoned, utterances)), self.source)

        unchanged = (
            settings.waveform
            and self.source.index.recorded
            and not (durations or prosody.modifies_units)
            and not self.vocoder(settings).changes_voice_quality
        )

        def timeline(index: int) -> Timeline:
            states, choice = utterances[index], choices[index]
            if prosody.impose:
                model_pitch = torch.full_like(choice.units, MODEL)
                choice = replace(choice, pitch_units=model_pitch, warped=True)
            frames = (
                durations[index]
                if durations
                else state_durations(states, choice, inventory, prosody.rate)
            )
            states = prosody.intoned(self.model.retimed(states, frames))
            line = Timeline.of(states, choice, inventory, frames)
            return replace(line, as_recorded=unchanged and choice.leaves_units_whole)

        return thread_map(timeline, range(len(utterances)))

    def generate(
        self, timelines: Sequence[Timeline], settings: Synthesis, trace: DescentTrace | None = None
    ) -> list[Features]:
        inputs = replace(self.generator_inputs, seed=settings.seed, trace=trace)
        results: dict[int, Features] = {}
        for members in _batches_by_length([len(line) for line in timelines]):
            batch = generate_features(
                [timelines[index] for index in members],
                self.model.scales,
                settings.generation,
                inputs,
                self.parts.layout,
                resolve_device(settings.device),
                settings.postfilter.keep_power,
            )
            results.update(zip(members, batch, strict=True))
        generated = [results[index] for index in range(len(timelines))]
        if settings.prosody.modifies_units:
            for line, features in zip(timelines, generated, strict=True):
                line.repitch(features, features["pitch"] + settings.prosody.log_f0_shift)
        return generated

    def post_filter(
        self, timelines: Sequence[Timeline], generated: Sequence[Features], settings: Synthesis
    ) -> list[Features]:
        apply, parts = settings.applied_postfilter.filter_features, self.parts
        pairs = list(zip(generated, timelines, strict=True))
        return thread_map(lambda pair: apply(*pair, parts.layout, parts.statistics), pairs)

    def vocode(
        self,
        timelines: Sequence[Timeline],
        generated: Sequence[Features],
        filtered: Sequence[Features],
        settings: Synthesis,
    ) -> list[Speech]:
        """The `filtered` features are heard, and the `generated` ones are reported."""
        vocoder, layout = self.vocoder(settings), self.parts.layout

        def speech(index: int) -> Speech:
            line, features = timelines[index], generated[index]
            waveform = vocoder.synthesize(filtered[index], layout, settings.seed)
            if line.as_recorded:
                waveform = splice(waveform, line, layout)
            waveform = settings.applied_postfilter.filter_waveform(waveform, line, layout)
            return Speech(limit_peak(waveform), features, self.segments(line, features), layout)

        return thread_map(speech, range(len(timelines)))

    def segments(self, timeline: Timeline, features: Features) -> tuple[Segment, ...]:
        jump_db = self.parts.statistics.permitted_jump_db
        return segments_of(timeline, features, self.parts.layout, jump_db)

    def sample(self) -> Speech:
        """A training sentence spoken by the models alone, which needs no front end."""
        states = next(iter(self._calibration_set.values()))
        return self.speak([states], Synthesis(selection=Statistical()))[0]

    def vocoder(self, settings: Synthesis) -> Vocoder:
        vocoder = settings.vocoder or Vocoder.named(self.parts.vocoder)
        vocoder.check_fits(self.parts.vocoder, tuple(self.parts.inventory.codes), self.name)
        return vocoder

    @cached_property
    def _calibration_set(self) -> dict[int, StateSequence]:
        return {item.utterance: item.predicted(self.model) for item in self.parts.calibration_set}

    def _calibration_batch(self) -> StreamBatch:
        inventory, timelines = self.parts.inventory, []
        for states in list(self._calibration_set.values())[:_LAMBDA_SENTENCES]:
            choice = Choice.model_only(states)
            durations = state_durations(states, choice, inventory)
            timelines.append(Timeline.of(states, choice, inventory, durations))
        scale = self.model.scales["spectrum"]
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
