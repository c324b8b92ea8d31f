"""One picture of why some speech sounds as it does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hybridtts.errors import require_within
from hybridtts.synthesis.display import plots
from hybridtts.synthesis.display.model_alone import ModelAlone
from hybridtts.synthesis.export.timings import WordTiming
from hybridtts.synthesis.segments import Segment
from hybridtts.text import PAUSE
from hybridtts.vocoders import Features, Layout

# Inches. The axes are placed by hand, since a layout engine would double the time to draw.
_HEIGHT, _MARGIN, _DESCENT_WIDTH = 5.2, 0.65, 2.6
_EACH_SECOND, _NARROWEST, _WIDEST = 2.1, 7.8, 60.0
_NATURAL, _JOIN = plots.COLOURS[2], "#000000"


@dataclass(frozen=True)
class Picture:
    """The parts of a `Speech` that are drawn. Without `model_alone`, only what was heard is."""

    waveform: np.ndarray
    features: Features
    segments: Sequence[Segment]
    layout: Layout
    words: Sequence[WordTiming]
    model_alone: ModelAlone | None

    def whole(self, coefficient: int) -> Figure:
        figure = plots.blank(self._width + _DESCENT_WIDTH * bool(self.model_alone), _HEIGHT)
        self._draw_in_time(figure, coefficient)
        self._draw_descent(figure, self._width)
        return figure

    def in_time(self, coefficient: int) -> Figure:
        self._draw_in_time(figure := plots.blank(self._width, _HEIGHT), coefficient)
        return figure

    def descent(self) -> Figure:
        self._draw_descent(figure := plots.blank(_DESCENT_WIDTH, _HEIGHT), 0)
        return figure

    @property
    def _seconds(self) -> float:
        return len(self.waveform) / self.layout.sample_rate

    @property
    def _width(self) -> float:
        return min(max(_EACH_SECOND * self._seconds, _NARROWEST), _WIDEST)

    def _draw_in_time(self, figure: Figure, coefficient: int) -> None:
        require_within("the coefficient", coefficient, 1, self.features["spectrum"].shape[1])
        names, spectrogram, pitch, trajectory = panels = [
            plots.placed(figure, _MARGIN, bottom, self._width - _MARGIN - 0.1, height)
            for bottom, height in ((4.62, 0.55), (3.05, 1.5), (2.25, 0.7), (0.75, 1.4))
        ]
        times = torch.arange(len(self.features)) * self.layout.frame_shift_s
        plots.draw_spectrogram(spectrogram, self.waveform, self.layout.sample_rate)
        f0 = self.features.f0.where(self.features.voiced, math.nan)
        plots.draw_curves(pitch, times, {"F0": f0}, color="#333333")
        curves = {k: v["spectrum"][:, coefficient - 1] for k, v in self._versions().items()}
        plots.draw_curves(trajectory, times, curves)
        self._draw_names(names)
        handles = [*trajectory.get_lines(), *self._draw_sources(spectrogram, pitch, trajectory)]
        for axes in panels:
            axes.set_xlim(0, self._seconds)
        for axes in (spectrogram, pitch):
            axes.set_xticks([])
        pitch.set_ylabel("F0, Hz")
        trajectory.set(ylabel=f"coefficient {coefficient}", xlabel="seconds")
        corner = 0.5 / figure.get_figwidth(), -0.01
        look = {"bbox_to_anchor": corner, "ncols": 5, "frameon": False, "fontsize": 9}
        figure.legend(handles=handles, loc="lower left", **look)

    def _versions(self) -> dict[str, Features]:
        heard = "hybrid" if any(segment.natural for segment in self.segments) else "as heard"
        if self.model_alone is None:
            return {heard: self.features}
        model = self.model_alone
        alone = {"frame-wise": model.frame_wise, "segment-wise": model.segment_wise}
        ours = self.features["spectrum"]
        is_drawn = any(torch.allclose(x["spectrum"], ours, atol=1e-3) for x in alone.values())
        return alone if is_drawn else alone | {heard: self.features}

    def _draw_names(self, axes: Axes) -> None:
        axes.set_axis_off()
        axes.set_ylim(0, 1)
        for word in self.words:
            axes.plot([word.start + 0.006, word.end - 0.006], [0.5, 0.5], color="0.5", linewidth=1)
            axes.text((word.start + word.end) / 2, 0.6, plots.literal(word.text), ha="center")
        starts = [segment for segment in self.segments if segment.state == 0]
        edges = [*(self._time(segment.start) for segment in starts), self._seconds]
        axes.vlines(edges[1:-1], 0, 0.12, colors="0.7", linewidths=0.6)
        for segment, (start, end) in zip(starts, pairwise(edges), strict=True):
            if segment.phone != PAUSE:
                name = plots.literal(segment.phone)
                axes.text((start + end) / 2, 0.14, name, ha="center", size=8)

    def _draw_sources(self, spectrogram: Axes, *others: Axes) -> list[Patch | Line2D]:
        """Natural spans, and joins: wherever a stretch of one recording starts or ends."""
        runs = plots.natural_runs(self.segments)
        if not runs:
            return []
        spans = [(self._time(run[0].start), self._time(run[-1].end)) for run in runs]
        bars = [(start, end - start) for start, end in spans]
        inner = [self._time(item.start) for run in runs for item in run[1:] if not item.continues]
        joins = [*inner, *(edge for span in spans for edge in span)]
        for axes in others:
            across = axes.get_xaxis_transform()
            axes.broken_barh(bars, (0, 1), transform=across, color=_NATURAL, alpha=0.13, lw=0)
        across = spectrogram.get_xaxis_transform()
        spectrogram.broken_barh(bars, (1, 0.045), transform=across, color=_NATURAL, clip_on=False)
        spectrogram.vlines(joins, 1, 1.06, _JOIN, transform=across, clip_on=False, linewidths=0.8)
        spectrogram.vlines(joins, 0, 1, "white", transform=across, linewidths=0.5, alpha=0.55)
        join = Line2D([], [], color=_JOIN, marker="|", linestyle="", label="join")
        return [Patch(color=_NATURAL, alpha=0.45, label="natural"), join]

    def _draw_descent(self, figure: Figure, left: float) -> None:
        if self.model_alone is None:
            return
        norms, lambdas = self.model_alone.norms, self.model_alone.lambdas
        curves = {"norm, over its start": norms / norms[0].clamp(min=1e-12), "λ": lambdas}
        width = _DESCENT_WIDTH - _MARGIN - 0.15
        for bottom, (label, values) in zip((2.95, 0.75), curves.items(), strict=True):
            axes = plots.placed(figure, left + _MARGIN, bottom, width, 1.8)
            plots.draw_curves(axes, range(len(values)), {"segment-wise": values})
            axes.set(ylabel=label)
        figure.axes[-2].set_title("The descent", size=10)
        figure.axes[-1].set_xlabel("step")

    def _time(self, frame: int) -> float:
        return max(frame - 0.5, 0) * self.layout.frame_shift_s
