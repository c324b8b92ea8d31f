"""Reading a recording as mono samples."""

import os
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hybridtts.audio.decoding import opened
from hybridtts.audio.mending import mended_mono
from hybridtts.audio.rates import check_rate, is_narrow_band, resampled
from hybridtts.errors import require

MAX_SECONDS = 600
MAX_SAMPLES = 2**26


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


def audio_info(path: str | os.PathLike[str]) -> AudioInfo:
    """An audio file's rate, length and channels, without decoding it."""
    with opened(path) as sound:
        return AudioInfo(sound.sample_rate, sound.seconds, sound.channels)


def read_audio(
    path: str | os.PathLike[str], sample_rate: int | None = None, channel: int | None = None
) -> Audio:
    """Read a recording as mono.

    Args:
        sample_rate: Resample to this rate.
        channel: Which to take, from 0. By default channels that agree are mixed.

    Example:
        >>> from hybridtts.evaluation import practice_corpus
        >>> read_audio(practice_corpus(2) / "wavs/synthetic_0001.wav", 8000).sample_rate
        8000
    """
    return read_at_most(path, MAX_SECONDS, channel, lambda own: sample_rate or own)


def read_at_most(
    path: str | os.PathLike[str],
    longest_s: float,
    channel: int | None,
    rate_for: Callable[[int], int] = int,
) -> Audio:
    """As `read_audio`, with another limit, and at a rate that may follow from the file's own."""
    with opened(path) as sound:
        rate, blocks, decoded = sound.sample_rate, [], 0.0
        check_rate(rate, path)
        limit = min(longest_s, MAX_SAMPLES / sound.channels / rate)
        for block in sound.blocks():
            blocks.append(block)
            decoded += len(block) / rate
            seconds = max(sound.seconds, decoded)
            require(
                seconds <= limit,
                f"{path}: lasts {seconds:.0f} s, over the limit of {limit:.0f} s; "
                "cut it into sentences",
            )
    require(bool(blocks), f"{path}: holds no samples")
    channels = np.concatenate(blocks, dtype=np.float64)
    blocks.clear()
    samples, notes = mended_mono(channels, sound.coding, channel, path)
    if (sample_rate := rate_for(rate)) != rate:
        check_rate(sample_rate, path)
        if is_narrow_band(rate, sample_rate):
            notes.append(f"resampled up from {rate} Hz, so it has nothing above {rate // 2} Hz")
        samples, rate = resampled(samples, rate, sample_rate), sample_rate
    return Audio(samples, rate, tuple(notes))
