"""The thesis's voice and systems, and one test utterance made by each."""

from dataclasses import dataclass, replace

import torch

from experiments.drawing import as_rows
from experiments.registry import Result
from experiments.study import Study, paper, timed_plans
from hybridtts.alignment import Reference
from hybridtts.generation import DescentTrace
from hybridtts.reporting import draw_curves, draw_segments, legend_below, panels
from hybridtts.selection import Statistical
from hybridtts.vocoders import Features
from hybridtts.voice import Generator, Mlpg, Segment, Synthesis, Voice

_THESIS = paper("tiomkin")
RECIPE, HYBRID = _THESIS.recipe, _THESIS.synthesis
UNITS = paper("tiomkin", "selection=units").synthesis
SEGMENT_WISE = replace(HYBRID, selection=Statistical())
FRAME_WISE = replace(SEGMENT_WISE, generation=Mlpg())
_PLOTTED = 7  # the thesis follows the eighth coefficient
_ZOOM_PHONES = 6


def statistical(generation: Generator) -> Synthesis:
    return replace(SEGMENT_WISE, generation=generation)


@dataclass(frozen=True)
class Specimen:
    """Test recordings, to be generated with their natural durations."""

    voice: Voice
    references: list[Reference]

    @classmethod
    def of(cls, study: Study, count: int | None = 1) -> "Specimen":
        count = 1 if study.quick else count
        return cls(study.voice(RECIPE), study.held_out(RECIPE).references[:count])

    @property
    def natural(self) -> list[Features]:
        return [item.features for item in self.references]

    def generate(self, settings: Synthesis) -> list[Features]:
        return self.voice.generate(timed_plans(self.voice, self.references, settings))

    def trace(self, settings: Synthesis, index: int = 0) -> DescentTrace:
        trace = DescentTrace()
        self.voice.generate(timed_plans(self.voice, [self.references[index]], settings), trace)
        return trace

    def segments(self, settings: Synthesis) -> tuple[Segment, ...]:
        return self.voice.speak(timed_plans(self.voice, self.references[:1], settings))[0].segments

    def trajectories(
        self,
        systems: dict[str, Synthesis],
        whole: bool = True,
        zoom: bool = True,
        means: bool = False,
    ) -> Result:
        """The first utterance's c8 under each system, with the last system's pinned spans."""
        first, shift = self.references[0], self.voice.layout.frame_shift_s
        curves = {"natural": first.features["spectrum"][:, _PLOTTED]}
        curves |= {
            name: self.generate(s)[0]["spectrum"][:, _PLOTTED] for name, s in systems.items()
        }
        if means:
            scale = self.voice.dimensions.scales["spectrum"]
            state_means = scale.restore(first.states.static_mean("spectrum"))[:, _PLOTTED]
            curves["state means"] = state_means.repeat_interleave(first.durations)
        segments, states = self.segments(list(systems.values())[-1]), first.states.states_per_phone
        views = [segments[states:-states]] * whole + [
            segments[states : states * (1 + _ZOOM_PHONES)]
        ] * zoom
        plot, axes = panels(len(views), size=(9, 0.6 + 2.5 * len(views)))
        times = torch.arange(len(first.features)) * shift
        for panel, view in zip(axes, views, strict=True):
            span = slice(view[0].start, view[-1].end)
            draw_curves(panel, times[span], {name: c[span] for name, c in curves.items()})
            draw_segments(panel, view, shift)
            panel.set(ylabel="c8, less the level")
        axes[-1].set_xlabel("seconds")
        legend_below(plot, axes[0])
        pinned = [float(item.natural) for item in segments for _ in range(item.start, item.end)]
        return Result(plot, as_rows({"seconds": times, **curves, "pinned": pinned}))
