"""A program written against each release still runs, and says what that release said."""

import json
from pathlib import Path

import pytest

from hybridtts.voice import PostFilter
from tests.formats import program_0_1_0, program_0_2_0, program_0_3_0
from tests.formats.fingerprints import fingerprint

TOLERANCE_DB = 0.5
# The harmonic vocoder of 0.1.0 drew other noise, which moves levels as much as another seed does.
# The pulse vocoder, in the case named `vocoder`, draws the same. In `selector` a peak of that
# noise meets the limiter, which turns the whole sentence down.
OTHER_NOISE_DB = 1.5
OTHER_NOISE_DB_BY_CASE = {"Transform": 3.0, "selector": 3.5, "vocoder": TOLERANCE_DB}
# One recorded stretch is now put in step with the one before it, which moves it by a few ms.
SPLICED_DB = {"Units": 2.0, "Multiform": 2.0}
# 0.2.0 chose the units of these for splicing, and then vocoded them.
CORRECTED_SINCE_0_2_0 = {"vocoded", "keys", "vocoder"}
# As docs/upgrading.md gives them.
FIRST_SOUND = {"modulation": 0.45, "pause_db": -30.0, "keep_power": False}


def each(parts):
    return pytest.mark.parametrize("part", parts, ids=lambda part: part.__name__)


def recorded(program, part):
    everything = json.loads(Path(program.__file__).with_suffix(".json").read_text())
    prefix = f"{part.__name__}."
    return {key.removeprefix(prefix): v for key, v in everything.items() if key.startswith(prefix)}


def assert_says_the_same(program, part, tolerance_db=None, corrected=()):
    """`tolerance_db` gives one for each name; without it the levels are not compared."""
    expected = recorded(program, part)
    found = {name: fingerprint(said) for name, said in part().items()}
    assert found.keys() == expected.keys()
    for name, then in expected.items():
        now = found[name]
        if name in corrected:
            assert now["samples"] == pytest.approx(then["samples"], rel=0.05), name
            continue
        assert (now["samples"], now["units"]) == (then["samples"], then["units"]), name
        if tolerance_db is not None:
            assert now["levels_db"] == pytest.approx(then["levels_db"], abs=tolerance_db(name)), (
                name
            )


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@each(program_0_1_0.PARTS)
def test_0_1_0_runs_unchanged_with_the_same_units_and_lengths(part):
    assert_says_the_same(program_0_1_0, part)


@each([part for part in program_0_1_0.PARTS if recorded(program_0_1_0, part)])
def test_0_1_0_sounds_the_same_after_the_upgrade_steps(part, monkeypatch):
    keys = [f"postfilter.{key}={value}" for key, value in FIRST_SOUND.items()]
    monkeypatch.setattr(program_0_1_0, "UPGRADE_KEYS", keys)
    monkeypatch.setitem(program_0_1_0.UPGRADE_SETTINGS, "postfilter", PostFilter(**FIRST_SOUND))
    assert_says_the_same(
        program_0_1_0, part, lambda name: OTHER_NOISE_DB_BY_CASE.get(name, OTHER_NOISE_DB)
    )


@each(program_0_2_0.PARTS)
def test_0_2_0_runs_unchanged_and_sounds_the_same(part):
    assert_says_the_same(
        program_0_2_0, part, lambda name: SPLICED_DB.get(name, TOLERANCE_DB), CORRECTED_SINCE_0_2_0
    )


@each(program_0_3_0.PARTS)
def test_0_3_0_runs_unchanged_and_sounds_the_same(part):
    assert_says_the_same(program_0_3_0, part, lambda name: TOLERANCE_DB)
