"""Distill-MOS, with its window filled by repeating the speech."""

import math
from collections.abc import Sequence
from itertools import islice
from statistics import fmean

import numpy as np
import torch

from hybridtts.evaluation.scoring import SCORING_RATE, distill_mos_model
from hybridtts.runtime.batching import map_batches

_WINDOW = 122_880
_BYTES_PER_WINDOW = 200 * 2**20


def distill_mos(signals: Sequence[np.ndarray], device: torch.device) -> list[float]:
    """Each 16 kHz signal's mean over its windows. Zeros in a window cost some voices a point."""
    model = distill_mos_model(device)

    @torch.inference_mode()
    def predicted(batch: list[np.ndarray]) -> list[float]:
        return list(model(torch.from_numpy(np.stack(batch)).to(device))[:, 0].tolist())

    by_signal = list(map(_windows, signals))
    windows = [window for own in by_signal for window in own]
    scores = iter(map_batches(predicted, windows, [1] * len(windows), device, _BYTES_PER_WINDOW))
    return [fmean(islice(scores, len(own))) for own in by_signal]


def _windows(signal: np.ndarray) -> list[np.ndarray]:
    """Evenly spaced and at most a second apart, as its authors cut a long file."""
    spare = max(0, len(signal) - _WINDOW)
    filled = np.resize(signal, _WINDOW + spare)
    starts = (np.linspace(0, 1, math.ceil(spare / SCORING_RATE) + 1) * spare).astype(int)
    return [filled[start : start + _WINDOW] for start in starts]
