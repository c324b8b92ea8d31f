"""Reading and writing audio files."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from hybridtts.errors import HybridTTSError, require
from hybridtts.files import atomic_path

MAX_SECONDS = 600
MAX_SAMPLES = 2**27
MIN_RATE, MAX_RATE = 4_000, 384_000
AUDIO_SUFFIXES = (".wav", ".flac", ".aiff", ".aif", ".au", ".sph", ".ogg", ".opus", ".mp3")

_OUTPUT_FORMATS = {".flac": "FLAC", ".ogg": "OGG", ".mp3": "MP3", ".aiff": "AIFF", ".aif": "AIFF"}
_LEAST_CHANNEL_CORRELATION = 0.8
# A writer that cannot seek leaves a size about this large in the header.
_UNKNOWN_SIZE = 0x7FFF0000
# libsndfile's Vorbis encoder overflows the stack on long blocks.
_WRITE_BLOCK = 2**15


@dataclass(frozen=True)
class AudioInfo:
    """What a file's header says."""

    sample_rate: int
    seconds: float
    channels: int


@dataclass(frozen=True, eq=False)
class Audio:
    """Mono float64 samples, and notes on what was odd or mended."""

    samples: np.ndarray
    sample_rate: int
    notes: tuple[str, ...] = ()


def find_audio(folder: str | os.PathLike[str]) -> list[Path]:
    """Audio files in and below `folder`, sorted, without hidden files and folders."""
    require(Path(folder).is_dir(), f"{folder}: no such folder")
    found, visited = [], set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if real in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        found += [
            Path(parent, name)
            for name in names
            if name.lower().endswith(AUDIO_SUFFIXES) and not name.startswith(".")
        ]
    return sorted(found)


def audio_info(path: str | os.PathLike[str]) -> AudioInfo:
    """Read only the header."""
    with _opened(path) as file:
        return AudioInfo(file.samplerate, file.frames / file.samplerate, file.channels)


def read_audio(
    path: str | os.PathLike[str], sample_rate: int | None = None, channel: int | None = None
) -> Audio:
    """Read a recording as mono.

    Args:
        sample_rate: Resample to this rate.
        channel: Which to take, from 0. By default channels that agree are mixed.
    """
    with _opened(path) as file:
        _check_header(file, path)
        rate = file.samplerate
        channels = file.read(dtype="float64", always_2d=True)
    require(len(channels) > 0, f"{path}: holds no samples")
    notes = []
    # Float files may be on the scale of 32-bit integers, but no sound is louder than that.
    broken = ~(np.abs(channels) <= 2.0**31)
    if broken.any():
        require(broken.mean() < 0.01, f"{path}: {broken.mean():.0%} of its samples are not finite")
        channels[broken] = 0
        notes.append(f"{broken.sum()} samples that were not finite were set to zero")
    channels = _chosen_channels(channels, channel, path)
    if clipped := _clipped_share(channels):
        notes.append(f"clipped: {clipped:.2%} of the samples")
    samples = channels.mean(axis=1)
    if (peak := np.abs(samples).max()) > 2:
        samples /= peak
        notes.append(f"scaled down from a peak of {peak:.3g}")
    if abs(offset := samples.mean()) > max(0.1 * samples.std(), 1e-4):
        samples -= offset
        notes.append(f"a DC offset of {offset:.3f} was removed")
    if sample_rate is not None and sample_rate != rate:
        _check_rate(sample_rate, path)
        # Imported late: it takes a second, and most corpora have one rate.
        from scipy.signal import resample_poly

        samples, rate = resample_poly(samples, sample_rate, rate, window=("kaiser", 8)), sample_rate
    return Audio(samples, rate, tuple(notes))


def write_audio(path: str | os.PathLike[str], samples: ArrayLike, sample_rate: int) -> None:
    """Write mono audio atomically, in the format of the suffix: by default, 16-bit WAV."""
    write_audio_stream(path, [samples], sample_rate)


