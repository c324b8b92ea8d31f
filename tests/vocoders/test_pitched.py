"""Notes outside a speaker's range, and voices under the usual one."""

import numpy as np
import pytest
import pyworld
import soundfile
import torch
from scipy.signal import sawtooth

from hybridtts import HybridTTSError
from hybridtts.dsp.pitch import track_pitch
from hybridtts.glottal import GlottalSource
from hybridtts.vocoders import GPF, GSS, Analysis, MelLpc, Mrcc, Strengths, World, speaker_range
from hybridtts.vocoders.pitched import speaker_layout, tracked_pitch
from tests.signals import vowel


def with_note(usual_hz, note_hz, rate=16000):
    """The note lasts from 1 to 1.3 s."""
    parts = [(usual_hz, 1), (note_hz, 0.3), (usual_hz, 0.3)]
    return np.concatenate([vowel(hz, seconds, rate) for hz, seconds in parts])


def heard_hz(samples, rate=16000):
    """By the highest peak of the plain autocorrelation."""
    lags = np.fft.irfft(np.abs(np.fft.rfft(samples, 2 * len(samples))) ** 2, 16 * len(samples))
    lags = lags[8 * rate // 1200 : 8 * rate // 35]
    return 8 * rate / (8 * rate // 1200 + lags.argmax())


@pytest.mark.parametrize(
    ("usual", "note", "rate"),
    [(200, 520, 16000), (110, 700, 22050), (350, 165, 16000), (220, 60, 48000), (120, 45, 16000)],
)
@pytest.mark.parametrize("vocoder", [Mrcc(), World()], ids=lambda vocoder: vocoder.name)
def test_a_note_outside_the_range_keeps_its_pitch_and_level(vocoder, usual, note, rate):
    samples, middle = with_note(usual, note, rate), slice(int(1.05 * rate), int(1.25 * rate))
    layout = speaker_layout([samples], rate, Analysis(), "a.wav")
    assert not layout.f0_floor_hz <= note <= layout.f0_ceiling_hz
    features = vocoder.analyze(samples, layout)
    np.testing.assert_allclose(features.f0[212:248], note, rtol=0.02)
    copy = vocoder.synthesize(features, layout)[middle]
    assert heard_hz(copy, rate) == pytest.approx(note, rel=0.02)
    assert copy.std() == pytest.approx(samples[middle].std(), rel=0.4)


@pytest.mark.parametrize("note", [520, 1010])
def test_a_high_note_has_a_glottal_cycle_for_each_period(cli, tmp_path, note):
    f0 = np.repeat([200, 210, 190, note, 200], 8000)
    samples = 0.3 * sawtooth(2 * np.pi * f0.cumsum() / 16000)
    soundfile.write(tmp_path / "n.wav", samples, 16000)
    cli("glottal", "n.wav", "-o", "n.csv")
    written = np.genfromtxt(tmp_path / "n.csv", delimiter=",", names=True)["time"]
    for closures in (written, GlottalSource.of(samples, 16000).closures):
        assert int(((closures > 1.5) & (closures < 2)).sum()) == pytest.approx(note / 2, rel=0.03)


def test_harvest_follows_a_note_too_but_a_range_that_is_set_holds():
    samples = torch.from_numpy(with_note(200, 520))
    by_harvest = Analysis(pitch_tracker="harvest").layout(16000, (120.0, 400.0))
    np.testing.assert_allclose(tracked_pitch(samples, by_harvest)[210:250], 520, rtol=0.02)
    held = Analysis(f0_ceiling_hz=400).layout(16000, (120.0, 400.0))
    assert tracked_pitch(samples, held).max() < 410


@pytest.mark.parametrize("speaker", ["arctic_slt", "arctic_bdl", "kathleen"])
def test_ordinary_speech_stays_in_its_range(data, speaker):
    files = sorted((data / speaker / "wav").iterdir())[5:11]
    recordings, rates = zip(*map(soundfile.read, files), strict=True)
    usual, rate = speaker_range(list(recordings), rates[0]), rates[0]
    layout, samples = Analysis().layout(rate, usual), torch.from_numpy(np.concatenate(recordings))
    free = tracked_pitch(samples, layout)
    held = tracked_pitch(
        samples, Analysis(f0_floor_hz=usual[0], f0_ceiling_hz=usual[1]).layout(rate)
    )
    assert ((free - held).abs() > 1).float().mean() < 0.005


@pytest.mark.parametrize("hz", [38, 45, 60])
@pytest.mark.parametrize("kind", [Mrcc, MelLpc, World, Strengths, GPF, GSS])
def test_a_very_low_voice_keeps_its_pitch_and_level(kind, hz):
    samples = vowel(hz, 0.8)
    layout = speaker_layout([samples], 16000, Analysis(), "a.wav")
    features = kind().analyze(samples, layout)
    np.testing.assert_allclose(features.f0[20:-20], hz, rtol=0.02)
    copy = kind().synthesize(features, layout)[1600:-1600]
    assert heard_hz(copy) == pytest.approx(hz, rel=0.02)
    assert copy.std() == pytest.approx(samples.std(), rel=0.3)


def test_a_man_lowered_to_46_hz_is_voiced_at_that_pitch(data):
    samples, rate = soundfile.read(data / "arctic_bdl/wav/arctic_a0003.flac")
    times = torch.arange(len(samples) // 80 + 1).double() * 0.005
    f0 = track_pitch(torch.from_numpy(samples), rate, times, 65, 275).numpy()
    envelope = pyworld.cheaptrick(samples, f0, times.numpy(), rate)
    true = f0 * 46 / np.median(f0[f0 > 0])
    low = pyworld.synthesize(true, envelope, np.full_like(envelope, 0.05), rate)
    found = Mrcc().analyze(low, speaker_layout([low], rate, Analysis(), "low")).f0[:-1].numpy()
    assert np.mean(np.abs(found[true > 0] / true[true > 0] - 1) < 0.1) > 0.8


def test_a_voice_too_low_to_track_is_refused_with_the_key():
    with pytest.raises(HybridTTSError, match=r"a\.wav: .* under 30 Hz.*analysis\.f0_floor_hz"):
        speaker_layout([vowel(24, 1)], 16000, Analysis(), "a.wav")
    assert (
        speaker_layout([vowel(24, 1)], 16000, Analysis(f0_floor_hz=50), "a.wav").f0_floor_hz == 50
    )
