"""A program that follows the last release's manual still runs, and says what that release said."""

import json
from pathlib import Path

import pytest

from tests.formats import program_0_4_0 as program
from tests.formats.fingerprints import assert_sounds_like


@pytest.mark.parametrize("part", program.PARTS, ids=lambda part: part.__name__)
def test_it_runs_unchanged_and_sounds_the_same(part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    recorded = json.loads(Path(program.__file__).with_suffix(".json").read_text())
    said = {f"{part.__name__}.{name}": speech for name, speech in part().items()}
    assert said.keys() == {name for name in recorded if name.startswith(f"{part.__name__}.")}
    for name, speech in said.items():
        assert_sounds_like(speech, recorded[name])
