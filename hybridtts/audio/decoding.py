"""Opening a sound file: libsndfile reads PCM, FLAC and Vorbis, and PyAV the rest."""

import os
import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import soundfile

from hybridtts.audio.compressed import CompressedSound
from hybridtts.audio.finding import HEADERLESS_SUFFIXES, has_signature
from hybridtts.audio.ogg import whole_streams
from hybridtts.errors import HybridTTSError, require
from hybridtts.runtime.files import reading, spooled

# libsndfile shortens a cut file's length to what is there, so the stated size is read here.
_SIZE_FIELDS = {
    **{b"RIFF": "<4xI", b"RIFX": ">4xI", b"RF64": "<20xQ", b"riff": "<16xQ"},
    **{b"FORM": ">4xI", b".snd": ">8xI"},
}
_HEADER_BYTES, _BLOCK_SAMPLES = 1024, 2**19
# Some writers count the header twice. One that cannot seek leaves a size of about 2 GB or more.
_MISCOUNTED_BYTES, _UNKNOWN_SIZE = 128, 0x7F000000
_UNKNOWN_FRAMES = 2**62


class SequentialFile(soundfile.SoundFile):
    """soundfile seeks after every read, at which an MP3's decoder loses the frames that follow."""

    def seekable(self) -> bool:
        return False

    def to_end(self) -> Iterator[np.ndarray]:
        """(frames, channels) blocks."""
        size = min(self.frames, _BLOCK_SAMPLES // self.channels)
        while len(block := self.read(size, always_2d=True)):
            yield block


class PlainSound:
    """A file that libsndfile reads, and whose length it knows."""

    def __init__(self, path: Path, file: SequentialFile) -> None:
        self._path, self._file = path, file
        self.sample_rate, self.channels, self.coding = file.samplerate, file.channels, file.subtype
        self.seconds = file.frames / file.samplerate

    def blocks(self) -> Iterator[np.ndarray]:
        """(frames, channels) samples, to the end. A file that is not whole is refused."""
        stated, present, frames = self._stated_bytes(), self._path.stat().st_size, 0
        require(
            stated >= _UNKNOWN_SIZE or present >= stated - _MISCOUNTED_BYTES,
            f"{self._path}: is truncated: {present} of its {stated} bytes are there",
        )
        try:
            for block in self._file.to_end():
                frames += len(block)
                yield block
        except soundfile.LibsndfileError as error:
            cause = _cause(error)
            raise HybridTTSError(f"{self._path}: is damaged or truncated: {cause}") from error
        require(
            frames >= self._file.frames,
            f"{self._path}: is damaged or truncated: {frames / self.sample_rate:.2f} of its "
            f"{self.seconds:.2f} s are there",
        )

    def tags(self) -> dict[str, str]:
        """Its title, comment and the like, by soundfile's names."""
        return dict(self._file.copy_metadata())

    def _stated_bytes(self) -> int:
        with self._path.open("rb") as raw:
            header = raw.read(_HEADER_BYTES).ljust(_HEADER_BYTES)
        if self._file.format == "NIST":
            fields = dict(re.findall(rb"(sample_count|sample_n_bytes) -\w+ (\d+)", header))
            width = int(fields.get(b"sample_n_bytes", 2)) * self.channels
            return _HEADER_BYTES + int(fields.get(b"sample_count", 0)) * width
        field = _SIZE_FIELDS.get(header[:4])
        return struct.unpack_from(field, header)[0] if field else 0


@contextmanager
def opened(name: str | os.PathLike[str]) -> Iterator[PlainSound | CompressedSound]:
    with spooled(Path(name)) as path, ExitStack() as stack:
        with reading(path):
            require(not path.is_dir(), f"{path}: is a folder, where an audio file is needed")
            require(path.is_file(), f"{path}: no such file")
            # libsndfile would not say why a file cannot be opened.
            with path.open("rb") as raw:
                require(bool(start := raw.read(4)), f"{path}: is empty")
            is_chained = start == b"OggS" and whole_streams(path) > 1
        suffix, file = path.suffix.lower(), None
        is_bare = suffix in HEADERLESS_SUFFIXES and not has_signature(path)
        require(not is_bare, f"{path}: has no header; convert it to WAV")
        if suffix != ".mp3" or start in _SIZE_FIELDS:  # libsndfile prints complaints about MP3s
            try:
                file = stack.enter_context(SequentialFile(native_name(path)))
            except soundfile.LibsndfileError as error:
                cause = f"is not readable audio, or is truncated: {_cause(error)}"
                require(start not in _SIZE_FIELDS, f"{path}: {cause}")
        if file is None or file.frames >= _UNKNOWN_FRAMES or is_chained:
            yield CompressedSound(path)
        elif file.format == "CAF" or file.subtype.startswith(("MPEG", "OPUS")):
            yield CompressedSound(path, file.samplerate)  # FFmpeg gives all Opus 48 kHz
        else:  # Vorbis too, since FFmpeg loses the end of a short file
            yield PlainSound(path, file)


def native_name(path: str | os.PathLike[str]) -> str | bytes:
    """A path as soundfile needs it: it cannot itself encode a name that is not valid UTF-8."""
    return os.fsencode(path) if os.name == "posix" else os.fspath(path)


def _cause(error: soundfile.LibsndfileError) -> str:
    return str(error.error_string).removeprefix("Error : ").rstrip(".")
