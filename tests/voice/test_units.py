"""A unit's audio and origin, and features and costs of one's own."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch

from hybridtts import HybridTTSError, Voice
from hybridtts.corpus import read_corpus
from hybridtts.selection import Hybrid, Units

TEXT = "She sells fresh fish."


def assert_origins_hold(voice, folder):
    """The loud units' audio is what lies at their times in their files."""
    units = [voice.unit(n) for n in range(0, len(voice.inventory) * voice.inventory.states, 23)]
    loud = [unit for unit in units if unit.audio.std() > 0.03 and unit.seconds > 0.009]
    assert len(loud) > 5
    for unit in loud:
        file, start, end = unit.origin
        recorded = soundfile.read(folder / file, round((end - start) * 16000), round(start * 16000))
        assert np.corrcoef(recorded[0], unit.audio)[0, 1] > 0.8


def test_a_unit_is_the_sound_at_its_origin_in_a_voice_of_any_size(voice, corpus):
    assert_origins_hold(voice, corpus)
    assert_origins_hold(voice.cut(0.3), corpus)
    segment = next(s for s in voice.say(TEXT, selection=Units()).segments if s.phone == "f")
    unit = voice.unit(segment.unit)
    assert (unit.phone, unit.state) == ("f", segment.state)


def test_parts_of_a_long_file_have_their_origins_in_it(corpus, tmp_path):
    takes = read_corpus(corpus).utterances[:4]
    parts = [np.pad(soundfile.read(take.audio)[0], (16000, 0)) for take in takes]
    soundfile.write(tmp_path / "all.wav", np.concatenate(parts), 16000)
    starts = np.cumsum([0, *map(len, parts)]) / 16000
    rows = (
        {"audio_filepath": "all.wav", "text": take.text, "offset": a, "duration": b - a}
        for take, a, b in zip(takes, starts, starts[1:], strict=False)
    )
    (tmp_path / "manifest.jsonl").write_text("\n".join(map(json.dumps, rows)))
    assert_origins_hold(voice := Voice.build(tmp_path), tmp_path)
    assert voice.unit(0).origin.file == "all.wav"


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_voice_gives_audio_and_says_that_it_has_no_origins(version):
    voice = Voice.load(Path(__file__).parents[1] / f"formats/version_{version}.voice")
    unit = voice.unit(7)
    assert len(unit.audio) == round(unit.seconds * unit.sample_rate) and unit.audio.any()
    with pytest.raises(HybridTTSError, match=rf"version_{version}\.voice: has no origins"):
        _ = unit.origin
    with pytest.raises(HybridTTSError, match="none is number -1"):
        voice.unit(-1)


@pytest.fixture(scope="module")
def marked(voice):
    """Each unit knows which of four groups its recording is in."""
    inventory = voice.inventory
    return voice.with_unit_features(
        group=inventory.utterance.repeat_interleave(inventory.states) % 4
    )


def groups(voice, selection):
    units = [s.unit for s in voice.say(TEXT, selection=selection).segments if s.natural]
    return voice.inventory.unit_features["group"][units]


def test_unit_features_are_saved_and_cut_with_their_units(marked, tmp_path):
    marked.save(tmp_path / "a.voice")
    inventory = Voice.load(tmp_path / "a.voice", inventory_mb=0.3).inventory
    assert len(inventory) < len(marked.inventory)
    assert torch.equal(
        inventory.unit_features["group"][:: inventory.states], inventory.utterance % 4
    )
    with pytest.raises(HybridTTSError, match="a row for each"):
        marked.with_unit_features(short=torch.zeros(3))


@pytest.mark.parametrize(
    ("base", "settings"),
    [
        (Units, {"candidates": 1}),
        (Units, {"successors": 4}),
        (Units, {"unit": "phone", "exhaustive": True}),
        (Hybrid, {"ratio": 0.5}),
    ],
)
def test_an_own_target_cost_has_a_say_even_in_the_shortlist(base, settings, marked):
    @dataclass(frozen=True, kw_only=True)
    class Even(base):
        def target_cost(self, states, wanted, units, inventory):
            assert (units % inventory.states == wanted[:, None] % inventory.states).all()
            phones = {
                inventory.phones[n] for n in inventory.context[units // inventory.states, 1].ravel()
            }
            assert phones == {states.phones[wanted[0] // inventory.states]}
            return 500.0 * (inventory.unit_features["group"][units] % 2)

    assert (groups(marked, base(**settings)) % 2).any()
    found = groups(marked, Even(**settings))
    assert len(found) > 20 and not (found % 2).any()


@pytest.mark.parametrize("settings", [{}, {"unit": "phone", "exhaustive": True}])
def test_an_own_join_cost_steers_the_path(settings, marked):
    @dataclass(frozen=True, kw_only=True)
    class OneParity(Units):
        def join_cost(self, before, after, inventory):
            parity = inventory.unit_features["group"] % 2
            return 1e4 * (parity[before][:, :, None] != parity[after][:, None])

    assert len((groups(marked, Units(**settings)) % 2).unique()) == 2
    assert len((groups(marked, OneParity(**settings)) % 2).unique()) == 1


@pytest.mark.parametrize(
    ("cost", "cause"), [(lambda x: x[0], "of shape"), (lambda x: x - 1, "0 or more")]
)
def test_a_wrong_cost_is_named(cost, cause, voice):
    class Wrong(Units):
        def target_cost(self, states, wanted, units, inventory):
            return cost(torch.zeros(units.shape))

    with pytest.raises(HybridTTSError, match=rf"Wrong\.target_cost must .*{cause}"):
        voice.say(TEXT, selection=Wrong())
