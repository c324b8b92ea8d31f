import numpy as np
import pytest
import pyworld
import soundfile
from scipy.signal import welch

from hybridtts import HybridTTSError
from hybridtts.vocoders import (
    GPF,
    GSS,
    Analysis,
    MelLpc,
    Mixed,
    Mrcc,
    Pulse,
    Sinusoidal,
    Straight,
    ThesisGSS,
    TwoSpaceGSS,
    TwoStreamGSS,
    World,
)
from tests.signals import noise, vowel

LAYOUT = Analysis().layout(16000, (80.0, 400.0))


VOCODERS = [World, Pulse, Mixed, Straight, Mrcc, MelLpc, Sinusoidal, GPF, GSS]
VOCODERS += [ThesisGSS, TwoStreamGSS, TwoSpaceGSS]


@pytest.fixture(params=VOCODERS)
def vocoder(request):
    if request.param is Straight:
        pytest.importorskip("pylstraight")
    return request.param()


def copy(vocoder, samples, layout=LAYOUT):
    return vocoder.synthesize(vocoder.analyze(samples, layout), layout)


def band_levels(samples, rate=16000):
    hz, power = welch(samples, rate, nperseg=rate // 16)
    return [
        10 * np.log10(power[(hz >= low) & (hz < low + 1000)].sum()) for low in (100, 1100, 2100)
    ]


def test_a_copy_keeps_pitch_level_and_spectrum(vocoder):
    samples = vowel(140)
    result = copy(vocoder, samples)
    assert abs(len(result) - len(samples)) <= 160
    assert np.median(pyworld.dio(result, 16000)[0]) == pytest.approx(140, rel=0.01)
    np.testing.assert_allclose(band_levels(result), band_levels(samples), atol=2.5)


def test_noise_keeps_its_level(vocoder):
    assert copy(vocoder, noise(1.0)).std() == pytest.approx(0.03, rel=0.25)


@pytest.mark.parametrize("samples", [np.zeros(4000), noise(0.02), noise(1 / 16000)])
def test_silence_and_scraps_give_finite_audio(vocoder, samples):
    result = copy(vocoder, samples)
    assert len(result) > 0
    assert np.abs(result).max() < 0.5


@pytest.mark.parametrize("rate", [22050, 48000])
@pytest.mark.parametrize("basis", ["mcep", "triangular", "triangular_dct", "lsf"])
@pytest.mark.parametrize("kind", [World, Mixed, Mrcc, GSS])
def test_other_rates_and_bases(rate, basis, kind):
    samples = vowel(120, rate=rate)
    result = copy(kind(), samples, Analysis(basis=basis, frame_shift_ms=10).layout(rate))
    np.testing.assert_allclose(band_levels(result, rate), band_levels(samples, rate), atol=3)


def test_bands_decode_as_world_decodes_them():
    features = World().analyze(vowel(150) + noise(0.6, level=0.002), LAYOUT)
    expected = pyworld.decode_aperiodicity(features["aperiodicity"].double().numpy(), 16000, 1024)
    np.testing.assert_allclose(LAYOUT.aperiodicity(features)[20:-20], expected[20:-20], atol=1e-4)


def test_a_vocoder_refuses_streams_it_cannot_speak_from():
    with pytest.raises(HybridTTSError, match=r"my\.voice: vocoder=mixed needs the aperiodicity"):
        Mixed().check_fits("pulse", Pulse.streams, "my.voice")


def test_copies_of_real_speech_beat_stock_world(data):
    pesq = pytest.importorskip("pesq").pesq
    gains = []
    for file in sorted((data / "arctic_slt" / "wav").iterdir())[:3]:
        samples, rate = soundfile.read(file)
        stock = pyworld.synthesize(*pyworld.wav2world(samples, rate), rate)
        gains.append(pesq(rate, samples, copy(World(), samples)) - pesq(rate, samples, stock))
    assert np.mean(gains) > 0.1
