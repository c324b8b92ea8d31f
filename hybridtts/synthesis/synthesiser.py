"""The chain from scripts to speech: predict, plan, generate, post-filter, vocode, splice."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import torch
from torch import Tensor

from hybridtts.audio.writing import limit_peak
from hybridtts.errors import require
from hybridtts.generation import DescentTrace
from hybridtts.models.states import StateSequence
from hybridtts.models.trained import TrainedModel
from hybridtts.runtime.batching import Result, map_batches
from hybridtts.runtime.cache import Memo
from hybridtts.runtime.devices import CPU, moved, resolve_device
from hybridtts.runtime.parallel import thread_map
from hybridtts.selection import Choice, Inventory, UnitSource
from hybridtts.selection.suffixes.instances import SuffixIndex
from hybridtts.synthesis import planning
from hybridtts.synthesis.export.timings import timings_of
from hybridtts.synthesis.generators.base import GeneratorInputs
from hybridtts.synthesis.generators.batch import StreamBatch
from hybridtts.synthesis.matching import matched, with_matching, without_matching
from hybridtts.synthesis.plan import Plan, Source
from hybridtts.synthesis.prosody.markup import Markup
from hybridtts.synthesis.segments import segments_of
from hybridtts.synthesis.settings import Synthesis
from hybridtts.synthesis.speech import Speech
from hybridtts.synthesis.splicing import splice
from hybridtts.synthesis.statistics import NaturalStatistics
from hybridtts.synthesis.timeline import Timeline
from hybridtts.synthesis.trajectories import generate_features, with_expression
from hybridtts.text import Questions, Script
from hybridtts.vocoders import FeatureBatch, Features, Layout, Vocoder

_CPU_FRAMES_PER_BATCH = 16_000
# Of each frame, at the peak: the descent's entries, or the vocoder's envelopes and periods.
_BYTES_PER_BIN = 128
_LAMBDA_SENTENCES = 16


@dataclass(frozen=True)
class Synthesiser:
    """The stages of speaking, with the parts of a voice that they need. Each takes a list.

    Attributes:
        name: the voice's, for messages.
        analysed_by: the name of the vocoder that the voice was built with.
        calibrated: what generators have measured on the calibration set.
    """

    name: str
    model: TrainedModel
    questions: Questions
    layout: Layout
    analysed_by: str
    statistics: NaturalStatistics
    units: UnitSource
    calibrated: Memo[float]
    _sources: dict[tuple[torch.device, bool], UnitSource] = field(default_factory=dict)

    def say(self, scripts: Sequence[Script], settings: Synthesis) -> list[Speech]:
        predicted = self.predict(scripts, settings)
        timelines = self.lay_out(self.plan(predicted, settings), settings)
        generated = self.generate(timelines, settings)
        filtered = self.post_filter(timelines, generated, settings)
        waveforms = self.vocode(filtered, settings)
        return self.splice(timelines, generated, waveforms, settings)

    def predict(self, scripts: Sequence[Script], settings: Synthesis) -> list[StateSequence]:
        device = resolve_device(settings.device, len(scripts))
        return self.model.predict_scripts(scripts, self.questions, device)

    def plan(
        self,
        utterances: Sequence[StateSequence],
        settings: Synthesis,
        durations: Sequence[Tensor] | None = None,
    ) -> list[Plan]:
        """Choose each state's source, then edit the plan as the text and `settings.prosody` ask.

        Args:
            durations: (K,) frames for each utterance. They stand in for what the text asks.
        """
        prosody = settings.prosody
        if durations is not None:
            fit = [frames.shape for frames in durations] == [(len(item),) for item in utterances]
            require(fit, "durations must hold a tensor for each sentence, with a value a state")
            timed = list(map(StateSequence.lasting, utterances, durations))
            plans = planning.select(timed, settings, self.unit_source(settings, True, len(timed)))
            pairs = zip(plans, durations, strict=True)
            return [plan.edited(durations=frames, pitch=prosody.pitch) for plan, frames in pairs]

        usual_hz = float(self.model.scales["pitch"].centre.exp())
        markups = [Markup.of(states, usual_hz) for states in utterances]
        modified = [
            bool(markup.modifies_units[states.speech].all())
            for markup, states in zip(markups, utterances, strict=True)
        ]
        by_number: dict[int, Plan] = {}
        for kind in set(modified):
            numbers = [n for n, found in enumerate(modified) if found == kind]
            source = self.unit_source(settings, kind, len(numbers))
            plans = planning.select([utterances[n] for n in numbers], settings, source)
            by_number.update(zip(numbers, plans, strict=True))
        return [self._with_prosody(by_number[n], markup) for n, markup in enumerate(markups)]

    def lay_out(self, plans: Sequence[Plan], settings: Synthesis) -> list[Timeline]:
        """Each plan in frames: the model's, predicted for its durations, and its units'."""
        frames = [(plan.durations - plan.prolonged).clamp(min=1) for plan in plans]
        device, inventory = resolve_device(settings.device, len(plans)), self.units.inventory
        retimed = self.model.retimed([plan.states for plan in plans], frames, device)
        matching = settings.postfilter.matching
        matching = self.units.index.worth.matching if matching is None else matching

        def timeline(number: int) -> Timeline:
            line = planning.timeline_of(plans[number], retimed[number], inventory)
            return matched(line, self.model.scales, self.layout, matching)

        return thread_map(timeline, range(len(plans)))

    def generate(
        self, timelines: Sequence[Timeline], settings: Synthesis, trace: DescentTrace | None = None
    ) -> list[Features]:
        """Each timeline's trajectories, through its natural frames."""
        guidance = replace(self.generator_inputs, seed=settings.seed, trace=trace)

        def generated(numbers: list[int], device: torch.device) -> list[Features]:
            lines = [timelines[n] for n in numbers]
            method, scales, layout = settings.generation, self.model.scales, self.layout
            keep_power = settings.postfilter.keep_power
            batch = generate_features(lines, scales, method, guidance, layout, device, keep_power)
            pairs = zip(batch.split(), lines, strict=True)
            return [without_matching(with_expression(x, line, layout), line) for x, line in pairs]

        if trace is not None:  # one batch in order, so that its columns are the utterances
            device = resolve_device(settings.device, len(timelines))
            features = generated(list(range(len(timelines))), device)
            vars(trace).update(vars(moved(trace, CPU)))
            return features
        return self._by_batches(generated, timelines, settings, _CPU_FRAMES_PER_BATCH)

    def post_filter(
        self, timelines: Sequence[Timeline], generated: Sequence[Features], settings: Synthesis
    ) -> list[Features]:
        """The features that the vocoder is to speak."""
        postfilter = settings.applied_postfilter

        def filtered(numbers: list[int], device: torch.device) -> list[Features]:
            lines = [timelines[n] for n in numbers]
            heard = [with_matching(generated[n], timelines[n]) for n in numbers]
            batch = FeatureBatch.of(heard, device)
            return postfilter.filter_features(batch, lines, self.layout, self.statistics).split()

        return self._by_batches(filtered, timelines, settings)

    def vocode(self, features: Sequence[Features], settings: Synthesis) -> list[np.ndarray]:
        vocoder = self.vocoder(settings)

        def waveforms(numbers: list[int], device: torch.device) -> list[np.ndarray]:
            batch = FeatureBatch.of([features[n] for n in numbers], device)
            return vocoder.synthesize_batch(batch, self.layout, settings.seed)

        return self._by_batches(waveforms, features, settings)

    def splice(
        self,
        timelines: Sequence[Timeline],
        generated: Sequence[Features],
        waveforms: Sequence[np.ndarray],
        settings: Synthesis,
    ) -> list[Speech]:
        """The vocoder's waveforms with the recorded units laid over them, at the plans' levels."""
        layout, postfilter = self.layout, settings.applied_postfilter

        def speech(number: int) -> Speech:
            line, features = timelines[number], generated[number]
            waveform = splice(waveforms[number], line, layout)
            waveform = postfilter.filter_waveform(waveform, line, layout)
            if line.expression is not None:
                waveform = line.expression.at_level(waveform, layout.frame_shift_s)
            frames = line.durations.view(len(line.states.phones), -1).sum(1).tolist()
            timings = timings_of(line.states.script, [n * layout.frame_shift_s for n in frames])
            heard = with_matching(features, line)
            segments = segments_of(line, heard, layout, self.statistics.permitted_jump_db)
            return Speech(limit_peak(waveform), features, segments, layout, *timings)

        return thread_map(speech, range(len(timelines)))

    def with_inventory(self, inventory: Inventory) -> "Synthesiser":
        """With a cut of its units. The two share the model, and all that has been calibrated."""
        index = replace(self.units.index, inventory=inventory)
        suffixes = SuffixIndex(self.units.suffixes.table, inventory, self.model)
        return replace(self, units=replace(self.units, index=index, suffixes=suffixes), _sources={})

    def vocoder(self, settings: Synthesis) -> Vocoder:
        vocoder = settings.vocoder or Vocoder.named(self.analysed_by)
        vocoder.check_fits(self.analysed_by, tuple(self.units.inventory.codes), self.name)
        return vocoder

    def unit_source(
        self, settings: Synthesis, modified: bool = False, utterances: float = math.inf
    ) -> UnitSource:
        """What the selector is given. Here alone it is decided whether units will be spliced.

        Args:
            modified: the plan will change every unit's length or pitch.
            utterances: how many it will be asked about at once.
        """
        vocoder, device = self.vocoder(settings), resolve_device(settings.device, utterances)
        spliced = (
            settings.waveform
            and self.units.inventory.waveforms is not None
            and not (modified or settings.prosody.modifies_units)
            and vocoder.allows_splicing
            and not vocoder.changes_voice_quality
        )
        if (device, spliced) not in self._sources:  # each keeps the tables that its costs need
            index = replace(self.units.index, device=device, recorded=spliced)
            self._sources[device, spliced] = replace(self.units, index=index)
        return self._sources[device, spliced]

    @property
    def generator_inputs(self) -> GeneratorInputs:
        return GeneratorInputs(self.statistics, self._calibration_batch, self.calibrated)

    def _calibration_batch(self) -> StreamBatch:
        sentences = list(self.units.calibration_set().values())[:_LAMBDA_SENTENCES]
        lines = [Timeline.of(s, Choice.model_only(s), self.units.inventory) for s in sentences]
        return StreamBatch.of(lines, "spectrum", self.model.scales["spectrum"], CPU)

    def _with_prosody(self, plan: Plan, markup: Markup) -> Plan:
        prosody, timed_pauses = plan.settings.prosody, ~markup.pause_s.isnan()
        if prosody.modifies_units or timed_pauses.any():
            plan = plan.edited(timed_pauses, source=Source.MODEL)  # a unit has a length of its own
            inventory = self.units.inventory
            frames = planning.expected_durations(plan.states, plan.choice, plan.units, inventory)
            plan = plan.edited(
                durations=frames.clamp(min=1e-6), rate=prosody.rate, pitch=prosody.pitch
            )
        return markup.applied(plan)

    def _by_batches(
        self,
        function: Callable[[list[int], torch.device], list[Result]],
        utterances: Sequence[Timeline] | Sequence[Features],
        settings: Synthesis,
        cpu_frames: int | None = None,
    ) -> list[Result]:
        device = resolve_device(settings.device, len(utterances))
        size = _BYTES_PER_BIN * len(self.layout.bin_hz)
        numbers, frames = range(len(utterances)), [len(item) for item in utterances]
        return map_batches(lambda n: function(n, device), numbers, frames, device, size, cpu_frames)
