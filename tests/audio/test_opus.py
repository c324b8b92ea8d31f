import io

import numpy as np
import pytest
import soundfile

from hybridtts import HybridTTSError
from hybridtts.audio.opus import decode_opus, encode_opus
from tests.signals import vowel


@pytest.mark.parametrize("rate", [16000, 22050, 44100])
def test_a_vowel_comes_back_in_place_at_any_rate(rate):
    samples = vowel(150, rate=rate)
    samples *= 0.5 / np.abs(samples).max()
    decoded = decode_opus(b"".join(encode_opus(samples, rate, 48)))
    assert len(decoded) == len(samples)
    assert np.linalg.norm(decoded - samples) < 0.2 * np.linalg.norm(samples)


def test_the_bytes_repeat_and_libsndfile_accepts_their_checksums():
    samples = 0.1 * np.random.default_rng(0).standard_normal(48000)
    header, audio = encode_opus(samples, 16000, 40)
    assert (header, audio) == encode_opus(samples, 16000, 40)
    assert header == encode_opus(samples[:999], 16000, 70)[0]
    coded = header + audio
    assert len(coded) * 8 / 3 == pytest.approx(40_000, rel=0.25)
    assert soundfile.info(io.BytesIO(coded)).subtype == "OPUS"
    with pytest.raises(HybridTTSError, match="cannot decode"):
        decode_opus(coded[:22] + bytes(4) + coded[26:])
