import doctest

import numpy as np
import pytest
import torch
from torch._subclasses import FakeTensorMode
from torch.testing import assert_close

from hybridtts import HybridTTSError, Voice
from hybridtts.dsp.noise import white_noise
from hybridtts.generation import append_deltas, mlpg
from hybridtts.glottal import LF
from hybridtts.vocoders import Features, Mrcc, MrccSynthesis, mrcc_synthesis
from hybridtts.vocoders.harmonic import differentiable

LENGTHS = torch.tensor([40, 25])


@pytest.fixture(scope="module")
def speech():
    return Voice.load().say("She sells.")


@pytest.fixture
def batch(speech):
    """Two stretches that are part voiced and part not."""
    onset = int(speech.features.voiced.int().argmax())
    features = speech.features.frames(onset + torch.arange(40) - torch.tensor([[10], [15]]))
    return {name: features[name].double() for name in Mrcc.streams}, features.voiced


@pytest.fixture
def synthesise(speech, batch):
    return lambda streams: mrcc_synthesis(Features(streams, batch[1]), speech.layout, LENGTHS)


def test_it_is_the_vocoders_own_synthesis(speech):
    features, lowest = speech.features, float(speech.features["pitch"].exp().min())
    made = mrcc_synthesis(features.frames(None), speech.layout, seed=3, lowest_f0_hz=lowest)
    assert_close(made[0].double().numpy(), Mrcc().synthesize(features, speech.layout, 3))


def test_padding_and_batch_mates_change_nothing(speech, batch, synthesise):
    streams, voiced = batch
    alone = mrcc_synthesis(
        Features(streams, voiced).frames((slice(1, 2), slice(25))), speech.layout
    )
    for rows in streams.values():
        rows[1, 25:] = torch.nan
    together = synthesise(streams)
    assert_close(together[1, :2000], alone[0])
    assert not together[1, 2000:].any()


@pytest.mark.parametrize("name", Mrcc.streams)
def test_derivatives_are_the_finite_differences(batch, synthesise, name):
    streams, _ = batch
    rows, step = streams[name], 1e-9
    direction = torch.randn(rows.shape, generator=torch.Generator().manual_seed(0)).double()

    def waveform(stream):
        return synthesise(streams | {name: stream})

    expected = (waveform(rows + step * direction) - waveform(rows - step * direction)) / (2 * step)
    tangent = torch.func.jvp(waveform, (rows,), (direction,))[1]
    assert (tangent - expected).norm() < 1e-3 * expected.norm()
    gradient = torch.func.grad(lambda stream: (waveform(stream) * expected).sum())(rows)
    assert_close((gradient * direction).sum(), (tangent * expected).sum())


@pytest.mark.filterwarnings("error:There is a performance drop")
def test_it_can_be_mapped_compiled_and_autocast(speech, batch, synthesise):
    streams, voiced = batch
    expected, layer = synthesise(streams), MrccSynthesis(speech.layout)
    assert_close(torch.vmap(synthesise)({k: v[None] for k, v in streams.items()})[0], expected)
    compiled = torch.compile(layer, fullgraph=True, backend="aot_eager")
    assert_close(compiled(*streams.values(), voiced, LENGTHS), expected)
    with torch.autocast("cpu", torch.bfloat16):
        narrow = layer(*(rows.float() for rows in streams.values()), voiced, LENGTHS)
    assert (narrow - expected).norm() < 1e-3 * expected.norm()


def test_it_runs_on_fake_cuda(speech, batch):
    with FakeTensorMode(allow_non_fake_inputs=True):
        streams = [torch.empty(rows.shape, device="cuda") for rows in batch[0].values()]
        voiced = torch.empty(2, 40, dtype=torch.bool, device="cuda")
        made = MrccSynthesis(speech.layout)(*streams, voiced, voiced.sum(1))
    assert (made.device.type, made.shape) == ("cuda", (2, 3200))


def test_a_loss_on_the_waveform_trains_the_means_through_mlpg(speech, batch, synthesise):
    streams, _ = batch

    def spectrogram(spectrum):
        waveform, window = synthesise(streams | {"spectrum": spectrum}), torch.hann_window(400)
        bins = torch.stft(waveform, 512, 80, 400, window.double(), return_complex=True)
        return (torch.view_as_real(bins).square().sum(-1) + 1e-8).log()

    target = spectrogram(streams["spectrum"])
    mean = torch.zeros_like(append_deltas(streams["spectrum"])).requires_grad_()
    optimiser, losses = torch.optim.Adam([mean], 0.05), []
    for _ in range(40):
        loss = (spectrogram(mlpg(mean, torch.ones_like(mean), LENGTHS)) - target).square().mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        losses.append(loss.item())
    assert losses[-1] < 0.2 * losses[0]


def test_the_lf_waveform_is_ordinary_pytorch_too():
    times, rd = torch.arange(160).double() / 16000, torch.tensor([0.7, 1.9]).double()

    def waveform(rd):
        return LF.from_rd(torch.full_like(rd, 0.01), rd).waveform(times)

    expected = (waveform(rd + 1e-7) - waveform(rd - 1e-7)) / 2e-7
    assert_close(torch.func.jvp(waveform, (rd,), (torch.ones_like(rd),))[1], expected)
    assert_close(torch.vmap(torch.func.jacrev(waveform))(rd), expected)
    assert_close(torch.compile(waveform, fullgraph=True, backend="eager")(rd), waveform(rd))


def test_the_noise_is_white_and_gaussian():
    noise, other = (white_noise(2**18, seed, torch.zeros(1)).numpy() for seed in (0, 1))
    assert abs(noise.std() - 1) < 0.01 and abs((noise**4).mean() - 3) < 0.05
    for second in (np.roll(noise, 1), other):
        correlation = np.fft.irfft(np.fft.rfft(noise) * np.fft.rfft(second).conj()) / len(noise)
        assert np.sort(np.abs(correlation))[-2] < 0.011  # 5.6 standard errors


def test_mistakes_are_named(speech, batch):
    streams, voiced = batch
    with pytest.raises(HybridTTSError, match=r"spectrum must have shape \(2, 40, 39\)"):
        MrccSynthesis(speech.layout)(**streams | {"spectrum": streams["energy"]}, voiced=voiced)
    with pytest.raises(HybridTTSError, match="lengths must lie between 0 and 40"):
        mrcc_synthesis(Features(streams, voiced), speech.layout, LENGTHS + 1)


def test_docstring_example():
    assert doctest.testmod(differentiable) == (0, 6)
