import io
import os
from contextlib import suppress

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings

from hybridtts import HybridTTSError
from hybridtts.corpus import read_audio, write_audio
from hybridtts.vocoders import Analysis, World
from tests.damage import damaged
from tests.signals import noise, vowel

CLEAN = vowel(137, seconds=3) * np.hanning(48000) + noise(3, level=1e-3)


@pytest.fixture
def stored(tmp_path):
    def write(samples, name="a.wav", rate=16000, subtype=None, **options):
        soundfile.write(tmp_path / name, samples, rate, subtype, **options)
        return tmp_path / name

    return write


def error_db(samples, expected):
    return 20 * np.log10(np.linalg.norm(samples - expected) / np.linalg.norm(expected) + 1e-12)


@pytest.mark.parametrize(
    ("name", "options", "most_db"),
    [
        ("a.wav", {"subtype": "PCM_U8"}, -20),
        ("a.WAV", {"subtype": "PCM_16"}, -65),
        ("a.wav", {"subtype": "PCM_24", "format": "WAVEX"}, -110),
        ("a.wav", {"subtype": "PCM_32"}, -140),
        ("a.wav", {"subtype": "FLOAT"}, -140),
        ("a.wav", {"subtype": "ULAW"}, -30),
        ("a.wav", {"format": "FLAC"}, -65),
        ("a.flac", {}, -65),
        ("a.aiff", {}, -65),
        ("a.ogg", {}, -18),
        ("a.mp3", {}, -18),
    ],
)
def test_every_format_reads_as_the_clean_signal(stored, name, options, most_db):
    audio = read_audio(stored(CLEAN, name, **options))
    assert error_db(audio.samples, CLEAN) < most_db
    assert audio.notes == ()


@pytest.mark.parametrize("rate", [8000, 11025, 44100, 96000])
def test_resampling_keeps_the_band_and_drops_what_would_alias(stored, rate):
    def tone(hz, rate):
        return 0.3 * np.sin(2 * np.pi * hz * np.arange(rate) / rate) * (hz < rate / 2)

    audio = read_audio(stored(tone(1000, rate) + tone(11000, rate), rate=rate), 16000)
    assert error_db(audio.samples[200:-200], tone(1000, 16000)[200:-200]) < -60
    assert bool(audio.notes) == (rate < 16000)


def test_like_channels_are_mixed_and_a_dead_one_is_dropped(stored):
    mixed = read_audio(stored(np.stack([CLEAN, 0.5 * CLEAN], 1)))
    assert error_db(mixed.samples, 0.75 * CLEAN) < -60
    lone = read_audio(stored(np.stack([0 * CLEAN, CLEAN], 1)))
    assert error_db(lone.samples, CLEAN) < -60
    assert lone.notes == ("only channel 1 has sound, and was used",)


def test_opposed_channels_need_a_choice(stored):
    path = stored(np.stack([CLEAN, -CLEAN], 1))
    with pytest.raises(HybridTTSError, match=r"a\.wav: .*corpus\.channel=0"):
        read_audio(path)
    with pytest.raises(HybridTTSError, match="has no channel 2"):
        read_audio(path, channel=2)
    assert error_db(read_audio(path, channel=1).samples, -CLEAN) < -60


def test_speech_is_never_mixed_with_its_egg(data):
    for path in (data / "arctic_slt_egg").glob("*.wav"):
        with pytest.raises(HybridTTSError, match="EGG"):
            read_audio(path)


@pytest.mark.parametrize(
    "samples",
    [(6 * CLEAN).clip(-1, 1), CLEAN.clip(-0.1, 0.1), CLEAN.clip(-1, 0.08), CLEAN.clip(-0.08, 1)],
)
def test_clipping_is_reported_at_any_level_and_on_either_side(stored, samples):
    assert "clipped" in read_audio(stored(samples)).notes[0]


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "FLOAT"])
@pytest.mark.parametrize("level", [0.001, 0.03, 1.0])
@pytest.mark.parametrize("hz", [20, 100, 440])
def test_a_pure_tone_is_not_called_clipped(stored, hz, level, subtype):
    tone = level * np.sin(2 * np.pi * hz * np.arange(48000) / 48000)
    assert "clipped" not in str(read_audio(stored(tone, rate=48000, subtype=subtype)).notes)


