"""Naturalness: the mean of two predictors of MOS, which follows listeners better than either."""

import os
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
import torch
from safetensors import SafetensorError
from safetensors.torch import load_file
from torch import Tensor
from torch.nn.functional import batch_norm, conv2d, linear, max_pool2d

from hybridtts.errors import HybridTTSError, require, warn
from hybridtts.evaluation.scoring import SCORING_RATE, predicted_mos, prepare

WEIGHTS_VARIABLE = "HYBRIDTTS_DNSMOS_PRO"
_DISTILL_MOS_WINDOW, _DNSMOS_WINDOW = 122_880, 10 * SCORING_RATE
_FFT_SIZE, _LEAST_MAGNITUDE = 320, 1e-7


def filled_mos(waveform: np.ndarray, sample_rate: int) -> float:
    """Distill-MOS with its window filled by repeating the audio: zeros cost some voices dearly."""
    samples = prepare(waveform, sample_rate)
    return predicted_mos(np.resize(samples, max(len(samples), _DISTILL_MOS_WINDOW)), SCORING_RATE)


def dnsmos_pro(waveform: np.ndarray, sample_rate: int, weights: Path) -> float:
    """MOS as DNSMOS Pro (Cumlin et al. 2024) predicts it, from the first ten seconds."""
    samples = torch.from_numpy(np.resize(prepare(waveform, sample_rate), _DNSMOS_WINDOW)).float()
    window = torch.hann_window(_FFT_SIZE)
    spectra = torch.stft(
        samples, _FFT_SIZE, _FFT_SIZE // 2, window=window, pad_mode="constant", return_complex=True
    )
    image = spectra.abs().clamp(min=_LEAST_MAGNITUDE).log10().T[None, None]
    with torch.inference_mode():
        return float(_network(weights)(image)[0, 0])


def dnsmos_weights() -> Path | None:
    """The file that the user names, checked; or `None`, with a warning."""
    name = os.environ.get(WEIGHTS_VARIABLE)
    if not name:
        warn(f"naturalness is Distill-MOS alone: set {WEIGHTS_VARIABLE} to DNSMOS Pro's weights")
        return None
    path = Path(name).expanduser().absolute()
    _network(path)
    return path


@cache
def _network(path: Path) -> Callable[[Tensor], Tensor]:
    """From its authors' TorchScript file, or from the same tensors as safetensors."""
    require(path.is_file(), f"{path}: no such file, and {WEIGHTS_VARIABLE} names it")
    try:
        if path.suffix == ".safetensors":
            network: Callable[[Tensor], Tensor] = partial(_forward, load_file(path))
        else:
            with warnings.catch_warnings(action="ignore"):  # TorchScript is deprecated
                network = torch.jit.load(path, map_location="cpu").eval()
        float(network(torch.zeros(1, 1, 9, _FFT_SIZE // 2 + 1))[0, 0].detach())
    except (OSError, RuntimeError, ValueError, LookupError, SafetensorError) as error:
        cause = str(error).strip().splitlines()[-1]
        raise HybridTTSError(f"{path}: does not hold DNSMOS Pro's weights: {cause}") from error
    return network


def _forward(weights: dict[str, Tensor], rows: Tensor) -> Tensor:
    def of(layer: str, *parts: str) -> list[Tensor]:
        return [weights[f"{layer}.{part}"] for part in (*parts, "weight", "bias")]

    for n in range(4):
        kernel, bias = of(f"conv{n}")
        mean, variance, scale, offset = of(f"norm{n}", "running_mean", "running_var")
        rows = conv2d(rows.contiguous(memory_format=torch.channels_last), kernel, bias, padding=1)
        rows = batch_norm(rows, mean, variance, scale, offset).relu()
        rows = max_pool2d(rows, 3) if n == 1 else rows
    rows = rows.amax((2, 3))
    for n in range(3):
        rows = linear(rows.relu(), *of(f"dense{n}"))
    return 3 + 2 * rows
