"""The chain from scripts to speech: predict, plan, generate, post-filter, vocode, splice."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby

import torch
from torch import Tensor

from hybridtts.audio.writing import limit_peak
from hybridtts.errors import require
from hybridtts.generation import DescentTrace
from hybridtts.models.state_batch import StateBatch
from hybridtts.models.states import StateSequence
from hybridtts.models.trained import AnalysedScript, TrainedModel
from hybridtts.runtime.batching import Result, map_batches
from hybridtts.runtime.cache import Memo
from hybridtts.runtime.devices import CPU, resolve_device
from hybridtts.runtime.transfers import moved
from hybridtts.selection import Choice, Inventory, UnitSource
from hybridtts.selection.suffixes.instances import SuffixIndex
from hybridtts.synthesis import planning
from hybridtts.synthesis.export.timings import timings_of
from hybridtts.synthesis.generators.base import GeneratorInputs
from hybridtts.synthesis.generators.batch import StreamBatch
from hybridtts.synthesis.generators.segmentwise import for_batch, grid_of
from hybridtts.synthesis.kept.means import drawn_to_kept
from hybridtts.synthesis.kept.samples import with_kept
from hybridtts.synthesis.matching import as_heard, as_reported, matched
from hybridtts.synthesis.plan import Plan, Source
from hybridtts.synthesis.prosody.expression import at_level
from hybridtts.synthesis.prosody.markup import SentenceDelivery
from hybridtts.synthesis.segments import segments_of
from hybridtts.synthesis.settings import Synthesis
from hybridtts.synthesis.speech import Speech
from hybridtts.synthesis.splicing import splice
from hybridtts.synthesis.statistics import NaturalStatistics
from hybridtts.synthesis.stretches import spliced_phones
from hybridtts.synthesis.timeline import Timeline, TimelineBatch
from hybridtts.synthesis.trajectories import generate_features, with_expression
from hybridtts.text import Questions
from hybridtts.vocoders import FeatureBatch, Features, Layout, Vocoder

# Of each frame, at the peak: the descent's entries, or the vocoder's envelopes and periods.
_BYTES_PER_BIN = 128
# About six sentences: fewer spend their time in Python, and more fall out of the cache.
_CPU_FRAMES = 4000
_LAMBDA_SENTENCES = 16


@dataclass(frozen=True)
class Synthesiser:
    """The stages of speaking, with the parts of a voice that they need.

    The public stages take lists. Between them, one padded batch stays on the device.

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

    def say(self, scripts: Sequence[AnalysedScript], settings: Synthesis) -> list[Speech]:
        return self.speak(self.plan(self.predict(scripts, settings), settings))

    def predict(
        self, scripts: Sequence[AnalysedScript], settings: Synthesis
    ) -> list[StateSequence]:
        device = resolve_device(settings.device, len(scripts))
        return self.model.predict_scripts(scripts, device)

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
        prosody, melody_gain = settings.prosody, self.statistics.melody_gain
        if durations is not None:
            fit = [frames.shape for frames in durations] == [(len(item),) for item in utterances]
            require(fit, "durations must hold a tensor for each sentence, with a value a state")
            timed = list(map(StateSequence.lasting, utterances, durations))
            source = self.unit_source(settings, True, len(timed))
            plans = planning.select(timed, settings, source, melody_gain)
            pairs = zip(plans, durations, strict=True)
            return [plan.edited(durations=frames, pitch=prosody.pitch) for plan, frames in pairs]

        usual_hz = float(self.model.scales["pitch"].centre.exp())
        markups = [SentenceDelivery.of(states, usual_hz) for states in utterances]
        modified = [markup.modifies_every_unit for markup in markups]
        by_number: dict[int, Plan] = {}
        for kind in set(modified):
            numbers = [n for n, found in enumerate(modified) if found == kind]
            source = self.unit_source(settings, kind, len(numbers))
            plans = planning.select([utterances[n] for n in numbers], settings, source, melody_gain)
            by_number.update(zip(numbers, plans, strict=True))
        return [self._with_prosody(by_number[n], markup) for n, markup in enumerate(markups)]

    def speak(self, plans: Sequence[Plan]) -> list[Speech]:
        def spoken(batch: list[Plan], lines: TimelineBatch, _: list[int]) -> list[Speech]:
            with self._decoding(lines):
                heard = self._generated(batch, lines)
                waveforms = self._vocoded(heard, lines, batch[0].settings)
            reported = as_reported(heard, lines).split()
            return self._spliced(waveforms, heard, reported, lines, batch[0].settings)

        return self._by_batches(plans, spoken)

    def lay_out(self, plans: Sequence[Plan]) -> list[Timeline]:
        return self._by_batches(plans, lambda _, lines, __: lines)

    def generate(self, plans: Sequence[Plan], trace: DescentTrace | None = None) -> list[Features]:
        def generated(batch: list[Plan], lines: TimelineBatch, _: object) -> list[Features]:
            return as_reported(self._generated(batch, lines, trace), lines).split()

        if trace is None or not plans:
            return self._by_batches(plans, generated)
        # One batch in order, so that the trace's columns are the plans.
        alike = all(_shared(plan) == _shared(plans[0]) for plan in plans)
        require(alike, "plans that share a trace must have the same settings")
        lines = self._laid_out(plans, resolve_device(plans[0].settings.device, len(plans)))
        features = generated(list(plans), lines, None)
        vars(trace).update(vars(moved(trace, CPU)))
        return features

    def render(self, plans: Sequence[Plan], features: Sequence[Features]) -> list[Speech]:
        require(
            [*map(len, features)] == [int(plan.durations.sum()) for plan in plans],
            "render needs features for each plan, with as many frames as the plan",
        )

        def rendered(batch: list[Plan], lines: TimelineBatch, numbers: list[int]) -> list[Speech]:
            given, settings = [features[n] for n in numbers], batch[0].settings
            with self._decoding(lines):
                heard = as_heard(FeatureBatch.of(given, lines.device), lines)
                waveforms = self._vocoded(heard, lines, settings)
            return self._spliced(waveforms, heard, given, lines, settings)

        return self._by_batches(plans, rendered)

    def _laid_out(self, plans: Sequence[Plan], device: torch.device) -> TimelineBatch:
        """Each plan in frames: the model's, predicted for its durations, and its units'."""
        frames = [(plan.durations - plan.prolonged).clamp(min=1) for plan in plans]
        retimed = self.model.retimed([plan.states for plan in plans], frames, device)
        states = StateBatch(retimed, device).stretched(frames)
        lines = planning.timelines_of(
            plans, states, self.units.inventory, self.statistics.melody_gain
        )
        lines, offsets = drawn_to_kept(lines, self.model.scales, self.layout)
        matching = plans[0].settings.postfilter.matching
        matching = self.units.index.worth.matching if matching is None else matching
        return matched(lines, self.model.scales, self.layout, matching, offsets)

    def _generated(
        self, plans: Sequence[Plan], lines: TimelineBatch, trace: DescentTrace | None = None
    ) -> FeatureBatch:
        """The trajectories through the natural frames, as they are heard."""
        settings, method = plans[0].settings, for_batch([p.settings.generation for p in plans])
        guidance = replace(self.generator_inputs, seed=settings.seed, trace=trace)
        scales, layout = self.model.scales, self.layout
        features = generate_features(lines, scales, method, guidance, layout, settings)
        return with_expression(features, lines, layout)

    def _vocoded(self, heard: FeatureBatch, lines: TimelineBatch, settings: Synthesis) -> Tensor:
        """(B, N) samples of the post-filtered features."""
        postfilter, vocoder = settings.postfilter, self.vocoder(settings)
        # A plug-in may write into its batch, and `heard` is still to be reported.
        copy = heard.with_streams(**{name: rows.clone() for name, rows in heard.streams.items()})
        filtered = postfilter.filter_features(copy, lines, self.layout, self.statistics)
        return vocoder.waveforms(filtered, self.layout, settings.seed).float()

    def _spliced(
        self,
        vocoded: Tensor,
        heard: FeatureBatch,
        features: Sequence[Features],
        lines: TimelineBatch,
        settings: Synthesis,
    ) -> list[Speech]:
        """The recorded units laid over the vocoder's speech. Here the batch comes to the host."""
        layout, postfilter, spoken = self.layout, settings.postfilter, []
        waveforms = splice(vocoded, lines, layout).cpu().numpy()
        segments = segments_of(lines, heard, layout, self.statistics.permitted_jump_db)
        by_phone = lines.host_sources.durations.unflatten(1, (-1, self.model.states_per_phone))
        seconds = (by_phone.sum(2).double() * layout.frame_shift_s).tolist()
        for n, states in enumerate(lines.states.utterances):
            waveform = waveforms[n, : layout.samples(heard.lengths[n])]
            if lines.kept.any():
                waveform = with_kept(waveform, lines, n, layout)
            if postfilter.filters_waveforms:
                waveform = postfilter.filter_waveform(waveform.astype(float), lines[n], layout)
            if lines.expression is not None:
                waveform = at_level(waveform, lines.expression.gain_db[n], layout.frame_shift_s)
            timings = timings_of(states.script, seconds[n])
            spoken.append(Speech(limit_peak(waveform), features[n], segments[n], layout, *timings))
        return spoken

    def _decoding(self, lines: TimelineBatch) -> AbstractContextManager[object]:
        """While a device works, the host's cores decode the recordings that splicing will need."""
        waveforms = self.units.inventory.waveforms
        if waveforms is None or lines.device.type == "cpu":
            return nullcontext()
        return waveforms.decoding(spliced_phones(lines))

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
        choices = list(map(Choice.model_only, sentences))
        states = StateBatch(sentences, self.units.index.device)
        lines = TimelineBatch.laid_out(states, choices, self.units.inventory)
        return StreamBatch.of(lines, "spectrum", self.model.scales["spectrum"])

    def _with_prosody(self, plan: Plan, markup: SentenceDelivery) -> Plan:
        prosody, timed_pauses = plan.settings.prosody, markup.timed_pauses(plan)
        if prosody.modifies_units or timed_pauses:
            plan = plan.edited(timed_pauses, source=Source.MODEL)  # a unit has a length of its own
            inventory = self.units.inventory
            frames = planning.expected_durations(plan.states, plan.choice, plan.units, inventory)
            frames = frames.clamp(min=1e-6)
            plan = plan.edited(durations=frames, rate=prosody.rate, pitch=prosody.pitch)
        return markup.applied(plan)

    def _by_batches(
        self,
        plans: Sequence[Plan],
        stage: Callable[[list[Plan], TimelineBatch, list[int]], Sequence[Result]],
    ) -> list[Result]:
        """Give `stage` batches of plans that share their settings, laid out, and their numbers."""

        def laid_out(device: torch.device, numbers: list[int]) -> Sequence[Result]:
            batch = [plans[n] for n in numbers]
            return stage(batch, self._laid_out(batch, device), numbers)

        results: list[Result] = []
        size = _BYTES_PER_BIN * (self.layout.fft_size // 2 + 1)
        for (settings, _), run in groupby(range(len(plans)), lambda n: _shared(plans[n])):
            numbers = list(run)
            device = resolve_device(settings.device, len(numbers))
            frames = [int(plans[n].durations.sum()) for n in numbers]
            work = partial(laid_out, device)
            results += map_batches(work, numbers, frames, device, size, _CPU_FRAMES)
        return results


def _shared(plan: Plan) -> tuple[Synthesis, object]:
    """What a batch's plans have in common: any recordings, and all settings but λ0 and θ."""
    return replace(plan.settings, generation=grid_of(plan.settings.generation)), plan.outside
