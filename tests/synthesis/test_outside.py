"""Recordings from outside a voice, pinned in its plans."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile
import torch
from scipy.signal import correlate

from hybridtts import HybridTTSError
from hybridtts.corpus import Utterance
from hybridtts.selection import Hybrid, Statistical
from hybridtts.voice import Prosody, Source, Synthesis

TEXT = "She sells fresh fish by the old pier."


@pytest.fixture(scope="module")
def aligned(voice, tmp_path_factory):
    """The voice's own speech at some level and pitch, as a recording."""

    def made(gain=1.0, pitch=0.0):
        speech = voice.say(TEXT, selection=Statistical(), prosody=Prosody(pitch=pitch))
        path = tmp_path_factory.mktemp("outside") / "take.wav"
        soundfile.write(path, gain * speech.waveform, speech.sample_rate, "FLOAT")
        return voice.align([Utterance("take", path, TEXT)])[0]

    return made


def without_a_word(voice, reference, device="cpu"):
    (plan,) = voice.plan([reference.states], Synthesis(Statistical(), device=device))
    return plan.pinned(~plan.states_of(word=6), reference)


def samples_of(speech, states):
    own = [s for s, chosen in zip(speech.segments, states, strict=True) if chosen]
    return np.concatenate([speech.waveform[80 * s.start : 80 * s.end] for s in own])


def test_pinned_states_keep_every_stream_and_their_samples(voice, aligned):
    plan = without_a_word(voice, reference := aligned())
    (speech,), first = voice.speak([plan]), int((plan.source != Source.KEPT).nonzero()[0])
    frames = slice(0, int(reference.durations[:first].sum()))
    assert torch.equal(speech.features.voiced[frames], reference.features.voiced[frames])
    voiced = reference.features.voiced[frames]
    for name in ("pitch", "energy", "spectrum", "aperiodicity"):
        counted = voiced | (name != "pitch")  # which is only bridged elsewhere
        made, own = (item.features[name][frames][counted] for item in (speech, reference))
        torch.testing.assert_close(made, own)
    count = 80 * (frames.stop - 1)
    assert speech.waveform[:count] == pytest.approx(reference.samples[:count], abs=1e-6)
    ending = reference.samples[-6000:-400]
    at = correlate(speech.waveform, ending, "valid").argmax()
    assert speech.waveform[at : at + len(ending)] == pytest.approx(ending, abs=1e-6)


def test_the_model_takes_the_level_and_pitch_of_the_kept_speech(voice, aligned):
    def of_the_word(reference):
        plan = without_a_word(voice, reference)
        (speech,), word = voice.speak([plan]), plan.source == Source.MODEL
        frames = word.repeat_interleave(plan.durations) & speech.features.voiced
        return samples_of(speech, word).std(), speech.features.f0[frames].median()

    (level, f0), (low_level, high_f0) = map(of_the_word, (aligned(), aligned(0.25, 3)))
    assert 20 * np.log10(low_level / level) == pytest.approx(-12, abs=2)
    assert 12 * np.log2(float(high_f0 / f0)) == pytest.approx(3, abs=0.7)


def test_units_are_spliced_into_other_speech_at_its_level(voice, aligned):
    plans = voice.plan_over([aligned(1), aligned(0.25)], Synthesis(Hybrid(ratio=0.5)))
    assert {*plans[0].source.tolist()} == {Source.RECORDED, Source.KEPT}
    same = (plans[0].source == Source.RECORDED) & (plans[0].units == plans[1].units)
    loud, quiet = (samples_of(speech, same).std() for speech in voice.speak(plans))
    assert same.sum() > 20 and 20 * np.log10(quiet / loud) == pytest.approx(-12, abs=1.5)


def test_a_kept_state_that_is_changed_is_vocoded_and_cannot_be_forced(voice, aligned):
    plan = without_a_word(voice, aligned())
    slower = plan.edited(word := plan.states_of(word=1), rate=0.5)
    assert (slower.source[word] == Source.VOCODED).all()
    assert voice.speak([slower])[0].seconds > voice.speak([plan])[0].seconds + 0.2
    with pytest.raises(HybridTTSError, match="kept from a recording"):
        voice.speak([replace(slower, source=plan.source)])
    with pytest.raises(HybridTTSError, match="3 states cannot stand for 2"):
        plan.pinned([0, 1], aligned(), [0, 1, 2])


def test_a_state_with_no_unit_cannot_be_recorded(voice):
    (plan,) = voice.plan(TEXT, Synthesis(Statistical()))
    with pytest.raises(HybridTTSError, match="none of the voice's units"):
        plan.edited(plan.states_of(word=1), source=Source.RECORDED)


@pytest.mark.gpu
def test_a_card_speaks_a_pinned_plan_as_the_cpu_does(voice, aligned):
    (plan,) = voice.plan_over([reference := aligned(0.5)], Synthesis(Hybrid(ratio=0.5)))
    for own in (plan, without_a_word(voice, reference)):
        moved = [replace(own, settings=replace(own.settings, device=x)) for x in ("cpu", "cuda")]
        on_cpu, on_card = (speech.waveform for speech in voice.speak(moved))
        assert (on_card - on_cpu).std() < 0.02 * on_cpu.std()
