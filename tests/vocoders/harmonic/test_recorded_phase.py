import numpy as np
import pytest
import pyworld
import soundfile
import torch
from scipy.signal import correlate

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
