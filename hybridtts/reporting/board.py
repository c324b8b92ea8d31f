"""A TensorBoard log."""

import math
import re
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any
from uuid import uuid4

import numpy as np
import torch
from tensorboard.compat.proto.event_pb2 import Event
from tensorboard.compat.proto.summary_pb2 import Summary
from tensorboard.summary.writer.record_writer import RecordWriter

from hybridtts.errors import HybridTTSError
from hybridtts.runtime.files import atomic_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PREFIX = "events.out.tfevents."
_DPI, _LONGEST_NAME_BYTES = 200, 200
_QUOTES = "'\""
# Named so that the panel comes first in the alphabet, and then the other judges.
_SECTIONS = {"panel": "headline"} | dict.fromkeys(
    ("distill_mos", "dnsmos_pro", "ldnet", "similarity"), "judges"
)


class Board:
    """Writes events to a folder, which appears with the first of them."""

    def __init__(self, folder: Path) -> None:
        # TensorBoard reads a folder's files in the order of their names.
        self._file = folder / f"{_PREFIX}{time.time():.6f}.{uuid4().hex}"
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
        self._write([_scalar(tag, value) for value in values], first_step)

    def figure(self, tag: str, figure: "Figure", step: int = 0) -> None:
        from hybridtts.synthesis.display.plots import png  # loads Matplotlib

        width, height = (round(_DPI * side) for side in figure.get_size_inches())
        image = Summary.Image(
            width=width, height=height, colorspace=4, encoded_image_string=png(figure, _DPI)
        )
        self._write([Summary(value=[Summary.Value(tag=tag, image=image)])], step)

    def audio(self, tag: str, waveform: np.ndarray, sample_rate: int) -> None:
        from torch.utils.tensorboard.summary import audio

        self._write([audio(tag, torch.tensor(waveform).clamp(-1, 1), sample_rate)])

    def hyperparameters(self, parameters: dict[str, Any], metrics: dict[str, float]) -> None:
        """A row of the HParams table.

        TensorBoard takes its columns from the first job that declares any, or else from every job.
        So none is declared. It then opens on the first five scalars in the alphabet.
        """
        from torch.utils.tensorboard.summary import hparams

        cells = {
            k: v if isinstance(v, int | float | str) else str(v) for k, v in parameters.items()
        }
        finite = {
            f"{_SECTIONS.get(name, 'metrics')}/{name}": value
            for name, value in metrics.items()
            if math.isfinite(value)
        }
        _, start, end = hparams(cells, finite)
        for summary in (start, end, *map(_scalar, finite, finite.values())):
            self._write([summary])

    def _write(self, summaries: list[Summary], first_step: int = 0) -> None:
        """Each summary at a step of its own.

        `SummaryWriter` writes from a thread, where a full disk would give a traceback.
        """
        try:
            self._file.parent.mkdir(parents=True, exist_ok=True)
            with self._file.open("ab") as file:
                for step, summary in enumerate(summaries, first_step):
                    event = Event(wall_time=time.time(), step=step, summary=summary)
                    RecordWriter(file).write(event.SerializeToString())
        except OSError as error:
            raise HybridTTSError(f"{self._file}: cannot write: {error.strerror}") from error


def run_name(settings: Mapping[str, str]) -> str:
    """A folder's name, which TensorBoard shows as the run's. Its list wraps only at spaces.

    Example:
        >>> run_name({"generation.lambda0": "-3", "voice.path": "/voices/my own.voice"})
        'lambda0=-3 voice=my_own.voice'
    """
    ends, parts = [key.removesuffix(".path").rpartition(".")[2] for key in settings], []
    for end, (key, value) in zip(ends, settings.items(), strict=True):
        part = f"{end if ends.count(end) == 1 else key}={Path(value.strip(_QUOTES)).name}"
        parts.append(re.sub(r"[^\w.,=+()\[\]-]", "_", part))
    return " ".join(parts).encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")


def set_logs_aside(folder: Path) -> None:
    """Make each earlier log a run of its own, or TensorBoard would join its curves to the next."""
    for file in list(folder.glob(f"{_PREFIX}*")):
        with atomic_path(folder / "earlier" / file.name.removeprefix(_PREFIX) / file.name) as aside:
            file.replace(aside)


def _scalar(tag: str, value: float) -> Summary:
    return Summary(value=[Summary.Value(tag=tag, simple_value=value)])
