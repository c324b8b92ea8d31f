"""MP3, M4A, WebM, Opus and their like, decoded by PyAV: whole, or not at all."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np

from hybridtts.errors import HybridTTSError, require

# Left to itself, FFmpeg would follow a playlist to other files and to URLs.
_ONLY_THIS_FILE = {
    "format_whitelist": "mp3,aac,mov,matroska,ogg,flac,caf,asf,amr,wav",
    "protocol_whitelist": "none",
}
_BLOCK_FRAMES = 2**16
_KIND = attrgetter("format.name", "layout.name", "rate")
# A browser's clock wavers, and a stated length is rounded, by less than this.
_SLACK_S = 0.1
_MP3_TAGS, _MP3_OPENING_PACKETS = (b"ID3", b"TAG", b"APETAGEX", b"LYRICS"), 4


class CompressedSound:
    """A file's first audio stream. `seconds` is an estimate, from its packets."""

    coding = ""

    def __init__(self, path: Path, sample_rate: int | None = None) -> None:
        self._path = path
        with self._stream() as stream:
            self.sample_rate, self.channels = sample_rate or stream.rate, stream.channels
            require(bool(self.sample_rate and self.channels), f"{path}: holds no readable sound")
            self._format, ticks, opening = stream.container.format.name, 0, 0
            ends: dict[int, float] = {}
            for number, packet in enumerate(stream.container.demux()):
                if packet.pts is not None:
                    end = (packet.pts + (packet.duration or 0)) * float(packet.time_base)
                    ends[packet.stream.index] = max(end, ends.get(packet.stream.index, 0))
                if packet.stream.index == stream.index and packet.size:
                    ticks += packet.duration or 0
                    opening = (packet.pos or 0) if number <= _MP3_OPENING_PACKETS else opening
            # Matroska rounds each duration down, and chained Ogg streams each start at 0.
            span = ends.get(stream.index, 0) - (stream.start_time or 0) * stream.time_base
            self.seconds = float(max(ticks * stream.time_base, span))
            self._stated_s = self._stated_seconds(stream, opening, max(ends.values(), default=0))

    def blocks(self) -> Iterator[np.ndarray]:
        """(frames, channels) samples, to the end. A file that is not whole is refused."""
        import av

        with self._stream() as stream:
            wanted = "fltp", stream.layout.name, self.sample_rate, _BLOCK_FRAMES
            for _, frames in groupby(self._frames(stream), _KIND):
                converter = av.AudioResampler(*wanted)
                for frame in chain(frames, [None]):
                    yield from (part.to_ndarray().T for part in converter.resample(frame))

    def _stated_seconds(self, stream: Any, opening: int, last_s: float) -> float:
        """The length that the file claims, or 0."""
        if self._format == "mp3":
            # Where none is stated, FFmpeg guesses from the file's size, so it is shown few frames.
            with self._stream(opening) as start:
                return float((start.duration or 0) * start.time_base)
        if self._format in ("aac", "amr", "ogg"):
            return 0
        if self._format == "caf" and stream.codec_context.name.startswith("pcm"):
            return stream.frames / stream.rate
        if stream.duration:
            return float(stream.duration * stream.time_base)
        # Matroska states only where its longest stream ends.
        whole_s = (stream.container.duration or 0) / 1e6
        return whole_s if len(stream.container.streams) == 1 else whole_s - last_s + self.seconds

    def _frames(self, stream: Any) -> Iterator[Any]:
        """FFmpeg steps over damage, so packets, their times and their total are all checked."""
        import av

        is_mp3, damaged, past_tag = self._format == "mp3", False, False
        seconds, due = 0.0, None
        for packet in stream.container.demux(stream):
            try:
                frames, is_bad = packet.decode(), packet.is_corrupt
            except av.FFmpegError:
                frames, is_bad = [], True
            if is_mp3:
                # What lies between frames is a tag, as where two files were joined, or damage.
                # Before the first frame and after the last, it is padding.
                start = bytes(packet)
                is_bad = is_bad or start[:1] not in (b"\xff", b"")
                past_tag = is_bad and (past_tag or start.startswith(_MP3_TAGS))
                damaged = damaged or (is_bad and seconds > 0 and not past_tag)
                is_bad = damaged and bool(frames)
            require(not is_bad, f"{self._path}: is damaged or truncated, at {seconds:.1f} s")
            for frame in frames:
                time, length = None if is_mp3 else frame.time, frame.samples / frame.rate
                gap = 0 if time is None or due is None else time - due
                require(gap < _SLACK_S, f"{self._path}: is damaged: {gap:.1f} s are missing")
                seconds, due = seconds + length, None if time is None else time + length
                frame.pts = None
                yield frame
        # The stated length may count the codec's padding, as the packets do and the samples do not.
        slack = stream.codec_context.frame_size / stream.rate + 1e-3 if is_mp3 else _SLACK_S
        packets_fit = abs(self.seconds - self._stated_s) < (1e-3 if is_mp3 else slack)
        require(
            packets_fit or seconds > self._stated_s - slack,
            f"{self._path}: is damaged or truncated: {seconds:.2f} of its {self._stated_s:.2f} s "
            "are there",
        )

    @contextmanager
    def _stream(self, first_bytes: int | None = None) -> Iterator[Any]:
        import av  # slow to load

        try:
            with self._path.open("rb") as file:
                source = io.BytesIO(file.read(first_bytes)) if first_bytes else file
                kind = self._format if first_bytes else None
                with av.open(
                    source, "r", kind, container_options=_ONLY_THIS_FILE, metadata_errors="ignore"
                ) as container:
                    streams = [stream for stream in container.streams.audio if stream.codec_context]
                    require(bool(streams), f"{self._path}: holds no readable sound")
                    yield streams[0]
        except (av.FFmpegError, OSError) as error:
            cause = f"is not readable audio, or is truncated: {error.strerror}"
            raise HybridTTSError(f"{self._path}: {cause}") from error
