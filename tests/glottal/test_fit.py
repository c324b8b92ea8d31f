import numpy as np
import pytest
import torch
from torch._subclasses import FakeTensorMode
from torch.testing import assert_close

from hybridtts import HybridTTSError
from hybridtts.doctor.speed import Operations
from hybridtts.glottal import LF, GlottalSource, fit, fit_lf
from hybridtts.runtime.environment import kernels_off
from references.glottal import lf_cycle, noisy_cycles, scipy_fit, speech_and_closures
from tests.cards import compiled_kernels

CYCLES, LENGTHS, TRUTH = map(torch.from_numpy, noisy_cycles(100))


def fitted(cycles=CYCLES, lengths=LENGTHS, **options):
    result = fit_lf(cycles, lengths, 1, **options)
    return torch.stack([result.tp, result.te, result.ta, result.ee], 1).cpu()


def spoilt(cycles=CYCLES, lengths=LENGTHS):
    return cycles.masked_fill(torch.arange(cycles.shape[1]) >= lengths[:, None], torch.nan)


def squared_errors(parameters, cycles, lengths):
    shapes, time = LF(lengths.double(), *parameters.double().T), torch.arange(cycles.shape[1])
    errors = shapes.waveform(shapes.te[:, None] + time) - cycles
    return errors.where(time < lengths[:, None], 0).square().sum(1)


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
    assert_close(fitted(spoilt())[3], fitted(CYCLES[3:4, : LENGTHS[3]], LENGTHS[3:4])[0])


def test_silence_and_noise_give_finite_cycles(either_form):
    noise = torch.randn(20, 60, generator=torch.Generator().manual_seed(0))
    noise[0] = 0
    assert fitted(noise, torch.full((20,), 60)).isfinite().all()


def test_runs_on_fake_cuda():
    with FakeTensorMode(allow_non_fake_inputs=True):
        lengths = torch.empty(5, dtype=torch.long, device="cuda")
        result = fit_lf(torch.empty(5, 80, device="cuda"), lengths, 16000, iterations=2)
    assert (result.te.device.type, result.te.shape) == ("cuda", (5,))


@pytest.mark.gpu
def test_cuda_agrees_with_the_cpu(either_form):
    assert_close(fitted(CYCLES.cuda(), LENGTHS.cuda()), fitted(), rtol=2e-3, atol=0)


def test_the_second_start_is_a_typical_voices():
    typical = LF.from_rd(torch.ones(1).double(), 1.2)
    assert fit._unknowns(typical)[0].tolist() == pytest.approx(fit.TYPICAL_START, rel=1e-12)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_tritons_kernel_is_the_definition_and_finds_known_cycles(triton_device, dtype):
    found = fitted(spoilt().to(triton_device, dtype).T.contiguous().T)
    assert found.dtype == dtype
    with kernels_off():
        assert_close(found, fitted(CYCLES.to(dtype)), rtol=2e-3, atol=0)
    assert ((found / TRUTH - 1).abs().median(0).values < torch.tensor([1, 1, 3, 2]) / 100).all()


@pytest.mark.parametrize("iterations", [0, 1, 6, 8])
def test_tritons_kernel_starts_and_steps_as_the_definition_does(
    triton_device, monkeypatch, iterations
):
    """In noise the fits press on their bounds, and rounding sends a few of them different ways."""
    if triton_device.type == "cpu":  # as few samples at a time as on a card
        monkeypatch.setattr("hybridtts.glottal.fit_triton._TILE", (64, 32))
    chance = torch.Generator().manual_seed(iterations)
    cycles = torch.randn(50, 90, generator=chance).double()
    lengths = torch.randint(8, 91, (50,), generator=chance)
    cycles[::2] = cycles[::2].cumsum(1)
    cycles[0], lengths[1:3] = 0, torch.tensor([8, 90])
    found = fitted(cycles.to(triton_device), lengths, iterations=iterations)
    with kernels_off():
        expected = fitted(cycles, lengths, iterations=iterations)
    assert found.isfinite().all()
    assert found.isclose(expected, rtol=1e-3, atol=1e-6).all(1).sum() >= 49 - iterations
    errors = (squared_errors(each, cycles, lengths).sum() for each in (found, expected))
    assert_close(*errors, rtol=2e-3, atol=0)


