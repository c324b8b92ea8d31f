"""Where `hybridtts say` puts its speech: audio files or a pipe, with timings and features."""

import argparse
import filecmp
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from hybridtts.audio.rates import check_rate
from hybridtts.audio.writing import output_format, pipe_audio, write_audio_stream
from hybridtts.errors import HybridTTSError, is_closed_pipe, require
from hybridtts.runtime.files import STANDARD_STREAM, check_writable, spare_inputs, write_bytes
from hybridtts.synthesis.export.timing_files import SUFFIXES, timing_format, write_timings
from hybridtts.synthesis.export.timings import Timings
from hybridtts.synthesis.speech import Speech

_ADVICE = "choose another folder, or delete that run's files"


@dataclass(frozen=True)
class Output:
    arguments: argparse.Namespace
    voice_rate: int
    scratch: Path | None = None

    @property
    def is_pipe(self) -> bool:
        return self.arguments.output == STANDARD_STREAM

    @contextmanager
    def opened(self, paths: list[Path]) -> Iterator["Output"]:
        """An output that adds to a used folder only if what is there is the same speech."""
        folder, own = self.arguments.output, set(paths)
        self._check([folder] if self.is_pipe else paths)
        is_folder = not self.is_pipe and folder not in own
        pattern = "*.wav" if self.arguments.file is None else "[0-9]" * 4 + "*.wav"
        earlier = sorted(folder.glob(pattern)) if is_folder else []
        for file in earlier:
            require(file in own, f"{file}: is left from another run; {_ADVICE}")
        if not earlier:
            yield self
            return
        with TemporaryDirectory() as scratch:
            yield replace(self, scratch=Path(scratch))
            for file in Path(scratch).iterdir():
                write_bytes(folder / file.name, file.read_bytes())

    def _check(self, paths: list[Path]) -> None:
        """Refuse now what could not be written."""
        given = self.arguments
        if given.sample_rate is not None:
            check_rate(given.sample_rate, given.output)
        require(self.is_pipe or not given.raw, "--raw is for -o -; for a file, use the suffix .pcm")
        are_formats = all(name.lower() in SUFFIXES for name in given.timings)
        cure = "a format's name, as in --timings json, to go beside each"
        require(are_formats or len(paths) == 1, f"with several audio files, --timings takes {cure}")
        if self.is_pipe:
            require(not sys.stdout.isatty(), "-o - writes audio, so send it to a program or a file")
            require(not given.export, "--export writes beside the audio file, and -o - has none")
            names_files = not any(name.lower() in SUFFIXES for name in given.timings)
            require(names_files, "with -o -, --timings takes a file's name, such as words.json")
        outputs = [file for path in paths for file in (path, *self._timing_files(path))]
        files = outputs[1:] if self.is_pipe else outputs
        inputs = [given.voice, given.file, given.labels, given.like]
        inputs += given.labels.glob("*.wav") if given.labels else []  # the labelled recordings
        spare_inputs(files, filter(None, inputs))
        output_format(paths[0])
        for file in self._timing_files(paths[0]):
            timing_format(file)
        for file in files[: 1 + len(given.timings)]:
            check_writable(file)

    def write(self, path: Path, sentences: Iterable[Speech]) -> Counter[str]:
        """Returns the counts of the samples, and of the segments of each kind."""
        given, timings, kept, tally = self.arguments, Timings(), [], Counter[str]()
        final, path = path, self.scratch / path.name if self.scratch else path

        def waveforms() -> Iterator[np.ndarray]:
            for speech in sentences:
                tally.update(
                    samples=len(speech.waveform),
                    segments=len(speech.segments),
                    model_segments=sum(not segment.natural for segment in speech.segments),
                    discontinuities=sum(segment.discontinuity for segment in speech.segments),
                )
                if given.timings:
                    timings.add(speech.words, speech.marks, speech.seconds)
                kept.extend([speech] if given.export else [])
                yield speech.waveform

        if self.is_pipe:
            self._pipe(waveforms())
        else:
            write_audio_stream(path, waveforms(), self.voice_rate, output_rate=given.sample_rate)
        if self.scratch and final.exists():
            is_same = filecmp.cmp(final, path, shallow=False)
            require(is_same, f"{final}: holds other speech, from another run; {_ADVICE}")
        for file in self._timing_files(path):
            write_timings(file, timings, given.cues)
        if given.export:
            Speech.join(kept).export(path, given.export)
        return tally

    def _pipe(self, waveforms: Iterable[np.ndarray]) -> None:
        rate = self.arguments.sample_rate or self.voice_rate
        try:
            pipe_audio(sys.stdout.buffer, waveforms, self.voice_rate, rate, self.arguments.raw)
        except OSError as error:
            if is_closed_pipe(error):
                raise
            raise HybridTTSError(f"standard output: cannot write: {error.strerror}") from error

    def _timing_files(self, audio: Path) -> list[Path]:
        return [
            audio.with_suffix(SUFFIXES[name.lower()]) if name.lower() in SUFFIXES else Path(name)
            for name in self.arguments.timings
        ]
