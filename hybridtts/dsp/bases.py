"""Spectral bases: a log-amplitude envelope as a level and a few shape coefficients."""

import math
from dataclasses import dataclass
from functools import cache

import torch
from torch import Tensor

from hybridtts.dsp.filters import interpolation_matrix
from hybridtts.runtime.constants import constant

DB_PER_NEPER = 20 / math.log(10)


@dataclass(frozen=True)
class LinearBasis:
    """log A(f) = level + Σ cₙ Bₙ(f), fitted by least squares on a warped frequency axis.

    Attributes:
        functions: (1 + M, bins); the first row is the constant that carries the level.
        projection: (bins, 1 + M), from an envelope to its level and shape.
    """

    functions: Tensor
    projection: Tensor

    def encode(self, log_amplitude: Tensor) -> tuple[Tensor, Tensor]:
        """(..., bins) → level (..., 1) and shape (..., M)."""
        coefficients = log_amplitude @ constant(log_amplitude, self.projection)
        return coefficients[..., :1], coefficients[..., 1:]

    def decode(self, level: Tensor, shape: Tensor) -> Tensor:
        """Level (..., 1) and shape (..., M) → (..., bins)."""
        return torch.cat([level, shape], -1) @ constant(shape, self.functions)

    def repaired(self, shape: Tensor) -> Tensor:
        """The shape unchanged: in a linear basis, any coefficients are a valid envelope."""
        return shape

    def filtered(self, shape: Tensor, log_gain: Tensor) -> Tensor:
        """The (..., M) shape of an envelope after a filter of (..., bins) log amplitude."""
        return shape + self.encode(log_gain)[1]


@cache
def mel_cepstral_basis(coefficients: int, bins: int, warping: float) -> LinearBasis:
    """SPTK's mel-cepstrum, log A = Σ cₘ cos(m ω̃). The level is c0 and the shape is the rest."""
    warped = warp(torch.linspace(0, math.pi, bins, dtype=torch.float64), warping)
    functions = torch.cos(torch.arange(coefficients)[:, None] * warped)
    return LinearBasis(functions, _least_squares(functions, warped))


@cache
def triangular_basis(coefficients: int, bins: int, sample_rate: int) -> LinearBasis:
    """Triangles evenly spaced in mel (Tiomkin 2009, eq. 2.2). The level is their mean weight."""
    mel = hz_to_mel(torch.linspace(0, sample_rate / 2, bins, dtype=torch.float64))
    knots = torch.linspace(0, float(mel[-1]), coefficients, dtype=torch.float64)
    triangles = interpolation_matrix(knots, mel)
    weights = _least_squares(triangles, mel)
    level = weights.mean(1, keepdim=True)
    functions = torch.cat([torch.ones_like(mel)[None], triangles])
    return LinearBasis(functions, torch.cat([level, weights - level], 1))


@cache
def triangular_dct_basis(coefficients: int, bins: int, sample_rate: int) -> LinearBasis:
    """The same envelopes, as an orthonormal DCT of the triangles' weights without its constant.

    Neighbouring triangles move together, which a Gaussian of diagonal covariance cannot express.
    """
    triangles = triangular_basis(coefficients, bins, sample_rate)
    places = (torch.arange(coefficients, dtype=torch.float64) + 0.5) * (math.pi / coefficients)
    cosines = torch.cos(torch.arange(1, coefficients)[:, None] * places)
    rotation = torch.block_diag(places.new_ones(1, 1), cosines * math.sqrt(2 / coefficients))
    return LinearBasis(rotation @ triangles.functions, triangles.projection @ rotation.T)


def hz_to_mel(hz: Tensor) -> Tensor:
    return 2595 * torch.log10(1 + hz / 700)


def warp(omega: Tensor, warping: float) -> Tensor:
    """Frequency after the first-order all-pass with coefficient α, in radians."""
    return omega + 2 * torch.atan2(warping * omega.sin(), 1 - warping * omega.cos())


@cache
def mel_warping(sample_rate: int) -> float:
    """The α closest to the scale log(1 + f / 1000): 0.41 at 16 kHz, 0.55 at 48 kHz."""
    omega = torch.linspace(0, math.pi, 500, dtype=torch.float64)
    scale = torch.log1p(omega / math.pi * sample_rate / 2000)
    target = math.pi * scale / scale[-1]
    return min(range(90), key=lambda n: float((warp(omega, n / 100) - target).norm())) / 100


def minimum_phase(log_amplitude: Tensor) -> Tensor:
    """The phase (..., bins) of the causal, minimum-phase filter with this amplitude."""
    cepstrum = torch.fft.irfft(log_amplitude)
    cepstrum[..., cepstrum.shape[-1] // 2 :] = 0
    return 2 * torch.fft.rfft(cepstrum).imag


def _least_squares(functions: Tensor, axis: Tensor) -> Tensor:
    widths = torch.gradient(axis)[0]
    widths[[0, -1]] /= 2
    weighted = functions * widths
    return (torch.linalg.pinv(weighted @ functions.T, hermitian=True) @ weighted).T
