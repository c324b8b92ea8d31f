"""Spectra, as the figures plot them."""

import torch
from torch import Tensor

from hybridtts.vocoders import Features, Layout


def decibels(amplitude: Tensor) -> Tensor:
    return 20 * amplitude.abs().log10()


def envelopes(layout: Layout, spectrum: Tensor) -> Tensor:
    """The (T, bins) log amplitude of (T, M) spectral shapes, at a level of zero."""
    level = torch.zeros(len(spectrum), 1)
    return layout.log_amplitude(Features({"energy": level, "spectrum": spectrum}, level[:, 0] > 0))
