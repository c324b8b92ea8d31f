import numpy as np
import pytest
import pyworld

from hybridtts.corpus import read_audio
from hybridtts.vocoders import Analysis, Mrcc, Psah, Psola
from hybridtts.vocoders.copy_synthesis import resynthesise
from hybridtts.vocoders.harmonic.psola import reharmonise, respace
from tests.signals import vowel


@pytest.mark.parametrize("modify", [respace, reharmonise])
def test_no_change_gives_the_waveform_back(modify):
    samples = vowel(125)
    clock = np.arange(len(samples))
    again = modify(samples, clock / 128, clock, np.ones(len(samples)))
    np.testing.assert_allclose(again[1000:-300], samples[1000:-300], atol=0.01)


@pytest.mark.parametrize("factor", [0.8, 1.3])
def test_the_all_harmonic_model_moves_the_pitch_and_keeps_the_formant_and_level(factor):
    samples, source_time = vowel(125), np.arange(12000) * 0.75
    made = reharmonise(samples, np.arange(len(samples)) / 128, source_time, np.full(12000, factor))
    assert np.median(pyworld.dio(made, 16000)[0]) == pytest.approx(125 * factor, rel=0.01)
    assert np.abs(np.fft.rfft(made, 16000)).argmax() == pytest.approx(700, abs=90)
    assert made.std() == pytest.approx(samples.std(), rel=0.25)


@pytest.mark.parametrize("kind", [Psola, Psah])
def test_with_nothing_to_modify_a_copy_of_speech_is_that_of_mrcc(data, kind):
    samples = read_audio(data / "arctic_bdl/wav/arctic_a0005.flac").samples
    layout = Analysis().layout(16000, (70.0, 250.0))
    plain, made = (resynthesise(samples, own, layout, 1, 1e-9) for own in (Mrcc(), kind()))
    assert (made - plain).std() < 0.02 * plain.std()
