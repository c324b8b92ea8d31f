import numpy as np
import pytest
import soundfile

from hybridtts.reporting.listening import create_test


@pytest.fixture
def folders(tmp_path):
    """Three systems that differ in pitch, level and rate. Sentences differ in length."""
    systems = {
        "lowsys": (300, 0.02, 16000),
        "midsys": (600, 0.9, 22050),
        "topsys": (900, 0.1, 8000),
    }
    for name, (hertz, gain, rate) in systems.items():
        (tmp_path / name).mkdir()
        for stem, seconds in (("first_utt", 0.1), ("second_utt", 0.12)):
            tone = gain * np.sin(2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate)
            soundfile.write(tmp_path / name / f"{stem}.wav", tone, rate)
    return [tmp_path / name for name in systems]


@pytest.fixture
def make(folders, tmp_path):
    """Makes a test of `folders`, and returns its page and key."""

    def make_test(kind, name="test", **options):
        page = tmp_path / f"{name}.html"
        return page, create_test(kind, folders, page, **options)

    return make_test
