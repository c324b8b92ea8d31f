"""Units heard as recorded, checked against the corpus's own files."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
import soundfile
import torch
from scipy.signal import correlate

from hybridtts import Voice
from hybridtts.evaluation.synthetic_corpus import practice_sentences
from hybridtts.selection import Hybrid, Units
from hybridtts.vocoders import GPF
from hybridtts.voice import Mlpg, PostFilter, Prosody, Source, Synthesis

TEXT = practice_sentences()[70]
HOP = 80


@pytest.fixture(scope="module")
def voice(voice):
    """As if its units had helped. Its own model made its corpus, so they never do."""
    worth = replace(voice._stored.unit_worth, helped=["closure", "friction"])
    return Voice(replace(voice._stored, unit_worth=worth))


def best_match(piece, recording):
    """The highest correlation of `piece` with any part of the recording."""
    energy = np.convolve(recording**2, np.ones(len(piece)), "valid")
    return (correlate(recording, piece, "valid") / np.sqrt(energy * (piece @ piece) + 1e-20)).max()


def matches(voice, corpus, speech):
    """For each natural run of a phone that lasts 30 ms or more, away from its fades."""
    inventory, found = voice.inventory, []
    natural = [(n, s) for n, s in enumerate(speech.segments) if s.natural and s.phone != "pau"]
    for (row, _), group in groupby(
        natural, lambda pair: (pair[1].unit // 5, pair[0] - pair[1].unit)
    ):
        run = [segment for _, segment in group]
        if run[-1].end - run[0].start >= 6:
            name = f"synthetic_{inventory.utterance[row] + 1:04d}.wav"
            piece = speech.waveform[(run[0].start + 1) * HOP : (run[-1].end - 2) * HOP]
            found.append(best_match(piece, soundfile.read(corpus / "wavs" / name)[0]))
    return found


def test_a_chosen_unit_is_its_recording_and_a_vocoded_one_is_not(voice, corpus):
    (plan,) = voice.plan(TEXT)
    recorded, vocoded = voice.speak([plan, plan.edited(source=Source.VOCODED)])
    assert [s.unit for s in recorded.segments] == [s.unit for s in vocoded.segments]
    assert np.median(matches(voice, corpus, recorded)) > 0.8
    assert np.median(matches(voice, corpus, vocoded)) < 0.6
    assert np.median(matches(voice, corpus, voice.say(TEXT, selection=Units()))) > 0.95


def test_voiced_stretches_stay_in_step_with_the_vocoder(voice):
    (plan,) = voice.plan(TEXT, Synthesis(Hybrid(ratio=0.3), postfilter=PostFilter(matching=0)))
    generated = voice.generate([plan])
    heard, copy = voice.render([plan, plan.edited(source=Source.VOCODED)], 2 * generated)
    voiced = (heard.pinned & heard.features.voiced).repeat_interleave(HOP).numpy()
    assert voiced.mean() > 0.2
    assert np.corrcoef(heard.waveform[voiced], copy.waveform[voiced])[0, 1] > 0.7


@pytest.mark.parametrize(
    "change",
    [
        {"prosody": Prosody(pitch=2)},
        {"prosody": Prosody(rate=0.9)},
        {"prosody": Prosody(impose=True)},
        {"vocoder": GPF(quality="breathy")},
    ],
)
def test_changed_units_are_vocoded(voice, change):
    asked, vocoded = (voice.say(TEXT, waveform=waveform, **change) for waveform in (True, False))
    assert np.array_equal(asked.waveform, vocoded.waveform)


def test_the_default_takes_the_unvoiced_states(voice):
    speech = voice.say(" ".join(practice_sentences()[60:70]))
    voiced, natural = speech.features.voiced, speech.pinned
    spoken = torch.tensor(
        [s.phone != "pau" for s in speech.segments for _ in range(s.start, s.end)]
    )
    assert natural[spoken & ~voiced].float().mean() > 0.6
    assert natural[voiced].float().mean() < 0.25


def test_the_default_leaves_releases_and_pauses_to_the_model(voice):
    segments = voice.say("Take two cups, pick a pot, and keep it shut.").segments
    pause = [s.natural for s in segments if s.phone == segments[0].phone]
    closure, release = (
        np.mean([s.natural for s in segments if s.phone in "ptk" and s.state == state])
        for state in (1, 4)
    )
    assert release < 0.3 < closure
    assert np.mean(pause) < 0.5


def test_the_models_frames_bend_to_meet_the_units(voice):
    (plan,) = voice.plan(TEXT, Synthesis(generation=Mlpg(), postfilter=PostFilter(matching=0)))
    generated = voice.generate([plan, plan.edited(source=Source.MODEL)])
    bent, straight = (features["spectrum"] for features in generated)
    natural = voice.lay_out([plan])[0].from_units("spectrum")
    butted = torch.where(natural[:, None], bent, straight)
    steps = [rows.diff(dim=0)[natural.diff()].norm(dim=1).mean() for rows in (bent, butted)]
    assert steps[0] < 0.85 * steps[1]


def test_a_cut_voice_keeps_the_very_samples_of_the_units_that_are_left(voice):
    whole, part = (own.inventory for own in (voice, voice.cut(0.3)))
    for row in (0, len(part) - 1):
        assert np.array_equal(part.waveforms.clip(row), whole.waveforms.clip(row))
