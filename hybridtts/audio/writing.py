"""Writing audio to files and pipes."""

import io
import os
import wave
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from hybridtts.audio.decoding import SequentialFile, native_name
from hybridtts.audio.rates import check_rate, resampled
from hybridtts.errors import HybridTTSError, require
from hybridtts.runtime.files import atomic_path, write_bytes

# Each suffix's container and coding. A name with no suffix, such as a device's, gets WAV.
_FORMATS = {
    **dict.fromkeys((".wav", ".wave", ""), ("WAV", "PCM_16")),
    ".flac": ("FLAC", "PCM_16"),
    **dict.fromkeys((".ogg", ".oga"), ("OGG", "VORBIS")),
    ".opus": ("OGG", "OPUS"),
    ".mp3": ("MP3", "MPEG_LAYER_III"),
    **dict.fromkeys((".aiff", ".aif"), ("AIFF", "PCM_16")),
    ".w64": ("W64", "PCM_16"),
    **dict.fromkeys((".pcm", ".raw"), ("RAW", "PCM_16")),
    **dict.fromkeys((".ulaw", ".ul"), ("RAW", "ULAW")),
    **dict.fromkeys((".alaw", ".al"), ("RAW", "ALAW")),
}
_ENCODED = ("FLAC", "OGG", "MP3")
_TELEPHONE_RATE = 8000
_SYSTEM_ERROR = 2
_HIGHEST_SAMPLE = 0.99
# libsndfile's Vorbis encoder overflows the stack on long blocks.
_WRITE_BLOCK = 2**15
# What SoX and eSpeak put in the header of a WAV whose end is not yet known.
_UNKNOWN_BYTES = 0x7FFFF000


def write_audio(path: str | os.PathLike[str], samples: ArrayLike, sample_rate: int) -> None:
    """Write mono audio atomically, in the format of the suffix: by default, 16-bit WAV."""
    write_audio_stream(path, [samples], sample_rate)


def write_audio_stream(
    path: str | os.PathLike[str],
    pieces: Iterable[ArrayLike],
    sample_rate: int,
    *,
    output_rate: int | None = None,
) -> None:
    """Write consecutive pieces of mono audio to one file, with only one in memory at a time.

    Args:
        output_rate: resample each piece to this. `.ulaw` and `.alaw` have no header, so they are
            at the telephone's 8 kHz unless this says otherwise.
    """
    container, coding = output_format(Path(path))
    if output_rate is None:
        output_rate = _TELEPHONE_RATE if coding in ("ULAW", "ALAW") else sample_rate
    else:
        check_rate(output_rate, path)
    order = "LITTLE" if container == "RAW" else "FILE"
    with atomic_path(Path(path)) as scratch:
        # libsndfile would not say why a file cannot be made.
        scratch.touch()
        blocks = _blocks(pieces, sample_rate, output_rate, path)
        name, frames = native_name(scratch), 0
        try:
            with soundfile.SoundFile(name, "w", output_rate, 1, coding, order, container) as file:
                for block in blocks:
                    file.write(block)
                    frames += len(block)
            # libsndfile reports no failure to write what an encoder holds back until the end.
            if frames and container in _ENCODED:
                _check_room(scratch, 1)
                with SequentialFile(name) as written:
                    is_whole = sum(map(len, written.to_end())) >= frames
                require(is_whole, f"{path}: cannot write: the disk may be full")
        except soundfile.LibsndfileError as error:
            _check_room(scratch, _WRITE_BLOCK)
            cause = "the disk may be full" if error.code == _SYSTEM_ERROR else error.error_string
            raise HybridTTSError(f"{path}: cannot write: {cause}") from error


def pipe_audio(
    pipe: BinaryIO, pieces: Iterable[ArrayLike], sample_rate: int, output_rate: int, raw: bool
) -> None:
    """Send each piece as soon as it comes: as a WAV, or as `raw` little-endian 16-bit samples."""
    sent = 0
    for block in _blocks(pieces, sample_rate, output_rate, "standard output"):
        header = b"" if raw or sent else _wav_header(output_rate, _UNKNOWN_BYTES)
        pipe.write(header + (block * 32767).round().astype("<i2").tobytes())
        pipe.flush()
        sent += 2 * len(block)
    header = _wav_header(output_rate, min(sent, _UNKNOWN_BYTES))
    if not raw and _is_rewritable(pipe, len(header) + sent):
        pipe.seek(0)
        pipe.write(header)
        pipe.seek(0, os.SEEK_END)


def output_format(path: Path) -> tuple[str, str]:
    """libsndfile's names for the container and the coding. An unknown suffix is refused."""
    suffix = path.suffix.lower() if any(map(str.isalpha, path.suffix)) else ""
    known = ", ".join(filter(None, _FORMATS))
    require(suffix in _FORMATS, f"{path}: cannot write {suffix}; use {known}")
    return _FORMATS[suffix]


def limit_peak(waveform: np.ndarray) -> np.ndarray:
    """float32 samples, turned down only if they would clip."""
    require(
        bool(np.isfinite(waveform).all()),
        "the generated spectrum overflowed; use a weaker enhancement, such as a "
        "generation.lambda0 nearer 0",
    )
    return (waveform / max(1.0, np.abs(waveform).max() / _HIGHEST_SAMPLE)).astype(np.float32)


def _blocks(
    pieces: Iterable[ArrayLike], rate: int, wanted: int, name: object
) -> Iterator[np.ndarray]:
    for piece in pieces:
        samples = np.asarray(piece, dtype=np.float64)
        require(samples.ndim == 1, f"{name}: expected mono, not shape {samples.shape}")
        require(bool(np.isfinite(samples).all()), f"{name}: the audio is not finite")
        samples = resampled(samples, rate, wanted).clip(-1, 1)
        yield from (samples[at : at + _WRITE_BLOCK] for at in range(0, len(samples), _WRITE_BLOCK))


def _check_room(path: Path, size: int) -> None:
    """Raise the system's own error, which libsndfile hides, if the file cannot grow by `size`."""
    with path.open("ab") as file:
        end = file.tell()
        file.write(bytes(size))
        file.truncate(end)


def _wav_header(rate: int, size: int) -> bytes:
    with wave.open(header := io.BytesIO(), "wb") as file:
        file.setparams((1, 2, rate, size // 2, "NONE", ""))
        file.writeframesraw(b"")
        return header.getvalue()  # closing would put in the size that was really written


def _is_rewritable(pipe: BinaryIO, written: int) -> bool:
    """Whether `pipe` is a file of only this audio. One opened by `>>` can only be appended to."""
    if not pipe.seekable() or pipe.tell() != written:
        return False
    with suppress(ImportError, OSError):
        import fcntl

        return not fcntl.fcntl(pipe, fcntl.F_GETFL) & os.O_APPEND
    return False


def write_floats(path: Path, channels: np.ndarray, sample_rate: int) -> None:
    """A WAV file that keeps quiet and loud samples as they are. Its bytes hold no date."""
    from scipy.io import wavfile  # slow to load

    content = io.BytesIO()
    wavfile.write(content, sample_rate, channels.astype(np.float32))
    write_bytes(path, content.getvalue())
