import numpy as np
import pytest
import pyworld
import soundfile
import torch
from scipy.signal import correlate, welch

from hybridtts.vocoders import Analysis, Features, Mrcc, Psola, Sinusoidal, World
from hybridtts.vocoders.copy_synthesis import resynthesise
from tests.signals import lf_vowel, vowel

LAYOUT = Analysis().layout(16000, (80.0, 400.0))
STEADY = slice(2000, 7000)


def copy(vocoder, samples):
    return vocoder.synthesize(vocoder.analyze(samples, LAYOUT), LAYOUT)


def likeness(result, samples):
    """The highest normalised cross-correlation."""
    one, other = result[STEADY], samples[STEADY]
    return correlate(one, other).max() / np.linalg.norm(one) / np.linalg.norm(other)


@pytest.mark.parametrize("kind", [Mrcc, Sinusoidal])
@pytest.mark.parametrize("polarity", [1, -1])
def test_recorded_phase_keeps_the_waveform(kind, polarity):
    samples = polarity * lf_vowel()
    assert likeness(copy(kind(), samples), samples) > 0.97
    assert likeness(copy(kind(phase=False), samples), samples) < 0.95


def test_the_thesiss_long_frames_keep_the_waveform_and_its_length():
    samples, layout = lf_vowel(), Analysis(frame_shift_ms=10).layout(16000, (80.0, 400.0))
    features = Sinusoidal().analyze(samples, layout)
    result = Sinusoidal().synthesize(features, layout)
    assert len(result) == 160 * len(features)
    assert likeness(result, samples) > 0.97


@pytest.mark.parametrize("noise", [False, True])
def test_the_sinusoidal_vocoder_keeps_a_vowels_noise_if_asked(noise):
    samples = vowel(125) + np.random.default_rng(0).normal(0, 0.1 * vowel(125).std(), 9600)
    result = copy(Sinusoidal(dither_hz=0, noise=noise, phase=False), samples)

    def between_harmonics_db(signal):
        power = welch(signal[STEADY], 16000, nperseg=512)[1]
        return 10 * np.log10(power[98:200:4].mean())

    lost = between_harmonics_db(samples) - between_harmonics_db(result)
    assert abs(lost) < 4 if noise else lost > 6


@pytest.mark.parametrize("model_frames", [False, True])
@pytest.mark.parametrize("cut", [61, 62, 64])
def test_a_join_does_not_break_the_pulse_train(model_frames, cut):
    features = Mrcc().analyze(vowel(140), LAYOUT)
    later = Mrcc().analyze(vowel(140)[11 * cut % 114 + 30 :], LAYOUT).frames(slice(cut, 110))
    if model_frames:
        later["phase"].zero_()
    joined = Features.join([features.frames(slice(cut)), later])
    joined.streams["splice"] = (torch.arange(len(joined)) == cut).float()[:, None]
    result = Mrcc().synthesize(joined, LAYOUT)[STEADY]
    power = np.convolve(result**2, np.ones(114), "valid")
    assert power.min() > 0.75 * np.median(power)
    assert np.abs(result).max() < 1.5 * np.abs(result[:1000]).max()


@pytest.mark.parametrize("kind", [Mrcc, Psola])
def test_pitch_and_duration_change_and_formants_stay(kind):
    result = resynthesise(vowel(120), kind(), Analysis().layout(16000), 0.75, np.log(2) * 4 / 12)
    assert len(result) == 12800
    assert np.median(pyworld.dio(result, 16000)[0]) == pytest.approx(120 * 2 ** (1 / 3), rel=0.01)
    assert np.abs(np.fft.rfft(result)).argmax() / 0.8 == pytest.approx(700, abs=110)


def test_mrcc_copies_real_speech_better_than_world_and_than_minimum_phase(data):
    pesq = pytest.importorskip("pesq").pesq
    files = sorted((data / "arctic_slt" / "wav").iterdir())[:3]
    mrcc, minimum, world = (
        np.mean([pesq(16000, x, copy(vocoder, x)) for x, _ in map(soundfile.read, files)])
        for vocoder in (Mrcc(), Mrcc(phase=False), World())
    )
    assert mrcc > max(minimum, world) + 0.6
