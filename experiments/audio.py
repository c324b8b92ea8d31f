"""The speech behind a figure's scores, kept for listeners or for a recogniser that comes later."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from experiments.scores import Measured
from experiments.texts import read_text
from hybridtts import HybridTTSError
from hybridtts.corpus import read_audio, write_audio
from hybridtts.evaluation import each_judged_by

_TEXT = "text.txt"


class Heard(Measured):
    """One system's rows, which still know their audio."""

    def __init__(
        self, rows: Measured, waveforms: list[np.ndarray], rate: int, texts: Sequence[str]
    ) -> None:
        super().__init__(rows)
        self.waveforms, self.rate, self.texts = waveforms, rate, texts


def system_folder(audio: Path, figure: str, system: str) -> Path:
    return audio / figure / re.sub(r"[^\w.=-]+", "_", system)


def keep_audio(folder: Path, heard: Heard) -> None:
    """A FLAC file for each row, and their text, as `hybridtts score` reads them."""
    for earlier in folder.glob("[0-9][0-9][0-9][0-9].flac"):
        earlier.unlink()
    folder.mkdir(parents=True, exist_ok=True)
    for number, waveform in enumerate(heard.waveforms, 1):
        write_audio(folder / f"{number:04d}.flac", waveform, heard.rate)
    (folder / _TEXT).write_text("".join(f"{text}\n" for text in heard.texts), encoding="utf-8")


def add_word_errors(folder: Path, rows: Measured, recognisers: Sequence[str]) -> None:
    """To the rows whose audio was kept in `folder` with its text."""
    texts = read_text(folder / _TEXT).splitlines() if (folder / _TEXT).is_file() else []
    if not texts:
        return
    if len(texts) != len(rows):
        raise HybridTTSError(f"{folder}: has {len(texts)} sentences, and {len(rows)} were scored")
    audio = [read_audio(folder / f"{n + 1:04d}.flac") for n in range(len(rows))]
    waveforms, rate = [item.samples for item in audio], audio[0].sample_rate
    for row, errors in zip(rows, each_judged_by(recognisers, waveforms, rate, texts), strict=True):
        row |= errors
