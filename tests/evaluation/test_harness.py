"""What an evaluation keeps or leaves out must change none of its results."""

import numpy as np
import pytest

from hybridtts.evaluation import HeldOut, evaluate
from hybridtts.selection import Hybrid, Statistical
from hybridtts.voice import Prosody, Synthesis


@pytest.fixture(scope="module")
def held_out(voice, corpus):
    return HeldOut.of(voice, corpus)


@pytest.mark.parametrize(
    "settings",
    [Synthesis(Hybrid(ratio=0.5)), Synthesis(Statistical(), prosody=Prosody(range=2, pitch=3))],
)
def test_timed_speech_is_what_the_voice_says_at_those_durations(voice, held_out, settings):
    references = held_out.references
    durations = [item.durations for item in references]
    plans = voice.plan([item.states for item in references], settings, durations=durations)
    found = evaluate(voice, settings, held_out).timed_speech.values()
    for ours, theirs in zip(found, voice.speak(plans), strict=True):
        assert np.array_equal(ours.waveform, theirs.waveform)


@pytest.mark.parametrize("count", [0, 1])
def test_the_measures_need_no_timed_waveform(voice, held_out, count):
    whole, part = (evaluate(voice, held_out=held_out, timed_count=n) for n in (None, count))
    assert len(part.timed_speech) == count < len(whole.timed_speech) == len(part.timed_features)
    np.testing.assert_equal(part.rows, whole.rows)
