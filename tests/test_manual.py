"""The manual builds without a warning, which also runs every tutorial."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from maintenance import config_keys as keys

DOCS = Path(__file__).parents[1] / "docs"


@pytest.fixture(scope="module")
def site(tmp_path_factory, voice_file):
    pytest.importorskip("myst_nb", reason="needs the docs extra")
    folder = tmp_path_factory.mktemp("manual") / "html"
    command = [sys.executable, "-m", "sphinx", "-W", "-q", DOCS, folder]
    environment = os.environ | {"HYBRIDTTS_DOCS_VOICE": str(voice_file)}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-4000:]
    return folder


@pytest.mark.parametrize("name", sorted(file.stem for file in DOCS.glob("tutorials/*.md")))
def test_a_tutorial_runs_and_gives_a_picture_a_sound_and_a_notebook(site, name):
    page = (site / f"tutorials/{name}.html").read_text(encoding="utf-8")
    assert "_images/" in page and "<audio" in page
    (notebook,) = site.glob(f"_downloads/*/{name}.ipynb")
    assert any(cell["cell_type"] == "code" for cell in json.loads(notebook.read_bytes())["cells"])


def test_the_site_has_samples_equations_and_the_reference(site):
    players = (site / "samples.html").read_text(encoding="utf-8").count("<audio")
    assert players == len(list(site.glob("audio/*.wav"))) > 10
    assert "<mfrac>" in (site / "methods/mlpg.html").read_text(encoding="utf-8")
    assert 'id="hybridtts.generation.mlpg"' in (site / "api.html").read_text(encoding="utf-8")


def test_the_table_of_config_keys_is_current():
    assert keys.PAGE.read_text(encoding="utf-8") == keys.page(), "run maintenance/config_keys.py"
