import numpy as np
import torch
from scipy.fft import dct
from scipy.signal import freqz

from hybridtts.dsp.bases import (
    mel_cepstral_basis,
    mel_warping,
    minimum_phase,
    triangular_basis,
    triangular_dct_basis,
)
from hybridtts.dsp.filters import fill_gaps

OMEGA = np.linspace(0, np.pi, 513)


def test_mel_cepstrum_of_one_pole_has_its_closed_form():
    pole, alpha = 0.7, 0.42
    envelope = torch.tensor(-np.log(np.abs(1 - pole * np.exp(-1j * OMEGA))))
    level, shape = mel_cepstral_basis(30, 513, alpha).encode(envelope)
    order = np.arange(1, 30)
    warped_pole = (pole - alpha) / (1 - alpha * pole)
    np.testing.assert_allclose(shape, (warped_pole**order - (-alpha) ** order) / order, atol=1e-4)
    np.testing.assert_allclose(level, -np.log(1 - alpha * pole), atol=1e-4)


def test_triangles_recover_an_envelope_that_is_linear_between_mel_knots():
    mel = 2595 * np.log10(1 + OMEGA / np.pi * 8000 / 700)
    weights = np.random.default_rng(0).normal(size=32)
    envelope = torch.tensor(np.interp(mel, np.linspace(0, mel[-1], 32), weights))
    basis = triangular_basis(32, 513, 16000)
    level, shape = basis.encode(envelope)
    np.testing.assert_allclose(level + shape, weights, atol=1e-9)
    np.testing.assert_allclose(basis.decode(level, shape), envelope, atol=1e-9)

    across = triangular_dct_basis(32, 513, 16000)
    level, shape = across.encode(envelope)
    np.testing.assert_allclose(shape, dct(weights, norm="ortho")[1:], atol=1e-9)
    np.testing.assert_allclose(across.decode(level, shape), envelope, atol=1e-9)


def test_warping_is_the_customary_one():
    assert [mel_warping(rate) for rate in (16000, 48000)] == [0.41, 0.55]


def test_minimum_phase_is_that_of_a_stable_all_pole_filter():
    response = freqz([1], [1, -1.2, 0.72], OMEGA)[1]
    phase = minimum_phase(torch.tensor(np.log(np.abs(response))))
    np.testing.assert_allclose(phase, np.unwrap(np.angle(response)), atol=1e-9)


def test_gaps_are_bridged_as_numpy_interpolates():
    generator = torch.Generator().manual_seed(0)
    rows, known = torch.randn(40, 1, generator=generator), torch.rand(40, generator=generator) < 0.3
    expected = np.interp(np.arange(40), np.flatnonzero(known), rows[known, 0])
    np.testing.assert_allclose(fill_gaps(rows, known)[:, 0], expected, atol=1e-6)
