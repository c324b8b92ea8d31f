"""A TensorBoard log."""

import math
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from tensorboard.compat.proto.summary_pb2 import Summary

from hybridtts.reporting.events import EventFile

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Board:
    """Writes events to a folder, which appears with the first of them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._passes = 0
        self._written: dict[str, int] = {}

    def training(self, stage: str, history: list[float]) -> None:
        """Log the new part of a training stage's `history`. Baum-Welch's stages share a curve."""
        if stage == "monophones" or stage.startswith("round_"):
            self.curve("training/log_likelihood", history, first_step=self._passes)
            self._passes += len(history)
        else:
            name = "flat_start_log_likelihood" if stage == "flat_start" else stage
            written, self._written[name] = self._written.get(name, 0), len(history)
            self.curve(f"training/{name}", history[written:], first_step=written)

    def curve(self, tag: str, values: list[float], first_step: int = 0) -> None:
        self._events.write((_scalar(tag, value) for value in values), first_step)

    def figure(self, tag: str, figure: "Figure") -> None:
        from hybridtts.synthesis.display.plots import png  # loads Matplotlib

        # Margins in inches. Working them out would take longer than the drawing does.
        wide, high = figure.get_size_inches()
        figure.set_layout_engine(None)
        figure.subplots_adjust(
            0.85 / wide, 0.9 / high, 1 - 0.2 / wide, 1 - 0.35 / high, hspace=0.25
        )
        for axes in figure.axes:
            axes.yaxis.set_label_coords(-0.6 / (wide * axes.get_position().width), 0.5)
        width, height = figure.canvas.get_width_height()
        image = Summary.Image(
            width=width, height=height, colorspace=4, encoded_image_string=png(figure)
        )
        self._events.write([Summary(value=[Summary.Value(tag=tag, image=image)])])

    def audio(self, tag: str, waveform: np.ndarray, sample_rate: int) -> None:
        from torch.utils.tensorboard.summary import audio

        self._events.write([audio(tag, torch.tensor(waveform).clamp(-1, 1), sample_rate)])

    def hyperparameters(self, parameters: dict[str, Any], metrics: dict[str, float]) -> None:
        """A row of the HParams table.

        TensorBoard takes its columns from the first job that declares any, or else from every job.
        So none is declared. The row is a run of its own, or each curve would be a column too.
        """
        from torch.utils.tensorboard.summary import hparams

        cells = {
            k: v if isinstance(v, int | float | str) else str(v) for k, v in parameters.items()
        }
        finite = {f"metrics/{k}": value for k, value in metrics.items() if math.isfinite(value)}
        _, start, end = hparams(cells, finite)
        row, scalars = EventFile(self._folder / "hparams"), map(_scalar, finite, finite.values())
        for summary in (start, end):
            row.write([summary])
        for summary in scalars:
            row.write([summary])
            self._events.write([summary])

    @cached_property
    def _events(self) -> EventFile:
        return EventFile(self._folder)


def _scalar(tag: str, value: float) -> Summary:
    return Summary(value=[Summary.Value(tag=tag, simple_value=value)])
