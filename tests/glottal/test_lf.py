import math

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.testing import assert_close

from hybridtts.glottal import LF
from references.glottal import lf_cycle

T0 = torch.tensor(0.008, dtype=torch.float64)
shapes = st.tuples(st.floats(0.4, 0.9), st.floats(2.0, 6.0), st.floats(0.005, 0.08))


def sampled(cycle, count=20_000):
    """From the closure, on a fine grid."""
    times = torch.arange(count, dtype=torch.float64) * T0 / count
    return times, cycle.waveform(cycle.te + times)


@given(shapes)
def test_the_waveform_is_the_one_that_a_root_finder_gives(shape):
    cycle = LF.from_quotients(T0, *shape)
    expected = lf_cycle(400, *(float(t * 400 / T0) for t in (cycle.tp, cycle.te, cycle.ta)), 1.0)
    np.testing.assert_allclose(sampled(cycle, 400)[1], expected, atol=1e-7)


@given(shapes)
def test_the_spectrum_is_the_transform_of_the_waveform(shape):
    cycle = LF.from_quotients(T0, *shape)
    waveform = sampled(cycle)[1]
    expected = torch.fft.rfft(waveform)[:30] * T0 / len(waveform)
    assert_close(cycle.spectrum(torch.arange(30) / T0), expected, atol=2e-8, rtol=0)
    assert abs(waveform.mean()) < 1e-5


@given(shapes)
def test_quotients_and_r_parameters_convert_back(shape):
    cycle = LF.from_quotients(T0, *shape)
    again = LF.from_r(T0, cycle.rg, cycle.rk, cycle.ra)
    assert [float(q) for q in (again.oq, again.sq, again.rq)] == pytest.approx(shape)


def test_rd_converts_back_and_lowers_the_tilt_corner():
    rd = torch.tensor([0.5, 1.0, 2.0], dtype=torch.float64)
    cycles = LF.from_rd(T0, rd)
    assert_close(cycles.rd, rd)
    assert (cycles.tilt_hz.diff() < 0).all()


def test_the_glottal_formant_comes_from_the_integral_of_the_flow():
    cycle = LF.from_quotients(T0, 0.6, 2.5, 1e-5)
    times, derivative = sampled(cycle)
    integral = (derivative.cumsum(0) * times[1]).sum() * times[1]
    expected = 1 / (2 * math.pi * math.sqrt(integral))  # approx cannot take a 0-d tensor
    assert float(cycle.glottal_formant_hz) == pytest.approx(expected, rel=0.01)


def test_gradients_pass_through_the_implicit_parameters():
    times = torch.tensor([0.1, 0.4, 0.65, 0.9], dtype=torch.float64)
    start = torch.tensor([1.0, 0.45, 0.6, 0.03, 2.0], dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda p: LF(*p).waveform(times), start)
    assert torch.autograd.gradcheck(lambda p: LF(*p).spectrum(10 * times), start)


@given(st.tuples(*[st.floats(-0.002, 0.02)] * 3))
def test_any_times_are_repaired_into_a_cycle(times):
    cycle = LF(T0, *torch.tensor(times, dtype=torch.float64), T0 / T0).repaired(16_000)
    assert 0 < cycle.tp < cycle.te <= 1.5001 * cycle.tp
    assert 0 < cycle.ta < cycle.t0 - cycle.te
    assert sampled(cycle, 200)[1].isfinite().all()
