"""Reading a test's audio at one sample rate, within the page's size limit."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy import signal

from hybridtts.corpus import read_audio
from hybridtts.errors import require, warn
from hybridtts.reporting.listening.page import BYTES_PER_SAMPLE

MAX_CLIP_SECONDS = 120
MAX_PAGE_MEGABYTES = 200
_LOWEST_RATE, _HIGHEST_RATE = 8000, 48000


def read_recordings(
    paths: Iterable[Path], channel: int | None
) -> tuple[dict[Path, np.ndarray], int]:
    """Every file at the highest rate among them, since a rate of its own would mark a system."""
    read, seconds, rate = {}, 0.0, _LOWEST_RATE
    for path in paths:
        audio = read[path] = read_audio(path, channel=channel)
        for note in audio.notes:
            warn(f"{path}: {note}")
        duration = len(audio.samples) / audio.sample_rate
        require(
            duration <= MAX_CLIP_SECONDS,
            f"{path}: lasts {duration:.0f} s, and the limit is {MAX_CLIP_SECONDS} s",
        )
        seconds += duration
        rate = min(max(rate, audio.sample_rate), _HIGHEST_RATE)
        require(
            seconds * rate * BYTES_PER_SAMPLE <= MAX_PAGE_MEGABYTES * 1e6,
            f"{path}: takes the page over its limit of {MAX_PAGE_MEGABYTES} MB, at "
            f"{math.ceil(seconds / 60)} minutes of audio; use fewer sentences with --count",
        )
    return {
        path: signal.resample_poly(np.asarray(audio.samples, float), rate, audio.sample_rate)
        for path, audio in read.items()
    }, rate