def write_audio_stream(
    path: str | os.PathLike[str], pieces: Iterable[ArrayLike], sample_rate: int
) -> None:
    """As `write_audio`, for pieces that follow one another; only one is in memory at a time."""
    kind = _OUTPUT_FORMATS.get(Path(path).suffix.lower(), "WAV")
    with atomic_path(Path(path)) as scratch:
        # libsndfile would not say why a file cannot be made.
        scratch.touch()
        try:
            with soundfile.SoundFile(scratch, "w", sample_rate, 1, format=kind) as file:
                for piece in pieces:
                    samples = np.asarray(piece, dtype=np.float64)
                    require(samples.ndim == 1, f"{path}: expected mono, not shape {samples.shape}")
                    require(bool(np.isfinite(samples).all()), f"{path}: the audio is not finite")
                    for start in range(0, len(samples), _WRITE_BLOCK):
                        file.write(samples[start : start + _WRITE_BLOCK].clip(-1, 1))
        except soundfile.LibsndfileError as error:
            raise HybridTTSError(f"{path}: cannot write: {error.error_string}") from error


@contextmanager
def _opened(path: str | os.PathLike[str]) -> Iterator[soundfile.SoundFile]:
    require(Path(path).is_file(), f"{path}: no such file")
    require(Path(path).suffix.lower() != ".raw", f"{path}: has no header; convert it to WAV")
    try:
        with soundfile.SoundFile(os.fsencode(path) if os.name == "posix" else path) as file:
            yield file
    except soundfile.LibsndfileError as error:
        raise HybridTTSError(f"{path}: cannot read as audio: {error.error_string}") from error


def _check_rate(rate: int, path: str | os.PathLike[str]) -> None:
    require(
        MIN_RATE <= rate <= MAX_RATE,
        f"{path}: a sample rate of {rate} Hz is outside {MIN_RATE} to {MAX_RATE}",
    )


def _check_header(file: soundfile.SoundFile, path: str | os.PathLike[str]) -> None:
    _check_rate(file.samplerate, path)
    seconds = file.frames / file.samplerate
    limit = min(MAX_SECONDS, MAX_SAMPLES / file.channels / file.samplerate)
    require(
        seconds <= limit,
        f"{path}: lasts {seconds:.0f} s, over the limit of {limit:.0f} s; cut it into sentences",
    )
    if sizes := re.search(r"(?:data|SSND) : (\d+) \(should be (\d+)\)", file.extra_info):
        promised, present = map(int, sizes.groups())
        require(
            promised >= _UNKNOWN_SIZE or present >= 0.99 * promised,
            f"{path}: is truncated: {present} of {promised} bytes of sound are there",
        )


def _chosen_channels(
    channels: np.ndarray, channel: int | None, path: str | os.PathLike[str]
) -> np.ndarray:
    count = channels.shape[1]
    if channel is not None:
        require(0 <= channel < count, f"{path}: has no channel {channel}, only 0 to {count - 1}")
        return channels[:, [channel]]
    levels = channels.std(axis=0)
    live = channels[:, levels >= 0.01 * levels.max()]
    if live.shape[1] > 1 and levels.max() > 0:
        agreement = np.corrcoef(live.T).min()
        require(
            agreement >= _LEAST_CHANNEL_CORRELATION,
            f"{path}: its channels differ (correlation {agreement:.2f}), as with speech and EGG "
            "or opposed polarity, so they are not mixed; choose a channel",
        )
    return live


def _clipped_share(channels: np.ndarray) -> float:
    """The share of samples in flat runs at the peak, at whatever level that is."""
    size = np.abs(channels)
    at_peak = size > 0.9999 * size.max()
    flat = at_peak[2:] & at_peak[1:-1] & at_peak[:-2]
    return float(at_peak.mean()) if flat.sum() >= 3 else 0.0
