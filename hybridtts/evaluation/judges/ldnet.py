"""LDNet (Huang et al. 2022), as trained on BVCC: a MobileNetV3 that strides over frequency."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import batch_norm, conv2d, hardsigmoid, hardswish, linear, relu

from hybridtts.evaluation.judges.weights import Weights
from hybridtts.runtime.batching import map_batches, padded

_FFT_SIZE, _HOP = 512, 256
_BYTES_PER_SAMPLE = 512
_BLOCKS, _STRIDE = 11, 3
_STRIDED, _UNGATED, _RECTIFIED = (1, 2, 4, 9), (2, 3), (1, 2, 3)


def ldnet(signals: Sequence[np.ndarray], device: torch.device, weights: Weights) -> list[float]:
    """The MOS that its mean listener would give each 16 kHz signal."""
    predicted = partial(_predicted, weights, device)
    return map_batches(predicted, signals, list(map(len, signals)), device, _BYTES_PER_SAMPLE)


@torch.inference_mode()
def _predicted(weights: Weights, device: torch.device, batch: list[np.ndarray]) -> list[float]:
    centred = (torch.from_numpy(np.pad(own, _FFT_SIZE // 2, "reflect")) for own in batch)
    window = torch.hamming_window(_FFT_SIZE, periodic=False, device=device)
    spectra = torch.stft(
        padded(centred, device), _FFT_SIZE, _HOP, window=window, center=False, return_complex=True
    )
    frames = torch.tensor([1 + len(own) // _HOP for own in batch], device=device)
    present = torch.arange(spectra.shape[2], device=device) < frames[:, None]
    rows = _Encoder(weights, present[:, None, :, None].float())(spectra.abs().mT[:, None])
    listener = weights["judge_embedding.weight"][-1].expand(*rows.shape[:2], -1)
    rows = linear(torch.cat([rows, listener], 2), *_affine(weights, "decoder_dnn.net.0")).relu()
    scores = linear(rows, *_affine(weights, "decoder_dnn.net.3"))[..., 0].tanh()
    return (3 + 2 * (scores * present).sum(1) / frames).tolist()


def _affine(weights: Weights, name: str) -> tuple[Tensor, Tensor]:
    return weights[f"{name}.weight"], weights[f"{name}.bias"]


@dataclass(frozen=True)
class _Encoder:
    """From (B, 1, T, 257) magnitudes to (B, T, 256). `present` is 0 at a batch's padding."""

    weights: Weights
    present: Tensor

    def __call__(self, rows: Tensor) -> Tensor:
        rows = hardswish(self._layer("encoder.features.0", rows, _STRIDE))
        for number in range(1, _BLOCKS + 1):
            rows = self._block(number, rows)
        return hardswish(self._layer(f"encoder.features.{_BLOCKS + 1}", rows)).mean(3).mT

    def _block(self, number: int, given: Tensor) -> Tensor:
        parts = (f"encoder.features.{number}.block.{part}" for part in range(4))
        activate = relu if number in _RECTIFIED else hardswish
        rows = given if number == 1 else activate(self._layer(next(parts), given))
        rows = activate(self._layer(next(parts), rows, _STRIDE if number in _STRIDED else 1))
        rows = rows if number in _UNGATED else rows * self._gate(next(parts), rows)
        rows = self._layer(next(parts), rows)
        return rows + given if rows.shape == given.shape else rows

    def _layer(self, name: str, rows: Tensor, stride: int = 1) -> Tensor:
        kernel = self.weights[f"{name}.0.weight"]
        groups, margin = rows.shape[1] // kernel.shape[1], kernel.shape[2] // 2
        rows = conv2d(rows * self.present, kernel, None, (1, stride), margin, groups=groups)
        mean, variance = (self.weights[f"{name}.1.running_{part}"] for part in ("mean", "var"))
        return batch_norm(rows, mean, variance, *_affine(self.weights, f"{name}.1"))

    def _gate(self, name: str, rows: Tensor) -> Tensor:
        means = (rows * self.present).mean((2, 3), True) / self.present.mean(2, True)
        hidden = conv2d(means, *_affine(self.weights, f"{name}.fc1")).relu()
        return hardsigmoid(conv2d(hidden, *_affine(self.weights, f"{name}.fc2")))
