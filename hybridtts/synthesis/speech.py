"""Synthesised speech, with the trajectories and segments behind it."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor

from hybridtts.audio.writing import write_audio_stream
from hybridtts.errors import require_choice
from hybridtts.runtime.files import atomic_path
from hybridtts.synthesis.display.html import player, wav_url
from hybridtts.synthesis.display.model_alone import ModelAlone
from hybridtts.synthesis.export.exchange import write_features
from hybridtts.synthesis.export.timing_files import write_timings
from hybridtts.synthesis.export.timings import Timings, WordTiming
from hybridtts.synthesis.segments import Segment
from hybridtts.text import PAUSE
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hybridtts.synthesis.display.picture import Picture

EXPORT_FORMATS = ("sptk", "merlin", "world", "numpy")


@dataclass(frozen=True)
class Speech:
    """What a voice says. In a notebook it shows itself as a player.

    Attributes:
        waveform: mono float32 samples within ±1.
        features: the generated trajectories, which `layout` describes.
        words: when each written word and its phones are heard.
        marks: the name of each SSML mark, and its time in seconds.
    """

    waveform: np.ndarray
    features: Features
    segments: tuple[Segment, ...]
    layout: Layout
    words: tuple[WordTiming, ...] = ()
    marks: tuple[tuple[str, float], ...] = ()
    # For each sentence, what asks its voice for the rest of the picture. An edited copy has none.
    _model_alone: tuple[Callable[[], ModelAlone], ...] = field(
        default=(), init=False, compare=False, repr=False
    )

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_model_alone": ()}  # they hold the whole voice

    def __repr__(self) -> str:
        length = f"{self.seconds:.2f} s at {self.sample_rate} Hz"
        return f"<Speech: {length}, {len(self.segments)} segments>"

    def _repr_html_(self) -> str:
        return player(wav_url(self.waveform, self.sample_rate))

    def plot(self, coefficient: int = 1) -> "Figure":
        """The words, spectrogram, natural spans, joins and F0, and the descent beside them.

        Args:
            coefficient: of the spectrum, from 1. It is drawn as it was heard, and as frame-wise
                and segment-wise generation make it without natural segments.

        Example:
            >>> from hybridtts import Voice
            >>> len(Voice.load().say("Hello there.").plot(coefficient=3).axes)
            6
        """
        return picture_of(self).whole(coefficient)

    @property
    def sample_rate(self) -> int:
        return self.layout.sample_rate

    @property
    def seconds(self) -> float:
        return len(self.waveform) / self.sample_rate

    @property
    def model_share(self) -> float:
        """The hybridism ratio: the share of segments that the model generated."""
        return sum(not segment.natural for segment in self.segments) / len(self.segments)

    @property
    def discontinuity_rate(self) -> float:
        """The share of segments that start with a discontinuity."""
        return sum(segment.discontinuity for segment in self.segments) / len(self.segments)

    @property
    def pinned(self) -> Tensor:
        """(T,) bool, the frames of natural segments."""
        return self._by_frame([segment.natural for segment in self.segments])

    @property
    def speech(self) -> Tensor:
        """(T,) bool, false in pauses."""
        return self._by_frame([segment.phone != PAUSE for segment in self.segments])

    def _by_frame(self, flags: list[bool]) -> Tensor:
        durations = torch.tensor([segment.end - segment.start for segment in self.segments])
        return torch.tensor(flags).repeat_interleave(durations)

    def save(self, path: str | os.PathLike[str], *, sample_rate: int | None = None) -> None:
        """Write audio in the format that the suffix names, resampled if a rate is given."""
        write_audio_stream(path, [self.waveform], self.sample_rate, output_rate=sample_rate)

    def save_timings(self, path: str | os.PathLike[str], *, cues: str = "word") -> None:
        """Write `.json`, `.srt`, `.vtt` or `.TextGrid`.

        Args:
            cues: what one subtitle holds: a `sentence`, a `word` or a `phone`.
        """
        write_timings(Path(path), Timings([*self.words], [*self.marks], self.seconds), cues)

    def export(self, path: str | os.PathLike[str], file_format: str) -> None:
        """Write the features beside `path`, as `numpy`, `sptk`, `merlin` or `world`."""
        require_choice("the export format", file_format, EXPORT_FORMATS)
        path, features = Path(path), self.features
        if file_format != "numpy":
            write_features(path, features, self.layout, file_format)
            return
        arrays: dict[str, Any] = {name: rows.numpy() for name, rows in features.streams.items()}
        arrays |= {"voiced": features.voiced.numpy(), "pinned": self.pinned.numpy()}
        arrays |= {"sample_rate": self.sample_rate, "frame_shift_ms": self.layout.frame_shift_ms}
        arrays |= {"warping": self.layout.warping}
        with atomic_path(path.with_suffix(".npz")) as scratch, scratch.open("wb") as file:
            np.savez(file, **arrays)

    @classmethod
    def join(cls, parts: Sequence["Speech"]) -> "Speech":
        """One after another."""
        if len(parts) == 1:
            return parts[0]
        segments, timings = list[Segment](), Timings()
        for part in parts:
            timings.add(part.words, part.marks, part.seconds)
            at = segments[-1].end if segments else 0
            segments += [replace(s, start=s.start + at, end=s.end + at) for s in part.segments]
        features = Features.join([part.features for part in parts])
        waveform = np.concatenate([part.waveform for part in parts])
        timed = tuple(timings.words), tuple(timings.marks)
        joined = cls(waveform, features, tuple(segments), parts[0].layout, *timed)
        each = [part._model_alone for part in parts]
        return with_model_alone(joined, *chain(*each)) if all(each) else joined


def with_model_alone(speech: Speech, *sentences: Callable[[], ModelAlone]) -> Speech:
    object.__setattr__(speech, "_model_alone", sentences)
    return speech


def picture_of(speech: Speech) -> "Picture":
    from hybridtts.synthesis.display.picture import Picture  # loads Matplotlib

    parts = [work_out() for work_out in speech._model_alone]
    model_alone = ModelAlone.join(parts) if parts else None
    heard = speech.waveform, speech.features, speech.segments, speech.layout, speech.words
    return Picture(*heard, model_alone)
