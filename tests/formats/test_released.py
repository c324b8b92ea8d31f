"""Files of each released format version. They are never rewritten: a new version adds its own.

The voices were built from speech that the starter voice made.
"""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest
from safetensors import safe_open

from hybridtts import HybridTTSError, Voice
from hybridtts.selection import Hybrid, Statistical, Suffixes, Units
from hybridtts.voice import GlobalVariance, Lifter, Mlpg, PostFilter, Source, Transform
from hybridtts.voicefile.file import read_voice, write_voice
from tests.formats.fingerprints import assert_sounds_like

HERE = Path(__file__).parent
SENTENCE = "The baker opens her shop."


@pytest.fixture(scope="module", params=[1, 2, 3, 4])
def released(request):
    return Voice.load(HERE / f"version_{request.param}.voice")


def test_version_1_opens_whole():
    info = Voice.load(HERE / "version_1.voice").info()
    assert (info["format_version"], info["acoustic"]) == (1, "trees")
    assert (info["utterances"], info["units"], info["credit"]) == (5, 579, "Synthetic speech")


def test_version_1_chooses_the_units_that_its_release_chose():
    chosen = json.loads((HERE / "version_1_units.json").read_text())
    voice = Voice.load(HERE / "version_1.voice")
    for name, selection in (("hybrid", Hybrid()), ("units", Units())):
        assert [s.unit for s in voice.say(SENTENCE, selection=selection).segments] == chosen[name]


def test_version_2_has_every_field_that_its_release_wrote():
    with safe_open(HERE / "version_2.voice", "pt") as file:
        content = json.loads(file.metadata()["hybridtts"])["content"]
    assert content["inventory"]["waveforms"]["levels"] is not None
    assert content["statistics"]["shortfall"] is not None
    assert content["phone_edition"] == 2


def test_version_2_opens_whole():
    voice = Voice.load(HERE / "version_2.voice")
    assert (voice.info()["format_version"], voice.info()["acoustic"]) == (2, "sequence")
    (plan,) = voice.plan(SENTENCE)
    copy = plan.edited(plan.source == Source.RECORDED, source=Source.VOCODED)
    recorded, vocoded = (speech.waveform for speech in voice.speak([plan, copy]))
    assert 0.5 < recorded.std() / vocoded.std() < 2
    assert (recorded != vocoded).mean() > 0.1


def test_versions_1_and_2_sound_as_they_did_in_their_releases():
    then = json.loads((HERE / "sounds.json").read_text())
    first, second = (Voice.load(HERE / f"version_{n}.voice") for n in (1, 2))
    plain = {"selection": Statistical(), "generation": Mlpg()}
    assert_sounds_like(second.say(SENTENCE, **plain), then["version_2.Mlpg"])
    assert_sounds_like(second.say(SENTENCE), then["version_2.Hybrid"])
    # Version 1 was heard through this filter, and with other noise, which moves the levels.
    postfilter = PostFilter(modulation=0.45, pause_db=-30, keep_power=False)
    spoken = first.say(SENTENCE, **plain, postfilter=postfilter)
    assert_sounds_like(spoken, then["version_1.Mlpg"], tolerance_db=1.5)


def test_version_3_opens_whole():
    voice = Voice.load(HERE / "version_3.voice")
    assert voice.info()["format_version"] == 3
    assert voice.inventory.key_spacing > 1 and voice.inventory.waveforms is not None
    assert voice.info()["units_help_in"] is not None
    then = json.loads((HERE / "sounds.json").read_text())
    assert_sounds_like(voice.say(SENTENCE), then["version_3.Hybrid"])
    assert_sounds_like(voice.say(SENTENCE, selection=Units()), then["version_3.Units"])


def test_version_4_opens_whole():
    stored, version = read_voice(HERE / "version_4.voice")
    assert version == 4 and stored.unit_worth.predicts_joins
    assert stored.statistics.equaliser.shape == (2, 40) and stored.statistics.melody_gain >= 1
    assert stored.inventory.files[0] == "wavs/synthetic_0001.wav"


def test_a_voice_built_with_the_tracker_that_followed_creak_opens(tmp_path):
    stored, _ = read_voice(HERE / "version_3.voice")
    layout = replace(stored.layout, pitch_tracker="unguarded")
    write_voice(tmp_path / "a.voice", replace(stored, layout=layout))
    assert Voice.load(tmp_path / "a.voice").layout == stored.layout


def test_a_damaged_version_number_does_not_migrate_a_voice(tmp_path):
    content = (HERE / "version_3.voice").read_bytes()
    (tmp_path / "a.voice").write_bytes(content.replace(rb"version\": 3", rb"version\": 2", 1))
    with pytest.raises(HybridTTSError, match=r"a\.voice: .* damaged"):
        Voice.load(tmp_path / "a.voice")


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
def test_every_version_speaks_in_every_way(released, settings):
    speech = released.say(SENTENCE, **settings)
    assert 1 < speech.seconds < 3
    assert 0.005 < speech.waveform.std() < 0.3
    assert 150 < speech.features.f0[speech.features.voiced].median() < 230


def test_a_run_folder_of_version_1_is_collected(cli, tmp_path):
    cli("collect", HERE / "sweep_1", "-o", "summary")
    with (tmp_path / "summary" / "results.csv").open() as file:
        assert [float(row["model_share"]) for row in csv.DictReader(file)] == [0, 1]
