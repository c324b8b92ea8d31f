import numpy as np
import pytest
import pyworld
import torch

from hybridtts import HybridTTSError
from hybridtts.corpus import read_audio
from hybridtts.glottal import LF, GlottalCycles, GlottalSource
from hybridtts.vocoders import GPF, GSS, Analysis, ThesisGSS, World
from references.glottal import praat_cpps
from tests.signals import lf_vowel, noise

LAYOUT = Analysis().layout(16000, (80.0, 400.0))
SECOND_HALF = {"rd": 1.5, "span": (0.6, 1.2)}


def harmonics_db(waveform):
    """Of 125 Hz, over 32 periods."""
    return 20 * np.log10(np.abs(np.fft.rfft(waveform[2000:6096] * np.hanning(4096)))[32::32])


@pytest.mark.parametrize("kind", [GPF, GSS, ThesisGSS])
def test_breathy_and_tense_move_h1_h2_and_tilt_and_not_pitch(kind):
    features = kind().analyze(lf_vowel(), LAYOUT)
    spoken = [kind(quality=q).synthesize(features, LAYOUT) for q in ("breathy", "modal", "tense")]
    levels = np.array([harmonics_db(waveform) for waveform in spoken])
    assert (np.diff(levels[:, 0] - levels[:, 1]) < 0).all()
    assert (np.diff(levels[:, 0] - levels[:, 18:23].mean(1)) < -1).all()
    for waveform in spoken:
        assert np.median(pyworld.dio(waveform, 16000)[0]) == pytest.approx(125, rel=0.005)


@pytest.mark.parametrize("kind", [GPF, GSS])
def test_without_the_noise_component_a_vowel_does_not_depend_on_the_seed(kind):
    features = kind().analyze(lf_vowel() + noise(0.6, level=0.003), LAYOUT)

    def difference(vocoder):
        one, other = (vocoder.synthesize(features, LAYOUT, seed)[2000:7000] for seed in (0, 1))
        return (one - other).std() / one.std()

    assert difference(kind(noise=False)) < 1e-4 < difference(kind())


def test_the_cure_removes_the_step_in_level_where_voicing_starts(unscale_ee):
    unscale_ee()
    samples = np.concatenate([noise(0.3, level=0.01), lf_vowel()])
    cured, thesis, envelope = (
        kind.analyze(samples, LAYOUT)["energy"].diff(dim=0)[40:80].abs().max()
        for kind in (GSS(), ThesisGSS(), World())
    )
    assert cured == pytest.approx(envelope)
    assert thesis > 2 * envelope


def test_a_vocal_tract_is_not_taken_for_an_envelope():
    with pytest.raises(HybridTTSError, match=r"lf\.voice: its spectrum is the vocal tract"):
        World().check_fits("gss", GSS.streams, "lf.voice")


@pytest.mark.parametrize("kind", [GPF, GSS])
def test_another_quality_keeps_the_loudness_of_every_moment(data, kind):
    samples = read_audio(data / "arctic_slt/wav/arctic_a0003.flac").samples[:24000]
    features = kind().analyze(samples, LAYOUT)

    def levels(**settings):
        spoken = kind(**settings).synthesize(features, LAYOUT)[:24000]
        return 10 * np.log10(np.square(spoken).reshape(-1, 480).mean(1))

    plain = levels()
    for settings in ({"oq": 0.5}, {"sq": 0.6}, {"rq": 0.25}, {"quality": "tense"}):
        assert np.abs(levels(**settings) - plain)[plain > plain.max() - 20].max() < 2


@pytest.mark.parametrize(
    ("name", "beyond", "within", "span"),
    [
        ("oq", 1.4, 1.24, "0.25 to 1.24"),
        ("sq", 0.3, 0.5, "0.50 to 4.00"),
        ("rq", 4, 2.5, "to 2.50"),
    ],
)
def test_a_factor_is_reached_or_refused_with_the_range_that_can_be(name, beyond, within, span):
    cycles = LF.from_quotients(torch.full((3,), 0.01), 0.8, 2.4, 0.04 if name == "oq" else 0.16)
    with pytest.raises(HybridTTSError, match=f"vocoder.{name}={beyond} .*{span}"):
        GSS(**{name: beyond}).transformed(cycles)
    reached = getattr(GSS(**{name: within}).transformed(cycles), name)
    np.testing.assert_allclose(reached, within * getattr(cycles, name), rtol=1e-3)


def test_a_target_rd_changes_its_span_and_nothing_else():
    features = GSS().analyze(np.tile(lf_vowel(), 2), LAYOUT)
    plain, changed = (GSS(**own).synthesize(features, LAYOUT) for own in ({}, SECOND_HALF))
    np.testing.assert_allclose(changed[:8500], plain[:8500], atol=1e-3)
    cycles = GlottalCycles.of(GlottalSource.of(changed, 16000))
    assert cycles.summary(0.6, 1.2)["rd"] == pytest.approx(1.5, rel=0.05)
    assert cycles.summary(0, 0.6)["rd"] < 1.1
    assert changed[11000:17000].std() == pytest.approx(plain[11000:17000].std(), rel=0.06)
    with pytest.raises(HybridTTSError, match="holds no voiced speech"):
        GSS(rd=1.5, span=(5, 6)).synthesize(features, LAYOUT)


@pytest.mark.parametrize(("kind", "speaker"), [(GSS, "slt"), (GPF, "bdl")])
def test_breathy_speech_has_a_lower_cepstral_peak_by_praat(data, kind, speaker):
    pytest.importorskip("parselmouth")
    samples = read_audio(data / f"arctic_{speaker}/wav/arctic_a0005.flac").samples
    features = kind().analyze(samples, LAYOUT)
    modal, breathy = (kind(quality=q).synthesize(features, LAYOUT) for q in ("modal", "breathy"))
    assert 1.5 < praat_cpps(modal) - praat_cpps(breathy) < 5
