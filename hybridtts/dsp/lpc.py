"""Linear prediction on batches of frames."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.harmonics import power

# White noise this far below a frame's power keeps the predictor of a pure tone stable.
_NOISE_FLOOR = 1e-9


def frame_power(samples: Tensor, centres: Tensor, widths: Tensor, fft_size: int) -> Tensor:
    """Power spectra (N, bins) under Hann windows of (N,) `widths`, at most half of `fft_size`.

    `centres` are sample numbers; the signal is taken as zero beyond its ends.
    """
    reach = fft_size // 4
    offsets = torch.arange(-reach, reach, device=samples.device)
    frames = pad(samples, (reach, reach))[centres[:, None] + offsets + reach]
    window = (torch.pi * (offsets / widths[:, None]).clamp(-0.5, 0.5)).cos().square()
    return power(torch.fft.rfft(frames * window, fft_size))


def predictor(spectra: Tensor, order: int) -> Tensor:
    """A(z) = 1 + Σ aₖ z⁻ᵏ by the autocorrelation method: (N, bins) power → (N, 1 + order).

    Levinson's recursion. A silent frame gives A(z) = 1.
    """
    lags = torch.fft.irfft(spectra)[:, : order + 1]
    error = lags[:, :1] * (1 + _NOISE_FLOOR) + torch.finfo(spectra.dtype).tiny
    taps = torch.ones_like(error)
    for step in range(1, order + 1):
        reflection = -(taps.flip(1) * lags[:, 1 : step + 1]).sum(1, keepdim=True) / error
        taps = pad(taps, (0, 1))
        taps = taps + reflection * taps.flip(1)
        error = error * (1 - reflection.square())
    return taps


def weighted_predictor(
    samples: Tensor, weights: Tensor, centres: Tensor, width: int, order: int
) -> Tensor:
    """(N, 1 + order) predictors that minimise Σ wₙ eₙ² under a Hann window about each centre.

    The covariance method, so the filters need not be minimum-phase.
    """
    reach = width // 2
    history = pad(samples, (reach + order, reach)).unfold(0, order + 1, 1)
    weights, window = pad(weights, (reach, reach)), torch.hann_window(width).to(samples)
    blocks = []
    for block in centres.split(256):
        index = block[:, None] + torch.arange(width, device=samples.device)
        past = history[index]
        blocks.append((past * (weights[index] * window)[..., None]).mT @ past)
    products = torch.cat(blocks).flip(1, 2)
    ridge = products[:, :1, :1] * _NOISE_FLOOR + torch.finfo(samples.dtype).tiny ** 0.5
    system = products[:, 1:, 1:] + ridge * torch.eye(order).to(samples)
    return pad(torch.linalg.solve_ex(system, -products[:, 1:, 0]).result, (1, 0), value=1)


def power_response(taps: Tensor, bins: int) -> Tensor:
    """|A|² of (..., taps) filters at `bins` frequencies from 0 to half the sample rate."""
    return power(torch.fft.rfft(taps, 2 * (bins - 1)))
