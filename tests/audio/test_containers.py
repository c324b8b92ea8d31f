"""Files as phones and browsers write them, encoded here by FFmpeg."""

import io

import av
import numpy as np
import pytest

from hybridtts import HybridTTSError
from hybridtts.corpus import audio_info, read_audio, read_corpus

RATE = 48000
FORMATS = {"m4a": ("ipod", "aac"), "webm": ("webm", "libopus"), "aac": ("adts", "aac")}
FORMATS |= {"oga": ("ogg", "libopus"), "mp3": ("mp3", "libmp3lame")}


class Pipe(io.RawIOBase):
    def __init__(self):
        self.content = b""

    def writable(self):
        return True

    def write(self, chunk):
        self.content += bytes(chunk)
        return len(chunk)


def encode(target, kind, seconds=2.0):
    samples = 0.3 * np.sin(2 * np.pi * 440 * np.arange(round(seconds * RATE)) / RATE)
    with av.open(target, "w", FORMATS[kind][0]) as container:
        stream = container.add_stream(FORMATS[kind][1], RATE, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[None].astype("float32"), "flt", "mono")
        frame.rate, frame.pts = RATE, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])


def assert_is_the_tone(path, seconds):
    audio = read_audio(path)
    peak_hz = np.abs(np.fft.rfft(audio.samples[:RATE])).argmax()
    assert (audio.sample_rate, peak_hz) == (RATE, 440)
    assert len(audio.samples) / RATE == pytest.approx(seconds, abs=0.15)
    assert audio_info(path).seconds == pytest.approx(seconds, abs=0.15)


@pytest.mark.parametrize("kind", FORMATS)
def test_a_file_is_read_by_its_content_whatever_its_name(tmp_path, kind):
    for name in (f"a.{kind}", "b.wav"):
        encode(str(tmp_path / name), kind)
        (tmp_path / name).with_suffix(".txt").write_text("Some words.")
        assert_is_the_tone(tmp_path / name, 2)
    assert [item.name for item in read_corpus(tmp_path).utterances] == ["a", "b"]


@pytest.mark.parametrize("kind", ["mp3", "webm"])
def test_a_file_with_no_length_in_its_header_is_read_whole(tmp_path, kind):
    encode(pipe := Pipe(), kind, 5)
    (tmp_path / f"a.{kind}").write_bytes(pipe.content)
    assert_is_the_tone(tmp_path / f"a.{kind}", 5)


def test_two_mp3s_that_were_joined_are_read_whole(tmp_path):
    encode(str(path := tmp_path / "a.mp3"), "mp3")
    path.write_bytes(2 * path.read_bytes())
    assert_is_the_tone(path, 4)


def test_a_broken_file_is_named(tmp_path):
    encode(str(path := tmp_path / "a.m4a"), "m4a")
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(HybridTTSError, match=r"a\.m4a: .*truncated"):
        read_audio(path)


def test_a_playlist_is_not_followed(tmp_path):
    encode(str(tmp_path / "other.mp3"), "mp3")
    (tmp_path / "a.m4a").write_text("ffconcat version 1.0\nfile other.mp3\n")
    with pytest.raises(HybridTTSError, match=r"a\.m4a"):
        read_audio(tmp_path / "a.m4a")
