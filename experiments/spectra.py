"""Spectra, as the figures plot them."""

import torch
from scipy.linalg import solve_toeplitz
from torch import Tensor

from hybridtts.vocoders import Features, Layout


def decibels(amplitude: Tensor) -> Tensor:
    return 20 * amplitude.abs().log10()


def envelopes(layout: Layout, spectrum: Tensor) -> Tensor:
    """The (T, bins) log amplitude of (T, M) spectral shapes, at a level of zero."""
    level = spectrum.new_zeros(len(spectrum), 1)
    return layout.log_amplitude(Features({"energy": level, "spectrum": spectrum}, level[:, 0] > 0))


def lpc_envelope(power: Tensor, order: int) -> Tensor:
    """The amplitude of the all-pole fit to a (bins,) power spectrum."""
    correlation = torch.fft.irfft(power.double()).numpy()
    taps = solve_toeplitz(correlation[:order], -correlation[1 : order + 1])
    response = torch.fft.rfft(torch.tensor([1, *taps]), len(correlation)).abs().square()
    return ((power * response).mean() / response).sqrt()
