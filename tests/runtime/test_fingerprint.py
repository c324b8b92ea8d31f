import subprocess
import sys
from importlib import import_module

import pytest

from hybridtts.runtime.fingerprint import fingerprint, source_digest
from hybridtts.text import languages
from hybridtts.vocoders import Mrcc
from hybridtts.voice import Recipe
from hybridtts.voice.shared import voice_entry

VOCODER = """
from dataclasses import dataclass
from hybridtts.vocoders import Pulse
from tuning import LOUDER

@dataclass(frozen=True)
class Mine(Pulse):
    name = "mine"

    def analyze(self, samples, layout):
        features = super().analyze(samples, layout)
        features["energy"].add_(LOUDER)
        return features
"""
ANALYSE = """
import pathlib, sys
from hybridtts.corpus import Utterance
from hybridtts.alignment.analysis import analyse
from hybridtts.corpus.recordings import Findings
from hybridtts.vocoders import Analysis
from mine import Mine
utterance = Utterance("a", pathlib.Path(sys.argv[1]), "")
(result,) = analyse([utterance], Mine(), Analysis().layout(16000), None, Findings())
print(float(result.features["energy"].mean()))
"""


def test_editing_what_a_vocoder_imports_gives_new_features(small, tmp_path):
    (tmp_path / "mine.py").write_text(VOCODER)

    def level(louder):
        (tmp_path / "tuning.py").write_text(f"LOUDER = {louder}\n")
        command = [sys.executable, "-B", "-c", ANALYSE, small / "wavs/synthetic_0001.wav"]
        return float(subprocess.check_output(command, cwd=tmp_path))

    assert level(1) - level(0) == pytest.approx(1, abs=1e-4)


def test_only_the_source_that_a_part_uses_counts(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "lab").mkdir()
    files = {"__init__": "", "layers": "", "notes": ""}
    files["model"] = "class Model:\n    def fit(self):\n        from . import layers\n"

    def digest(**changed):
        for name, text in (files | changed).items():
            (tmp_path / f"lab/{name}.py").write_text(text)
        monkeypatch.delitem(sys.modules, "lab.model", raising=False)
        return source_digest(import_module("lab.model").Model)

    assert digest() == digest(notes="WIDTH = 2") != digest(layers="WIDTH = 2")


def test_a_library_of_another_environment_is_not_read(tmp_path, monkeypatch):
    (library := tmp_path / "module/site-packages").mkdir(parents=True)
    for folder in (tmp_path, library):
        monkeypatch.syspath_prepend(folder)
    (tmp_path / "own.py").write_text("def fit():\n    import vast\n")

    def digest(text):
        (library / "vast.py").write_text(text)
        monkeypatch.delitem(sys.modules, "own", raising=False)
        return source_digest(import_module("own").fit)

    assert digest("") == digest("WIDTH = 2")


def test_a_class_typed_into_a_notebook_is_keyed_on_its_code():
    def typed(gain):
        names = {"__name__": "a_notebook"}
        exec(f"class Model:\n    def fit(self):\n        return {gain}", names)
        return fingerprint(names["Model"]())

    assert typed(1) == typed(1) != typed(2)


def test_settings_count():
    assert fingerprint(Mrcc()) == fingerprint(Mrcc()) != fingerprint(Mrcc(mu=0.4))


def test_editing_a_languages_words_gives_a_new_voice(small, tmp_path, monkeypatch):
    monkeypatch.setattr(languages, "__file__", str(tmp_path / "languages/__init__.py"))
    words = tmp_path / "languages/en/words.toml"
    words.parent.mkdir(parents=True)
    before = voice_entry(small, Recipe())
    words.write_text("titles = 'dr=doctor'")
    assert voice_entry(small, Recipe()) != before