def test_offsets_stray_nans_and_integer_scale_are_mended(stored):
    holed = np.where(np.arange(48000) == 5, np.nan, CLEAN)
    for samples, note in [(CLEAN + 0.2, "DC"), (holed, "not finite"), (CLEAN * 32768, "scaled")]:
        audio = read_audio(stored(samples, subtype="FLOAT"))
        assert error_db(audio.samples, CLEAN) < -60
        assert note in audio.notes[0]


def test_level_offset_polarity_and_clipping_leave_real_pitch_and_voicing(data, stored):
    clean = read_audio(data / "arctic_slt/wav/arctic_a0005.flac").samples
    layout, top = Analysis().layout(16000, (110.0, 330.0)), 0.5 * np.abs(clean).max()
    expected = World().analyze(clean, layout)
    for samples in (0.02 * clean, clean + 0.3, -clean, clean.clip(-top, top)):
        found = World().analyze(read_audio(stored(samples)).samples, layout)
        both = found.voiced & expected.voiced
        assert (found.voiced == expected.voiced).float().mean() > 0.97
        assert (found["pitch"] - expected["pitch"])[both].abs().quantile(0.95) < 0.01


@pytest.mark.parametrize("name", ["a.wav", "a.flac", "a.ogg", "a.aiff", "a.au", "a.mp3"])
def test_a_truncated_file_is_never_taken_for_a_whole_one(stored, name):
    path = stored(CLEAN, name)
    os.truncate(path, path.stat().st_size * 7 // 10)
    try:
        said = str(read_audio(path).notes)
    except HybridTTSError as error:
        said = str(error).removeprefix(str(path))
    assert "truncated" in said


def test_a_wav_written_to_a_pipe_is_whole(stored):
    path = stored(CLEAN)
    content = path.read_bytes()
    path.write_bytes(content[:4] + b"\xff" * 4 + content[8:40] + b"\xff" * 4 + content[44:])
    assert error_db(read_audio(path).samples, CLEAN) < -60


def test_what_holds_no_sound_is_refused_by_name(stored, tmp_path):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "page.wav").write_text("<html>Not found</html>")
    causes = {
        tmp_path / "empty.wav": "is empty",
        tmp_path / "page.wav": "not readable audio",
        tmp_path / "gone.wav": "no such file",
        tmp_path / ("long" * 100): "too long",
        tmp_path: "is a folder",
        stored([], "none.wav"): "holds no samples",
        stored([np.nan] * 99, "nan.wav", subtype="FLOAT"): "not finite",
    }
    for path, cause in causes.items():
        with pytest.raises(HybridTTSError, match=f"{path.name}: .*{cause}"):
            read_audio(path)


def _encoded(kind, subtype):
    file = io.BytesIO()
    soundfile.write(file, CLEAN[24000:24040].reshape(-1, 2), 16000, subtype, format=kind)
    return file.getvalue()


@settings(max_examples=200)
@given(content=damaged(_encoded("WAV", "FLOAT"), _encoded("WAV", None), _encoded("FLAC", None)))
def test_any_bytes_give_finite_samples_or_our_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "damaged.wav"
    path.write_bytes(content)
    with suppress(HybridTTSError):
        assert np.isfinite(read_audio(path).samples).all()


@pytest.mark.parametrize(("name", "kind"), [("a", "WAV"), ("ü, =.FLAC", "FLAC"), ("a.ogg", "OGG")])
def test_writing_follows_the_suffix(tmp_path, name, kind):
    write_audio(tmp_path / name, CLEAN, 16000)
    assert soundfile.info(tmp_path / name).format == kind
    assert error_db(soundfile.read(tmp_path / name)[0], CLEAN) < -18


@pytest.mark.parametrize(("name", "samples"), [("a.m4a", CLEAN), ("a.wav", [np.nan])])
def test_a_refused_write_leaves_nothing(tmp_path, name, samples):
    with pytest.raises(HybridTTSError, match=name):
        write_audio(tmp_path / name, samples, 16000)
    assert not list(tmp_path.iterdir())