def test_tritons_kernel_fits_a_wide_cycle_whose_mates_feel_nothing(triton_device):
    truth, lengths = [500.0, 680.0, 30.0, 2e-9], torch.tensor([LENGTHS[3], 1100])
    cycles = torch.full((2, 1200), torch.inf).double()
    cycles[0, : LENGTHS[3]] = CYCLES[3, : LENGTHS[3]]
    cycles[1, :1100] = torch.from_numpy(lf_cycle(1100, *truth))
    together = fitted(cycles.to(triton_device), lengths)
    assert together[1].tolist() == pytest.approx(truth, rel=1e-4, abs=0)
    assert together[0].equal(fitted(CYCLES[3:4].to(triton_device), lengths[:1])[0])


def test_tritons_kernel_is_the_definition_on_real_speech(data, triton_device):
    file = sorted(data.glob("arctic_slt_egg/*.wav"))[0]
    with kernels_off():
        source = GlottalSource.of(torch.from_numpy(speech_and_closures(file)[0]), 16000)
        cycles, lengths = (part[:128] for part in source.cycles())
        expected = fitted(cycles, lengths)
    found = fitted(cycles.to(triton_device), lengths)
    assert len(found) == 128 and (found / expected - 1).abs().quantile(0.95) < 1e-3
    errors = (squared_errors(each, cycles, lengths) for each in (found, expected))
    assert_close(*errors, rtol=5e-3, atol=0)


def fits():
    fitted(iterations=0)
    fitted(CYCLES[:1, :8].float(), torch.tensor([8]), iterations=1)


def test_tritons_kernel_compiles():
    assert compiled_kernels(fits) == {"_fit_lf"}


def test_operations_do_not_grow_with_the_batch(monkeypatch):
    monkeypatch.setenv("HYBRIDTTS_KERNELS", "off")
    with Operations() as few:
        fitted()
    with Operations() as many:
        fitted(CYCLES.repeat(20, 1), LENGTHS.repeat(20))
    assert many.count <= 1.5 * few.count
    assert many.count <= 3700


def test_tritons_form_takes_few_operations(triton_device):
    given = CYCLES.to(triton_device).float(), LENGTHS.to(triton_device)
    with Operations() as counter:
        fit_lf(*given, 16000, iterations=1)
    assert counter.count <= 35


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


def test_the_prior_leaves_a_clean_cycle_and_draws_a_noisy_one_to_fants_shape(either_form):
    """SQ is 6, where Fant's cycles of that Rd have 3.6."""
    clean = torch.from_numpy(lf_cycle(128, 72, 84, 2, 1))
    ripple = 0.1 * torch.sin(torch.arange(128) * 0.45)
    cycles, lengths = torch.stack([clean, clean + ripple]), torch.tensor([128, 128])
    free, drawn = (fit_lf(cycles, lengths, 16000, prior=prior).sq for prior in (0, 1))
    assert drawn[0] == pytest.approx(6, rel=0.01)
    assert 3 < drawn[1] < 4.5 and free[1] > 5


def test_every_form_has_the_same_prior(triton_device, monkeypatch):
    cycles = CYCLES[:24] + 0.05 * torch.sin(torch.arange(CYCLES.shape[1]) * 0.45)
    by_triton = fitted(cycles.to(triton_device), LENGTHS[:24], prior=1.0)
    for kernels in ("on", "off"):
        monkeypatch.setenv("HYBRIDTTS_KERNELS", kernels)
        assert_close(fitted(cycles, LENGTHS[:24], prior=1.0), by_triton, rtol=1e-2, atol=0)
    assert not fitted(cycles, LENGTHS[:24]).allclose(by_triton, rtol=1e-2)
