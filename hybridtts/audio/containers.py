"""What phones and browsers record: M4A, WebM, AAC and their like, told by content and decoded."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from hybridtts.errors import HybridTTSError, require

# FFmpeg is told which reader to use. Left to guess, it would follow a playlist to other files.
_READERS = {
    b"\x1a\x45\xdf\xa3": "matroska",
    b"OggS": "ogg",
    b"caff": "caf",
    b"#!AMR": "amr",
    b"\x30\x26\xb2\x75": "asf",
    b"fLaC": "flac",
}
_OTHER_AUDIO = (b"ID3", b".snd", b"NIST_1A", b"riff\x2e\x91")
_PICTURE_BRANDS = (b"heic", b"heix", b"mif1", b"avif")
_HEAD_BYTES, _ID3_HEADER, _MP3_TAIL_BYTES = 64, 10, 4096


def looks_like_audio(path: Path) -> bool:
    """By its first bytes, whatever its name."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(_HEAD_BYTES)
            is_chunked = head[8:12] in (b"WAVE", b"AIFF", b"AIFC")
            return is_chunked or _is_mp4(head) or head.startswith((*_READERS, *_OTHER_AUDIO))
    return False


def reader_for(path: Path) -> tuple[str | None, bool]:
    """FFmpeg's name for a file's format, and whether libsndfile would not read all of it."""
    with path.open("rb") as file:
        head, start = file.read(_HEAD_BYTES), 0
        if head.startswith(b"ID3") and len(head) > _ID3_HEADER:
            start = _ID3_HEADER + sum(byte << 7 * n for n, byte in enumerate(head[9:5:-1]))
            file.seek(start)
            head = file.read(_HEAD_BYTES)
    if _is_mp4(head):
        return "mov", True
    if len(head) > 1 and head[0] == 0xFF and head[1] >= 0xE0:
        is_aac = head[1] & 0xF6 == 0xF0
        return ("aac", True) if is_aac else ("mp3", not _says_its_length(head, path, start))
    return next((name for magic, name in _READERS.items() if head.startswith(magic)), None), False


def _is_mp4(head: bytes) -> bool:
    return head[4:8] == b"ftyp" and head[8:12] not in _PICTURE_BRANDS


def _says_its_length(frame: bytes, path: Path, start: int) -> bool:
    """Whether an MP3's Xing header counts all of its bytes, as that of two joined does not."""
    at = max(frame.find(b"Xing"), frame.find(b"Info"))
    has_counts = 0 < at <= len(frame) - 16 and frame[at + 7] & 3 == 3
    counted = int.from_bytes(frame[at + 12 : at + 16], "big")
    return has_counts and counted >= path.stat().st_size - start - _MP3_TAIL_BYTES


class Decoder:
    """A file's first audio stream, with as much of `soundfile.SoundFile` as reading needs."""

    format = subtype = extra_info = ""

    def __init__(self, path: Path, reader: str) -> None:
        self._path, self._reader = path, reader
        with self._stream() as (container, stream):
            self.samplerate, self.channels = stream.rate, stream.channels
            require(bool(self.samplerate and self.channels), f"{path}: holds no readable sound")
            # A recorder that cannot seek leaves no length, so the packets are counted.
            ticks = sum(packet.duration or 0 for packet in container.demux(stream))
            if reader in ("mov", "asf"):
                ticks = stream.duration or ticks
            self.frames = round(ticks * stream.time_base * self.samplerate)
        self._blocks, self._rest = self._decoded(), np.zeros((0, self.channels), np.float32)

    def read(self, frames: int, dtype: str, always_2d: bool = True) -> np.ndarray:
        """The next (frames, channels) samples, or as many as are left."""
        blocks, count = [self._rest], len(self._rest)
        while count < frames and (block := next(self._blocks, None)) is not None:
            blocks.append(block)
            count += len(block)
        wanted, self._rest = np.split(np.concatenate(blocks), [frames])
        return wanted.astype(dtype)

    def close(self) -> None:
        self._blocks.close()

    def _decoded(self) -> Any:
        import av

        with self._stream() as (container, stream):
            layout, converters = stream.layout.name, dict[object, Any]()
            for packet in container.demux(stream):
                try:
                    frames = packet.decode()
                except av.InvalidDataError:  # such as the tag between two MP3s that were joined
                    continue
                for frame in frames:
                    kind = frame.format.name, frame.layout.name, frame.rate
                    if kind not in converters:
                        converters[kind] = av.AudioResampler("fltp", layout, self.samplerate)
                    yield from (part.to_ndarray().T for part in converters[kind].resample(frame))

    @contextmanager
    def _stream(self) -> Iterator[tuple[Any, Any]]:
        import av  # slow to load

        try:
            with (
                self._path.open("rb") as file,
                av.open(file, "r", self._reader, metadata_errors="ignore") as container,
            ):
                streams = [stream for stream in container.streams.audio if stream.codec_context]
                require(bool(streams), f"{self._path}: holds no readable sound")
                yield container, streams[0]
        except av.FFmpegError as error:
            cause = f"is not readable audio, or is truncated: {error.strerror}"
            raise HybridTTSError(f"{self._path}: {cause}") from error
