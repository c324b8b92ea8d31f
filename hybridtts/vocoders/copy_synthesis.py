"""Analysis followed at once by synthesis: the best that a vocoder's voices could sound."""

import numpy as np
import torch
from torch.nn.functional import pad

from hybridtts.vocoders.base import Vocoder
from hybridtts.vocoders.layout import Layout


def resynthesise(
    samples: np.ndarray,
    vocoder: Vocoder,
    layout: Layout,
    rate: float = 1.0,
    log_f0_shift: float = 0.0,
    seed: int = 0,
) -> np.ndarray:
    """The samples through `vocoder`, spoken `rate` times as fast and with the pitch shifted."""
    features = vocoder.analyze(samples, layout)
    if log_f0_shift or rate != 1:
        features.streams["recorded"] = pad(features["pitch"], (0, 1), value=rate)
    features["pitch"].add_(log_f0_shift)
    length = max(1, round(len(samples) / rate))
    frames = (torch.arange(len(layout.frame_times(length)) + 1) * rate).round().long()
    waveform = vocoder.synthesize(
        features.frames(frames.clamp(max=len(features) - 1)), layout, seed
    )
    return np.pad(waveform, (0, max(0, length - len(waveform))))[:length]
