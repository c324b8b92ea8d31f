"""A TensorBoard log."""

import io
import math
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

from hybridtts.runtime.files import check_writable

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from torch.utils.tensorboard import SummaryWriter


class Board:
    """Writes events to a folder, which appears with the first of them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._passes = 0
        self._written: dict[str, int] = {}

    def __enter__(self) -> "Board":
        return self

    def __exit__(self, *_: object) -> None:
        if "_writer" in vars(self):
            self._writer.close()

    def training(self, stage: str, history: list[float]) -> None:
        """Log the new part of a training stage's `history`. Baum-Welch's stages share a curve."""
        if stage == "monophones" or stage.startswith("round_"):
            self.curve("training/log_likelihood", history, first_step=self._passes)
            self._passes += len(history)
        else:
            name = "flat_start_log_likelihood" if stage == "flat_start" else stage
            written, self._written[name] = self._written.get(name, 0), len(history)
            self.curve(f"training/{name}", history[written:], first_step=written)
        self._writer.flush()

    def curve(self, tag: str, values: list[float], first_step: int = 0) -> None:
        for step, value in enumerate(values, first_step):
            self._writer.add_scalar(tag, value, step)

    def figure(self, tag: str, figure: "Figure") -> None:
        pixels = io.BytesIO()
        # Margins in inches. Working them out would take longer than the drawing does.
        wide, high = figure.get_size_inches()
        figure.set_layout_engine(None)
        figure.subplots_adjust(
            0.85 / wide, 0.9 / high, 1 - 0.2 / wide, 1 - 0.35 / high, hspace=0.25
        )
        figure.savefig(pixels, format="rgba")
        width, height = figure.canvas.get_width_height()
        image = np.frombuffer(pixels.getvalue(), np.uint8).reshape(height, width, 4)
        self._writer.add_image(tag, image[..., :3].copy(), dataformats="HWC")

    def audio(self, tag: str, waveform: np.ndarray, sample_rate: int) -> None:
        self._writer.add_audio(tag, torch.tensor(waveform).clamp(-1, 1), sample_rate=sample_rate)

    def hyperparameters(self, parameters: dict[str, Any], metrics: dict[str, float]) -> None:
        """A row of the HParams table.

        TensorBoard takes its columns from the first job that declares any, or else from every job.
        So none is declared. The row is a run of its own, or each curve would be a column too.
        """
        from torch.utils.tensorboard import SummaryWriter
        from torch.utils.tensorboard.summary import hparams

        cells = {
            k: v if isinstance(v, int | float | str) else str(v) for k, v in parameters.items()
        }
        finite = {f"metrics/{k}": value for k, value in metrics.items() if math.isfinite(value)}
        _, start, end = hparams(cells, finite)
        with SummaryWriter(str(self._folder / "hparams")) as row:
            for summary in (start, end):
                row._get_file_writer().add_summary(summary)
            for writer, (tag, value) in product((self._writer, row), finite.items()):
                writer.add_scalar(tag, value, 0)

    @cached_property
    def _writer(self) -> "SummaryWriter":
        from torch.utils.tensorboard import SummaryWriter  # slow to import

        check_writable(self._folder / "probe")
        return SummaryWriter(str(self._folder))
