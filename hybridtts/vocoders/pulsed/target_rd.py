"""Speech whose Rd, when it is analysed again, is a target.

An inverse filter takes part of any change in the source for the vocal tract, and more of it at a
high pitch. So the pulses' own Rd is searched for, and the target is on the scale of recordings.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from hybridtts.errors import HybridTTSError
from hybridtts.glottal import GlottalCycles, GlottalSource
from hybridtts.glottal.lf import RD_RANGE

_MOST_TRIALS = 8
_NEAR_ENOUGH, _TOO_FAR = 0.02, 0.14
_STRIDE = 1.5  # the pulses must change by about this power of what is wanted


def reach_rd(
    target: float, speak: Callable[[float], np.ndarray], sample_rate: int, span: Sequence[float]
) -> np.ndarray:
    """The best of what `speak` makes from pulses of one median Rd or another.

    Args:
        span: the start and end in seconds over which Rd is measured, or empty for all of it.
    """
    trials: dict[float, tuple[float, np.ndarray]] = {}

    def achieved(setting: float) -> float:
        if setting not in trials:
            waveform = speak(setting)
            summary = GlottalCycles.of(GlottalSource.of(waveform, sample_rate)).summary(*span)
            trials[setting] = summary.get("rd", math.nan), waveform
        return trials[setting][0]

    def miss(setting: float) -> float:
        return math.log(achieved(setting) / target)

    setting = float(np.clip(target, *RD_RANGE))
    if math.isnan(achieved(setting)):  # too little voice to measure
        return trials[setting][1]
    for _ in range(_MOST_TRIALS):
        if not abs(miss(setting)) > _NEAR_ENOUGH:
            break
        under, over = ([own for own in trials if sign * miss(own) > 0] for sign in (-1, 1))
        if under and over:
            low, high = max(under, key=miss), min(over, key=miss)
            setting = low * (high / low) ** (miss(low) / (miss(low) - miss(high)))
        else:
            setting = float(np.clip(setting * math.exp(-_STRIDE * miss(setting)), *RD_RANGE))
    best = min(trials, key=lambda own: np.nan_to_num(abs(miss(own)), nan=math.inf))
    if abs(miss(best)) <= _TOO_FAR:
        return trials[best][1]
    reached = [achieved(own) for own in [*RD_RANGE, *trials]]
    raise HybridTTSError(
        f"vocoder.rd={target:.3g} is beyond the LF model for this speech, which can take from "
        f"{np.nanmin(reached):.2f} to {np.nanmax(reached):.2f}"
    )
