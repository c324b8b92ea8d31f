"""Bringing recordings to one loudness without clipping any."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from scipy import signal

from hybridtts.errors import require, warn

TARGET_LUFS = -23.0
_CEILING_DB = -1.0
_NOTABLE_DROP_DB = 6.0
_BLOCK_SECONDS = 0.4
_SILENT_PEAK = 1e-6


# Not pyloudnorm: it refuses a clip under 0.4 s, and gives -inf for one under -70 LUFS.
def loudness(samples: np.ndarray, sample_rate: int) -> float:
    """Integrated loudness in LUFS, after ITU-R BS.1770.

    The absolute gate is left out, so that a gain moves the result by exactly that gain, however
    quiet the recording. A recording shorter than a block is one block.
    """
    squares = signal.sosfilt(_k_weighting(sample_rate), samples) ** 2
    size = min(round(_BLOCK_SECONDS * sample_rate), len(squares))
    starts = np.arange(0, len(squares) - size + 1, max(size // 4, 1))
    # The last block ends with the recording, so that no sound goes unmeasured.
    starts = np.union1d(starts, [len(squares) - size])
    powers = np.array([squares[start : start + size].mean() for start in starts])
    return float(-0.691 + 10 * np.log10(powers[powers > powers.mean() / 10].mean()))


def match_levels(
    recordings: Mapping[Path, np.ndarray], sample_rate: int
) -> tuple[dict[Path, np.ndarray], float]:
    """The recordings at one loudness, and that loudness.

    It is the target, or as much lower as the sharpest peak needs: a limiter would change the
    sound that is being judged.
    """
    levelled, highest = {}, {}
    for path, samples in recordings.items():
        require(samples.size > 0 and np.ptp(samples) > _SILENT_PEAK, f"{path}: is silent")
        centred = samples - samples.mean()
        levelled[path] = centred * 10 ** (-loudness(centred, sample_rate) / 20)
        # Oversampled, because the browser's resampler meets the peaks between samples.
        peak = np.abs(signal.resample_poly(levelled[path], 4, 1)).max()
        highest[path] = _CEILING_DB - 20 * float(np.log10(peak))
    sharpest = min(highest, key=highest.__getitem__)
    level = min(TARGET_LUFS, highest[sharpest])
    if level < TARGET_LUFS - _NOTABLE_DROP_DB:
        warn(
            f"{sharpest}: has a peak so sharp that every recording is {TARGET_LUFS - level:.0f} dB "
            "quieter than usual; check it for a click"
        )
    return {path: samples * 10 ** (level / 20) for path, samples in levelled.items()}, level


def _k_weighting(sample_rate: int) -> np.ndarray:
    """The standard's shelf and high-pass, from analogue forms so that any rate will do."""
    boost = 10 ** (4 / 20)
    sections = []
    for hertz, quality, numerator in (
        (1681.97, 0.7072, [boost, boost**0.5 / 0.7072, 1.0]),
        (38.135, 0.5003, [1.005, 0.0, 0.0]),
    ):
        warped_rate = 0.5 / np.tan(np.pi * hertz / sample_rate)
        sections.append(np.hstack(signal.bilinear(numerator, [1, 1 / quality, 1], warped_rate)))
    return np.array(sections)
