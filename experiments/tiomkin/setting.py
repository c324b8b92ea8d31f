"""The thesis's voice and systems, and one test utterance made by each."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

import torch
from torch import Tensor

from experiments.charts import Chart, Panel, curves
from experiments.spectra import envelopes
from experiments.study import Study, paper, timed_plans
from hybridtts.alignment import Reference
from hybridtts.generation import DescentTrace
from hybridtts.selection import Statistical
from hybridtts.synthesis import GeneratorInputs, StreamBatch
from hybridtts.vocoders import Features
from hybridtts.voice import Generator, Mlpg, Segment, Synthesis, Voice

_THESIS = paper("tiomkin")
RECIPE, HYBRID = _THESIS.recipe, _THESIS.synthesis
UNITS = paper("tiomkin", "selection=units").synthesis
SEGMENT_WISE = replace(HYBRID, selection=Statistical())
FRAME_WISE = replace(SEGMENT_WISE, generation=Mlpg())
_PLOTTED = 7  # the thesis follows the eighth coefficient
_MOST_PHONES, _ZOOM_PHONES = 24, 8


def statistical(generation: Generator) -> Synthesis:
    return replace(SEGMENT_WISE, generation=generation)


@dataclass(eq=False)
class _ThroughRecording:
    """A method whose pinned frames are one recording's own, as in Figs. 6.6 to 6.8.

    The path's units come from other recordings, and would not lie on the one that is plotted.
    The voice puts them back after generation, so the method's own trajectory is kept as `made`.
    """

    method: Generator
    spectrum: Tensor
    made: Tensor = field(init=False)

    def generate(self, batch: StreamBatch, guidance: GeneratorInputs) -> Tensor:
        values = batch.scale.standardise(self.spectrum.to(batch.values))[None]
        standardised = self.method.generate(replace(batch, values=values), guidance)
        self.made = batch.scale.restore(standardised)[0]
        return standardised


@dataclass(frozen=True)
class Specimen:
    """Test recordings, to be generated with their natural durations."""

    voice: Voice
    references: list[Reference]

    @classmethod
    def of(cls, study: Study, count: int | None = 1) -> "Specimen":
        count = 1 if study.quick else count
        return cls(study.voice(RECIPE), study.held_out(RECIPE)[:count])

    @property
    def natural(self) -> list[Features]:
        return [item.features for item in self.references]

    def triangles(self, spectrum: Tensor) -> Tensor:
        """The thesis's coefficients of (T, M) frames, less their mean. The models see their DCT."""
        layout = self.voice.layout
        plain = replace(layout, basis="triangular")
        return plain.envelope_streams(envelopes(layout, spectrum))["spectrum"]

    def generate(self, settings: Synthesis) -> list[Features]:
        return self.voice.generate(timed_plans(self.voice, self.references, settings))

    def trace(self, settings: Synthesis) -> DescentTrace:
        trace = DescentTrace()
        self.voice.generate(timed_plans(self.voice, self.references, settings), trace)
        return trace

    def segments(self, settings: Synthesis) -> tuple[Segment, ...]:
        return self.voice.speak(timed_plans(self.voice, self.references[:1], settings))[0].segments

    def trajectories(
        self,
        systems: dict[str, Synthesis],
        whole: bool = True,
        zoom: bool = True,
        means: bool = False,
    ) -> Chart:
        """The first utterance's c8 under each system, with the last system's pinned spans."""
        first, shift = self.references[0], self.voice.layout.frame_shift_s
        tracks = {"natural": first.features["spectrum"]}
        for name, settings in systems.items():
            method = _ThroughRecording(settings.generation, first.features["spectrum"])
            self.generate(replace(settings, generation=method))
            tracks[name] = method.made
        if means:
            scale = self.voice.dimensions.scales["spectrum"]
            state_means = scale.restore(first.states.static_mean("spectrum"))
            tracks["state means"] = state_means.repeat_interleave(first.durations, 0)
        tracks = {name: self.triangles(rows)[:, _PLOTTED] for name, rows in tracks.items()}
        segments, states = self.segments(list(systems.values())[-1]), first.states.states_per_phone
        spoken = segments[states:-states][: states * _MOST_PHONES]
        views = [spoken] * whole + [_most_mixed(segments[states:-states], states)] * zoom
        times, panels = torch.arange(len(first.features)) * shift, []
        for shown in views:
            span = slice(shown[0].start, shown[-1].end)
            own = curves(times[span], {name: track[span] for name, track in tracks.items()})
            panels.append(Panel("Time (s)", "$c_8$", own, segments=shown, frame_shift_s=shift))
        return Chart(panels, wide=True)


def _most_mixed(segments: Sequence[Segment], states: int) -> Sequence[Segment]:
    """The first few phones in a row whose frames come nearest to being half natural."""

    def imbalance(run: Sequence[Segment]) -> float:
        return abs(
            fmean([item.natural for item in run], [item.end - item.start for item in run]) - 0.5
        )

    size = states * _ZOOM_PHONES
    firsts = range(0, max(1, len(segments) - size + 1), states)
    return min((segments[first : first + size] for first in firsts), key=imbalance)
