"""White noise that depends on nothing but a seed and the sample's number."""

import math

import torch
from torch import Tensor

_WORD = 2**32 - 1
_MULTIPLIER = 0x45D9F3B  # small enough that its product with a word fits 63 bits


def white_noise(samples: int, seed: int, like: Tensor) -> Tensor:
    """Gaussian white noise of unit variance, with the dtype and device of `like`.

    It hashes a counter. A random generator would give other noise on each device, and neither
    `torch.compile` nor `vmap` could follow it.
    """
    words = torch.arange(samples, device=like.device) + (seed * 0x9E3779B1 & _WORD)
    for _ in range(3):
        words = (words ^ (words >> 16)) * _MULTIPLIER & _WORD
    uniform = ((words >> 9).to(like.dtype) + 0.5) / 2**22 - 1
    return math.sqrt(2) * uniform.erfinv()
