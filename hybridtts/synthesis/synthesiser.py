"""The pipeline from a script to speech: predict, select, generate, post-filter, vocode."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from hybridtts.audio.writing import limit_peak
from hybridtts.generation import DescentTrace
from hybridtts.models.states import StateSequence
from hybridtts.models.trained import TrainedModel
from hybridtts.runtime.batching import Item, Result, map_batches, padded
from hybridtts.runtime.cache import Memo
from hybridtts.runtime.devices import CPU, resolve_device
from hybridtts.runtime.parallel import thread_map
from hybridtts.selection import MODEL, Choice, Statistical, UnitSource
from hybridtts.selection.search.index import UnitIndex
from hybridtts.selection.suffixes.instances import SuffixIndex
from hybridtts.synthesis.export.timings import timings_of
from hybridtts.synthesis.generators.base import GeneratorInputs
from hybridtts.synthesis.generators.batch import StreamBatch
from hybridtts.synthesis.parts import Parts
from hybridtts.synthesis.prosody.expression import Expression, drawn_out
from hybridtts.synthesis.segments import segments_of
from hybridtts.synthesis.settings import Synthesis
from hybridtts.synthesis.speech import Segment, Speech
from hybridtts.synthesis.splicing import splice
from hybridtts.synthesis.timeline import (
    Timeline,
    pitch_shift,
    recorded_prosody,
    repitched,
    state_durations,
)
from hybridtts.synthesis.trajectories import generate_features
from hybridtts.text import Questions, Script
from hybridtts.vocoders import Features, Vocoder
from hybridtts.vocoders.features import FeatureBatch

_CPU_FRAMES_PER_BATCH = 16_000
# Of each frame, at the peak: the descent's entries, or the vocoder's envelopes and periods.
_BYTES_PER_BIN = 128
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
        self._sources = {CPU: self.source}
        self.generator_inputs = GeneratorInputs(
            parts.statistics, self._calibration_batch, Memo(parts.calibration.lambda0)
        )

    def say(self, scripts: Sequence[Script], settings: Synthesis) -> list[Speech]:
        """Speech for each script."""
        self.vocoder(settings)  # refuses one that does not fit before any work
        answers = [torch.from_numpy(self.questions.answer(script)) for script in scripts]
        device = resolve_device(settings.device)
        return self.speak(self.model.predict_scripts(scripts, answers, device), settings)

    def speak(
        self,
        utterances: Sequence[StateSequence],
        settings: Synthesis,
        durations: Sequence[Tensor] | None = None,
    ) -> list[Speech]:
        """The same from predicted states, with their `durations` imposed if they are given."""
        timelines = self.select(utterances, settings, durations)

        def spoken(lines: list[Timeline]) -> list[Speech]:
            return self._heard(lines, self._generated(lines, settings), settings)

        return self._by_batches(spoken, timelines, list(map(len, timelines)), settings)

    def render(
        self, timelines: Sequence[Timeline], generated: Sequence[Features], settings: Synthesis
    ) -> list[Speech]:
        """The same from generated features."""
        device = resolve_device(settings.device)

        def heard(pairs: list[tuple[Timeline, Features]]) -> list[Speech]:
            lines, features = zip(*pairs, strict=True)
            return self._heard(lines, FeatureBatch.of(features, device), settings)

        pairs = list(zip(timelines, generated, strict=True))
        return self._by_batches(heard, pairs, list(map(len, timelines)), settings)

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
        device = resolve_device(settings.device)
        intoned = list(map(prosody.intoned, utterances))
        choices = list(settings.selection.select(intoned, self.source_on(device)))
        if prosody.impose:
            choices = [
                replace(choice, pitch_units=torch.full_like(choice.units, MODEL), warped=True)
                for choice in choices
            ]
        expressions = [None if durations else self._expression(own) for own in utterances]
        frames, predicted = list(durations or ()), list(durations or ())
        for n, expression in enumerate([] if durations else expressions):
            choices[n] = expression.permitted(choices[n]) if expression else choices[n]
            own = state_durations(utterances[n], choices[n], inventory, prosody.rate)
            size = self.model.states_per_phone
            heard, known = expression.durations(own, size) if expression else (own, own)
            frames.append(heard)
            predicted.append(known)
        unchanged = (
            settings.waveform
            and self.source.index.recorded
            and not (durations or prosody.modifies_units)
            and not self.vocoder(settings).changes_voice_quality
        )

        retimed = self.model.retimed(utterances, predicted, device)

        def timeline(n: int) -> Timeline:
            states = prosody.intoned(drawn_out(retimed[n], frames[n]))
            line = Timeline.of(states, choices[n], inventory, frames[n])
            as_recorded = unchanged and choices[n].leaves_units_whole
            return replace(line, as_recorded=as_recorded, expression=expressions[n])

        return thread_map(timeline, range(len(utterances)))

    def generate(
        self, timelines: Sequence[Timeline], settings: Synthesis, trace: DescentTrace | None = None
    ) -> list[Features]:
        """Each timeline's trajectories, on the CPU."""

        def generated(lines: list[Timeline]) -> list[Features]:
            return self._generated(lines, settings, trace).split()

        return self._by_batches(generated, timelines, list(map(len, timelines)), settings)

    def source_on(self, device: torch.device) -> UnitSource:
        """The units, with the tables that their costs need kept on `device`."""
        if device not in self._sources:
            index = replace(self.source.index, device=device)
            self._sources[device] = replace(self.source, index=index)
        return self._sources[device]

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
        return StreamBatch.of(timelines, "spectrum", scale, CPU)

    def _expression(self, states: StateSequence) -> Expression | None:
        usual_hz = float(self.model.scales["pitch"].centre.exp())
        return Expression.of(states, usual_hz, self.parts.layout.frame_shift_s)

    def _generated(
        self, timelines: Sequence[Timeline], settings: Synthesis, trace: DescentTrace | None = None
    ) -> FeatureBatch:
        batch = generate_features(
            timelines,
            self.model.scales,
            settings.generation,
            replace(self.generator_inputs, seed=settings.seed, trace=trace),
            self.parts.layout,
            resolve_device(settings.device),
            settings.postfilter.keep_power,
        )
        device = batch.voiced.device
        if any(line.expression for line in timelines):
            pitch = batch["pitch"] + padded(map(pitch_shift, timelines), device)
            batch = batch.with_streams(pitch=pitch).held()
        if not settings.prosody.modifies_units:
            return batch
        recorded = padded(map(recorded_prosody, timelines), device)
        pitch = batch["pitch"] + settings.prosody.log_f0_shift
        return batch.with_streams(**repitched(recorded, pitch)).held()

    def _heard(
        self, timelines: Sequence[Timeline], batch: FeatureBatch, settings: Synthesis
    ) -> list[Speech]:
        """The post-filtered features are heard, and the generated ones are reported."""
        vocoder, postfilter = self.vocoder(settings), settings.applied_postfilter
        layout, generated = self.parts.layout, batch.split()

        def vocoded(lines: Sequence[Timeline], features: FeatureBatch) -> list[np.ndarray]:
            filtered = postfilter.filter_features(features, lines, layout, self.parts.statistics)
            return vocoder.synthesize_batch(filtered, layout, settings.seed)

        # On the CPU, one utterance on each thread stays in the processor's cache.
        waveforms = None if batch.voiced.device.type == "cpu" else vocoded(timelines, batch)

        def speech(index: int) -> Speech:
            line, features = timelines[index], generated[index]
            if waveforms is None:
                (waveform,) = vocoded([line], FeatureBatch.of([features], CPU))
            else:
                waveform = waveforms[index]
            if line.as_recorded:
                waveform = splice(waveform, line, layout)
            waveform = postfilter.filter_waveform(waveform, line, layout)
            if line.expression is not None:
                waveform = line.expression.at_level(waveform, line.durations)
            frames = line.durations.view(len(line.states.phones), -1).sum(1).tolist()
            timings = timings_of(line.states.script, [n * layout.frame_shift_s for n in frames])
            segments = self.segments(line, features)
            return Speech(limit_peak(waveform), features, segments, layout, *timings)

        return thread_map(speech, range(len(timelines)))

    def _by_batches(
        self,
        function: Callable[[list[Item]], list[Result]],
        items: Sequence[Item],
        frames: Sequence[int],
        settings: Synthesis,
    ) -> list[Result]:
        device, size = (
            resolve_device(settings.device),
            _BYTES_PER_BIN * len(self.parts.layout.bin_hz),
        )
        return map_batches(function, items, frames, device, size, _CPU_FRAMES_PER_BATCH)
