"""Questions and SSML's prosody, measured on the waveform by WORLD's own pitch tracker."""

import numpy as np
import pytest
import pyworld
from scipy.ndimage import uniform_filter1d

from hybridtts import Voice
from hybridtts.selection import Hybrid
from hybridtts.text import FeatureQuestions, FrontEnd, Script
from hybridtts.text.contexts.questions import has_learnt_rises


@pytest.fixture(scope="module")
def starter():
    return Voice.load()


def semitones(speech):
    """Where the voice sounds. In pauses and under an s, it would follow the room's mains hum."""
    f0, times = pyworld.dio(speech.waveform.astype(float), speech.sample_rate)
    power = uniform_filter1d(uniform_filter1d(speech.waveform, 16) ** 2, 320)
    level = power[(times * speech.sample_rate).astype(int).clip(max=len(power) - 1)]
    return 12 * np.log2(f0[(f0 > 0) & (level > level.max() / 300)])


def final_rise(voice, words, **settings):
    asked, stated = (semitones(voice.say(words + end, **settings)) for end in "?.")
    return np.median(asked[-25:]) - np.median(stated[-25:])


@pytest.mark.parametrize("words", ["Is it raining", "Did she sell the books", "You came"])
@pytest.mark.parametrize("ratio", [0, 0.7, 1])
def test_a_yes_or_no_question_rises(voice, words, ratio):
    assert final_rise(voice, words, selection=Hybrid(ratio=ratio)) >= 2


def test_a_wh_question_falls(starter):
    pitch = semitones(starter.say("So where is the garden?"))
    assert np.median(pitch[-25:]) < np.median(pitch)


@pytest.mark.parametrize(("questions", "learnt"), [(5, False), (40, True)])
def test_the_rise_is_learnt_only_from_enough_questions(questions, learnt):
    texts = ["It is here."] * 40 + ["Is it here?"] * questions
    scripts = [Script.from_sentence(FrontEnd().analyse(text)) for text in texts]
    assert has_learnt_rises(FeatureQuestions.for_scripts(scripts)) == learnt


@pytest.mark.parametrize("seconds", [0.1, 0.5, 2])
@pytest.mark.parametrize("stop", ["", "."])
def test_a_break_is_a_silence_of_its_length(voice, seconds, stop):
    speech = voice.say(f'<speak>Wait{stop} <break time="{seconds}s"/> Now go.</speak>')
    start, end = speech.words[0].end, speech.words[1].start
    assert end - start == pytest.approx(seconds, abs=0.03)
    middle = round((start + end) / 2 * speech.sample_rate)
    assert speech.waveform[middle - 160 : middle + 160].std() < 0.2 * speech.waveform.std()


def test_prosody_changes_rate_pitch_and_volume(starter):
    def said(attributes):
        return starter.say(f"<speak><prosody {attributes}>We were all alone.</prosody></speak>")

    plain, slow, high, soft = map(said, ("", 'rate="50%"', 'pitch="+4st"', 'volume="-6dB"'))
    lengths = [own.words[-1].end - own.words[0].start for own in (plain, slow)]
    assert lengths[1] / lengths[0] == pytest.approx(2, abs=0.05)
    assert np.median(semitones(high)) - np.median(semitones(plain)) == pytest.approx(4, abs=0.4)
    assert soft.waveform.std() / plain.waveform.std() == pytest.approx(0.5, abs=0.02)


def test_emphasis_lengthens_its_word_and_a_mark_is_timed(starter):
    plain = starter.say("We want the red one.")
    marked = starter.say('<speak>We want the <mark name="m"/><emphasis>red</emphasis> one.</speak>')
    before, after = plain.words[3], marked.words[3]
    assert after.end - after.start > 1.1 * (before.end - before.start)
    assert marked.marks == (("m", after.start),)
