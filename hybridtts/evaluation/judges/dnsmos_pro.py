"""DNSMOS Pro (Cumlin et al. 2024), as trained on BVCC."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import batch_norm, conv2d, linear, max_pool2d

from hybridtts.evaluation.judges.weights import Weights
from hybridtts.evaluation.scoring import SCORING_RATE
from hybridtts.runtime.batching import map_batches

_WINDOW = 10 * SCORING_RATE
_FFT_SIZE, _LEAST_MAGNITUDE = 320, 1e-7
_BYTES_PER_WINDOW = 100 * 2**20


def dnsmos_pro(
    signals: Sequence[np.ndarray], device: torch.device, weights: Weights
) -> list[float]:
    """The predicted MOS of each 16 kHz signal, repeated or cut to ten seconds."""
    predicted = partial(_predicted, weights, device)
    return map_batches(predicted, signals, [1] * len(signals), device, _BYTES_PER_WINDOW)


@torch.inference_mode()
def _predicted(weights: Weights, device: torch.device, batch: list[np.ndarray]) -> list[float]:
    def of(layer: str, *parts: str) -> list[Tensor]:
        return [weights[f"{layer}.{part}"] for part in (*parts, "weight", "bias")]

    samples = torch.from_numpy(np.stack([np.resize(own, _WINDOW) for own in batch])).to(device)
    window = torch.hann_window(_FFT_SIZE, device=device)
    spectra = torch.stft(
        samples, _FFT_SIZE, _FFT_SIZE // 2, window=window, pad_mode="constant", return_complex=True
    )
    rows = spectra.abs().clamp(min=_LEAST_MAGNITUDE).log10().mT[:, None]
    for n in range(4):
        kernel, bias = of(f"conv{n}")
        mean, variance, scale, offset = of(f"norm{n}", "running_mean", "running_var")
        rows = conv2d(rows.contiguous(memory_format=torch.channels_last), kernel, bias, padding=1)
        rows = batch_norm(rows, mean, variance, scale, offset).relu_()
        rows = max_pool2d(rows, 3) if n == 1 else rows
    rows = rows.amax((2, 3))
    for n in range(3):
        rows = linear(rows.relu(), *of(f"dense{n}"))
    return (3 + 2 * rows[:, 0]).tolist()
