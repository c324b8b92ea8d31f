"""Files of each released format version. They are never rewritten: a new version adds its own.

The voice was built from speech that the starter voice made.
"""

import csv
from pathlib import Path

import pytest

from hybridtts import Voice
from hybridtts.selection import Statistical, Suffixes, Units
from hybridtts.voice import GlobalVariance, Lifter, Transform

HERE = Path(__file__).parent
SENTENCE = "The baker opens her shop."


@pytest.fixture(scope="module")
def first():
    return Voice.load(HERE / "version_1.voice")


def test_version_1_opens_whole(first):
    info = first.info()
    assert (info["utterances"], info["units"], info["credit"]) == (5, 579, "Synthetic speech")


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"selection": Units(context="likelihood", weighting="trained")},
        {"selection": Suffixes(min_instances=1, min_phones=1)},
        *(
            {"selection": Statistical(), "generation": g()}
            for g in (GlobalVariance, Lifter, Transform)
        ),
    ],
)
def test_version_1_speaks_in_every_way(first, settings):
    speech = first.say(SENTENCE, **settings)
    assert 1 < speech.seconds < 3
    assert 0.005 < speech.waveform.std() < 0.3
    assert 150 < speech.features.f0[speech.features.voiced].median() < 230


def test_a_run_folder_of_version_1_is_collected(cli, tmp_path):
    cli("collect", HERE / "sweep_1", "-o", "summary")
    with (tmp_path / "summary" / "results.csv").open() as file:
        assert [float(row["model_share"]) for row in csv.DictReader(file)] == [0, 1]
