"""Reading a test's audio at one sample rate, within the page's size limit."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from hybridtts.audio.rates import resampled
from hybridtts.audio.reading import read_at_most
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
        audio = read[path] = read_at_most(path, MAX_CLIP_SECONDS, channel)
        for note in audio.notes:
            warn(f"{path}: {note}")
        seconds += len(audio.samples) / audio.sample_rate
        rate = min(max(rate, audio.sample_rate), _HIGHEST_RATE)
        require(
            seconds * rate * BYTES_PER_SAMPLE <= MAX_PAGE_MEGABYTES * 1e6,
            f"{path}: takes the page over its limit of {MAX_PAGE_MEGABYTES} MB, at "
            f"{math.ceil(seconds / 60)} minutes of audio; use fewer sentences with --count",
        )
    return {path: resampled(x.samples, x.sample_rate, rate) for path, x in read.items()}, rate
