import numpy as np
import pytest
import torch
from scipy.signal import butter, sosfiltfilt, welch

from hybridtts import HybridTTSError
from hybridtts.vocoders import GPF, GSS, Analysis, Mixed, Pulse, Strengths, ThesisGSS, World
from hybridtts.vocoders.pitched import PitchedSignal
from hybridtts.vocoders.pulsed.strengths import post_filtered, voicing_strengths
from tests.signals import noise, vowel

LAYOUT = Analysis(basis="lsf").layout(16000, (80.0, 400.0))


def strengths_at_125_hz(samples):
    f0 = torch.full((201,), 125.0)
    signal = PitchedSignal(torch.from_numpy(samples[:16000]), f0, f0 > 0, LAYOUT)
    return voicing_strengths(signal)[20:180].mean(0)


def impulses():
    return (np.arange(16000) % 128 == 0) * np.sqrt(128) * 0.03


@pytest.mark.parametrize("share", [1.0, 0.8, 0.5])
def test_strength_is_the_periodic_share_of_the_power(share):
    samples = np.sqrt(share) * impulses() + np.sqrt(1 - share) * noise(1.0)
    np.testing.assert_allclose(strengths_at_125_hz(samples), share, atol=0.06)


def test_a_noisy_band_is_found_and_is_noisy_in_the_copy():
    band = butter(8, (3300, 4700), "bandpass", fs=16000, output="sos")
    samples = impulses() + sosfiltfilt(band, 3 * noise(1.0) - impulses())
    features = Strengths().analyze(samples, LAYOUT)
    for found in (
        features["strengths"].mean(0),
        strengths_at_125_hz(Strengths().synthesize(features, LAYOUT)),
    ):
        assert found[2] < 0.4
        assert found[[0, 1, 3, 4]].min() > 0.75


@pytest.mark.parametrize("kind", [World, Pulse, Mixed, GPF, GSS, ThesisGSS, Strengths])
def test_every_vocoder_copies_a_vowel_through_line_spectra(kind):
    samples = vowel(140) + noise(0.6, level=1e-4)
    features = kind().analyze(samples, LAYOUT)
    assert features["spectrum"].shape[1] == 24
    original, copy = (
        10 * np.log10(welch(x, nperseg=1000)[1][6:195].reshape(3, -1).sum(1))
        for x in (samples, kind().synthesize(features, LAYOUT))
    )
    np.testing.assert_allclose(copy, original, atol=3)


@pytest.mark.parametrize("samples", [np.zeros(4000), noise(0.02), noise(1 / 16000)])
def test_silence_and_scraps_give_finite_audio(samples):
    result = Strengths().synthesize(Strengths().analyze(samples, LAYOUT), LAYOUT)
    assert np.abs(result).max() < 0.5


def test_lines_that_generation_scattered_keep_the_level():
    features = Strengths().analyze(vowel(140), LAYOUT)
    features["spectrum"].add_(0.2 * torch.randn(24, generator=torch.Generator().manual_seed(0)))
    assert Strengths().synthesize(features, LAYOUT).std() < 2 * vowel(140).std()


def mel_axis():
    delay = np.exp(-1j * np.linspace(0, np.pi, 513))
    return torch.tensor(np.abs(np.angle((delay - 0.41) / (1 - 0.41 * delay))))


def test_the_post_filter_deepens_ripple_and_keeps_tilt_and_power():
    tilt, ripple = 2 * mel_axis().cos()[None], (7 * mel_axis()).cos()
    result = post_filtered(tilt + ripple, LAYOUT, 0.4)
    assert (result - tilt - 1.4 * ripple).std() < 1e-6
    assert result.exp().norm() == pytest.approx((tilt + ripple).exp().norm())


@pytest.mark.parametrize(
    "analysis", [Analysis(basis=name) for name in ("mcep", "triangular", "lsf")]
    + [Analysis(basis="lsf", warping=0)],
)  # fmt: skip
def test_points_are_as_far_apart_as_their_envelopes_in_db(analysis):
    layout = analysis.layout(16000, (80.0, 400.0))
    envelopes = torch.stack([mel_axis().cos(), mel_axis().cos() + 0.5 * (3 * mel_axis()).cos()])
    one, other = layout.spectral_points(layout.envelope_streams(envelopes)["spectrum"])
    assert float((one - other).norm()) == pytest.approx(8.686 * 0.5 / np.sqrt(2), rel=0.06)


def test_bad_settings_are_refused_by_name():
    with pytest.raises(HybridTTSError, match=r"vocoder\.postfilter"):
        Strengths(postfilter=float("nan"))
    with pytest.raises(HybridTTSError, match="must be even"):
        Analysis(basis="lsf", coefficients=25)
