"""Writing audio files."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from hybridtts.corpus.audio import native_name
from hybridtts.errors import HybridTTSError, require
from hybridtts.files import atomic_path

_OUTPUT_FORMATS = {".flac": "FLAC", ".ogg": "OGG", ".mp3": "MP3", ".aiff": "AIFF", ".aif": "AIFF"}
_UNWRITTEN_SUFFIXES = (".aac", ".au", ".m4a", ".mp4", ".opus", ".raw", ".sph", ".webm", ".wma")
_SYSTEM_ERROR = 2
_HIGHEST_SAMPLE = 0.99
# libsndfile's Vorbis encoder overflows the stack on long blocks.
_WRITE_BLOCK = 2**15


def write_audio(path: str | os.PathLike[str], samples: ArrayLike, sample_rate: int) -> None:
    """Write mono audio atomically, in the format of the suffix: by default, 16-bit WAV."""
    write_audio_stream(path, [samples], sample_rate)


def write_audio_stream(
    path: str | os.PathLike[str], pieces: Iterable[ArrayLike], sample_rate: int
) -> None:
    """As `write_audio`, for pieces that follow one another; only one is in memory at a time."""
    suffix = Path(path).suffix.lower()
    require(
        suffix not in _UNWRITTEN_SUFFIXES,
        f"{path}: cannot write {suffix}; use .wav, {', '.join(_OUTPUT_FORMATS)}",
    )
    kind = _OUTPUT_FORMATS.get(suffix, "WAV")
    with atomic_path(Path(path)) as scratch:
        # libsndfile would not say why a file cannot be made.
        scratch.touch()
        try:
            with soundfile.SoundFile(
                native_name(scratch), "w", sample_rate, 1, format=kind
            ) as file:
                for piece in pieces:
                    samples = np.asarray(piece, dtype=np.float64)
                    require(samples.ndim == 1, f"{path}: expected mono, not shape {samples.shape}")
                    require(bool(np.isfinite(samples).all()), f"{path}: the audio is not finite")
                    for start in range(0, len(samples), _WRITE_BLOCK):
                        file.write(samples[start : start + _WRITE_BLOCK].clip(-1, 1))
        except soundfile.LibsndfileError as error:
            cause = "the disk may be full" if error.code == _SYSTEM_ERROR else error.error_string
            raise HybridTTSError(f"{path}: cannot write: {cause}") from error


def limit_peak(waveform: np.ndarray) -> np.ndarray:
    """float32 samples, turned down only if they would clip."""
    require(
        bool(np.isfinite(waveform).all()),
        "the generated spectrum overflowed; use a weaker enhancement, such as a "
        "generation.lambda0 nearer 0",
    )
    return (waveform / max(1.0, np.abs(waveform).max() / _HIGHEST_SAMPLE)).astype(np.float32)
