import numpy as np
import pytest
import torch
from torch._subclasses import FakeTensorMode
from torch.testing import assert_close

from hybridtts import HybridTTSError
from hybridtts.glottal import fit_lf
from hybridtts.reporting.speed import Operations
from scripts.glottal_references import noisy_cycles, scipy_fit

CYCLES, LENGTHS, TRUTH = map(torch.from_numpy, noisy_cycles(100))


def fitted(cycles=CYCLES, lengths=LENGTHS):
    result = fit_lf(cycles, lengths, 1)
    return torch.stack([result.tp, result.te, result.ta, result.ee], 1)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_known_cycles_in_noise_are_recovered(either_form, dtype):
    result = fitted(CYCLES.to(dtype))
    assert result.dtype == dtype
    assert ((result / TRUTH - 1).abs().median(0).values < torch.tensor([1, 1, 3, 2]) / 100).all()


def test_the_fit_is_scipys(either_form):
    expected = np.array([scipy_fit(CYCLES[n, : LENGTHS[n]].numpy()) for n in range(9)])
    assert np.median(np.abs(fitted()[:9].numpy() / expected - 1), 0).max() < 1e-3


def test_the_kernel_equals_the_definition(monkeypatch):
    by_kernel = fitted()
    monkeypatch.setenv("HYBRIDTTS_KERNELS", "off")
    assert_close(by_kernel, fitted(), rtol=2e-3, atol=0)


def test_both_forms_leave_the_same_error_where_no_shape_fits(monkeypatch):
    noise = torch.randn(200, 90, generator=torch.Generator().manual_seed(0)).double()
    errors = []
    for kernels in ("on", "off"):
        monkeypatch.setenv("HYBRIDTTS_KERNELS", kernels)
        fit = fit_lf(noise, torch.full((200,), 90), 1)
        errors.append((fit.waveform(fit.te[:, None] + torch.arange(90)) - noise).square().mean())
    assert_close(*errors, rtol=1e-3, atol=0)
    assert errors[0] < 0.99 * noise.square().mean()


def test_batch_mates_and_padding_change_nothing(either_form):
    spoilt = CYCLES.masked_fill(torch.arange(CYCLES.shape[1]) >= LENGTHS[:, None], torch.nan)
    assert_close(fitted(spoilt)[3], fitted(CYCLES[3:4, : LENGTHS[3]], LENGTHS[3:4])[0])


def test_silence_and_noise_give_finite_cycles(either_form):
    noise = torch.randn(20, 60, generator=torch.Generator().manual_seed(0))
    noise[0] = 0
    assert fitted(noise, torch.full((20,), 60)).isfinite().all()


def test_runs_on_fake_cuda():
    with FakeTensorMode(allow_non_fake_inputs=True):
        lengths = torch.empty(5, dtype=torch.long, device="cuda")
        result = fit_lf(torch.empty(5, 80, device="cuda"), lengths, 16000, iterations=2)
    assert (result.te.device.type, result.te.shape) == ("cuda", (5,))


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
def test_cuda_agrees_with_the_cpu():
    assert_close(fitted(CYCLES.cuda(), LENGTHS.cuda()).cpu(), fitted(), rtol=2e-3, atol=0)


def test_operations_do_not_grow_with_the_batch(monkeypatch):
    monkeypatch.setenv("HYBRIDTTS_KERNELS", "off")
    with Operations() as few:
        fitted()
    with Operations() as many:
        fitted(CYCLES.repeat(20, 1), LENGTHS.repeat(20))
    assert many.count <= 1.5 * few.count
    assert many.count <= 4000


@pytest.mark.parametrize(
    ("cycles", "lengths", "cause"),
    [
        (CYCLES[0], LENGTHS, "shape"),
        (CYCLES, LENGTHS.float(), "integer"),
        (CYCLES, LENGTHS * 9, "width of cycles"),
        (CYCLES * torch.nan, LENGTHS, "NaN"),
    ],
)
def test_bad_input_is_refused_by_name(cycles, lengths, cause):
    with pytest.raises(HybridTTSError, match=cause):
        fitted(cycles, lengths)
