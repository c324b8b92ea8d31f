import shutil
import subprocess

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import freqz

from hybridtts.dsp.line_spectra import line_frequencies, line_spectral_basis

OMEGA = np.linspace(0, np.pi, 513)
BASIS = line_spectral_basis(24, 513, 0.0)


def stable_predictor(seed, order=24):
    rng = np.random.default_rng(seed)
    angles = (np.arange(order // 2) + rng.uniform(0.2, 0.8, order // 2)) * 2 * np.pi / order
    poles = rng.uniform(0.6, 0.95, order // 2) * np.exp(1j * angles)
    return np.poly([*poles, *poles.conj()]).real


def envelope(taps, omega=OMEGA, gain=1.0):
    return torch.tensor(np.log(np.abs(freqz([gain], taps, omega)[1])))


@pytest.mark.skipif(not shutil.which("sptk"), reason="needs SPTK")
def test_frequencies_are_sptks():
    taps = np.stack([stable_predictor(seed) for seed in range(5)])
    command = ["sptk", "lpc2lsp", "-m", "24", "-n", "1024", "-p", "20", "-d", "1e-9"]
    output = subprocess.run(command, input=taps.astype("f4").tobytes(), capture_output=True).stdout
    expected = np.frombuffer(output, "f4").reshape(5, 25)[:, 1:]
    np.testing.assert_allclose(line_frequencies(torch.tensor(taps)), expected, atol=1e-4)


@pytest.mark.parametrize(("order", "warping"), [(8, 0.0), (24, 0.0), (24, 0.41), (64, 0.55)])
def test_an_all_pole_envelope_gives_its_roots_and_comes_back(order, warping):
    taps, delay = stable_predictor(order, order), np.exp(-1j * np.linspace(0, np.pi, 4097))
    known = envelope(taps, np.abs(np.angle((delay - warping) / (1 - warping * delay))), gain=0.3)
    basis = line_spectral_basis(order, 4097, warping)
    level, lines = basis.encode(known)
    padded = np.append(taps, 0)
    angles = np.angle([*np.roots(padded + padded[::-1]), *np.roots(padded - padded[::-1])])
    np.testing.assert_allclose(lines, np.sort(angles[abs(angles - np.pi / 2) < 1.57]), atol=1e-4)
    assert float(level) == pytest.approx(np.log(0.3), abs=1e-3)
    np.testing.assert_allclose(basis.decode(level, lines), known, atol=5e-3)


@given(st.lists(st.floats(-5, 5), min_size=24, max_size=24))
def test_any_numbers_become_ordered_lines_and_a_finite_envelope(numbers):
    lines = BASIS.repaired(torch.tensor(numbers))
    assert np.diff([0, *lines, np.pi]).min() > 0.006
    assert BASIS.decode(torch.zeros(1), torch.tensor(numbers)).isfinite().all()


def test_crossed_lines_are_uncrossed_and_good_ones_are_left():
    lines = line_frequencies(torch.tensor(stable_predictor(0))[None])
    crossed = lines[:, [0, 2, 1, *range(3, 24)]]
    np.testing.assert_allclose(BASIS.repaired(crossed), lines, atol=1e-12)


def test_filtering_multiplies_the_polynomials():
    taps, tilt = stable_predictor(1, 22), [1, -0.7, 0.1]
    lines = BASIS.filtered(BASIS.encode(envelope(taps))[1], envelope(tilt))
    expected = envelope(np.convolve(taps, tilt))
    np.testing.assert_allclose(BASIS.decode(torch.zeros(1), lines), expected, atol=1e-4)


@pytest.mark.parametrize("batch", [(0,), (2, 3)])
def test_a_flat_envelope_has_even_lines_in_a_batch_of_any_shape(batch):
    level, lines = BASIS.encode(torch.zeros(*batch, 513))
    torch.testing.assert_close(lines, (torch.arange(1, 25) * torch.pi / 25).expand(*batch, 24))
    assert BASIS.decode(level, lines).shape == (*batch, 513)
