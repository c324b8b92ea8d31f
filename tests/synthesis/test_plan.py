"""The public chain of stages, and edits of a plan as they show in the speech."""

from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
import pyworld
import torch
from hypothesis import given
from hypothesis import strategies as st

from hybridtts import HybridTTSError, Speech, Voice
from hybridtts.generation import DescentTrace
from hybridtts.models.network.layers import SequenceNetwork
from hybridtts.selection import MODEL, Choice, Hybrid, Statistical, Units
from hybridtts.vocoders import GPF, Mrcc, Psola
from hybridtts.voice import GlobalVariance, Prosody, Source, Synthesis

TEXT = "We were all alone."
STORY = (
    '<speak>No. Is it raining? She sells <emphasis>six</emphasis> shells. <break time="1s"/> '
    '<prosody rate="80%">Walk on.</prosody> The ferry leaves the harbour at six.</speak>'
)


@dataclass(frozen=True)
class Spy:
    told: list = field(default_factory=list)

    def select(self, utterances, source):
        self.told.append(source.spliced)
        return Units().select(utterances, source)


class Quiet(Mrcc):
    def synthesize(self, features, layout, seed=0):
        return 0 * super().synthesize(features, layout, seed)


def samples_of(speech, word):
    start, end = (round(t * speech.sample_rate) for t in (word.start, word.end))
    return speech.waveform[start:end].astype(float)


def semitones_of(speech, word):
    f0 = pyworld.harvest(samples_of(speech, word), speech.sample_rate)[0]
    return 12 * np.log2(np.median(f0[f0 > 0]))


@pytest.mark.parametrize(
    "settings",
    [
        Synthesis(),
        Synthesis(Hybrid(ratio=0.4), GlobalVariance(), seed=3),
        Synthesis(Units(), prosody=Prosody(rate=1.2, pitch=-1), vocoder=Psola()),
    ],
)
@pytest.mark.parametrize("kind", ["voice", "tree_voice"])
def test_the_stages_give_the_very_samples_of_say(request, kind, settings):
    voice = request.getfixturevalue(kind)
    plans = voice.plan(STORY, settings)
    assert len(plans) == 5
    speech = Speech.join(voice.render(plans, voice.generate(plans)))
    assert np.array_equal(speech.waveform, voice.say(STORY, settings).waveform)


def test_a_sentence_is_encoded_once(voice, monkeypatch):
    voice.say(TEXT)
    calls, encode = [], SequenceNetwork.encode
    monkeypatch.setattr(SequenceNetwork, "encode", lambda *a: calls.append(1) or encode(*a))
    voice.say(TEXT)
    voice.speak(voice.plan(TEXT))
    assert len(calls) == 2


def test_a_plan_says_what_is_spoken_and_prints_it(voice):
    (plan,) = voice.plan("Is it sad?", Synthesis(Hybrid(ratio=0.5)))
    (speech,) = voice.speak([plan])
    heading, *rows = (line.split() for line in str(plan).splitlines())
    assert heading[:4] == ["k", "phone", "state", "frames"]
    for row, segment, source in zip(rows, speech.segments, plan.source, strict=True):
        assert row[1:4] == [segment.phone, str(segment.state), str(segment.end - segment.start)]
        unit = [] if segment.unit is None else [str(segment.unit)]
        assert row[6:] == [Source(int(source)).name.lower(), *unit]
    assert "↗" in str(plan) and {Source.MODEL, Source.RECORDED} <= set(plan.source.tolist())


@pytest.mark.parametrize("selection", [Statistical(), Units()], ids=["model", "units"])
def test_an_edit_of_one_word_is_heard_in_that_word_alone(voice, selection):
    (plan,) = voice.plan(TEXT, Synthesis(selection))
    word = plan.states_of(word=3)
    edits = [{}, {"rate": 0.5}, {"pitch": 4}, {"gain_db": -6}]
    plain, slow, high, soft = voice.speak([plan.edited(word, **edit) for edit in edits])

    def change(measure, speech, n):
        return measure(speech, speech.words[n]) - measure(plain, plain.words[n])

    def octaves_of_length(_, word):
        return np.log2(word.end - word.start)

    def level_db(speech, word):
        return 20 * np.log10(samples_of(speech, word).std())

    for n, share in ((1, 0), (3, 1)):
        assert change(octaves_of_length, slow, n) == pytest.approx(share, abs=0.01)
        assert change(semitones_of, high, n) == pytest.approx(4 * share, abs=0.5)
        assert change(level_db, soft, n) == pytest.approx(-6 * share, abs=0.3)


def test_prosody_and_ssml_are_edits_of_the_plain_plan(voice):
    settings = Synthesis(Statistical())
    (plain,) = voice.plan(TEXT, settings)
    (edited,) = voice.speak([plain.edited(pitch=2)])
    assert np.array_equal(
        edited.waveform, voice.say(TEXT, settings, prosody=Prosody(pitch=2)).waveform
    )
    marked = '<speak>We were <prosody rate="50%" pitch="+2st">all</prosody> alone.</speak>'
    (edited,) = voice.speak([plain.edited(plain.states_of(word=2), rate=0.5, pitch=2)])
    assert np.array_equal(edited.waveform, voice.say(marked, settings).waveform)


def test_only_an_edit_that_changes_a_recorded_unit_has_it_vocoded(voice):
    (plan,) = voice.plan("She sells.", Synthesis(Units()))
    assert (plan.edited(gain_db=3).source == Source.RECORDED).all()
    assert (plan.edited(rate=1.1).source == Source.VOCODED).all()
    voiced = voice.lay_out([plan])[0].natural.voiced.split(plan.durations.tolist())
    vocoded = plan.edited(pitch=1).source == Source.VOCODED
    assert vocoded.tolist() == [bool(frames.any()) for frames in voiced]
    assert 0 < vocoded.sum() < len(plan)


@pytest.mark.parametrize(
    ("text", "changes", "spliced"),
    [
        (TEXT, {}, True),
        (TEXT, {"waveform": False}, False),
        (TEXT, {"prosody": Prosody(pitch=1)}, False),
        (TEXT, {"vocoder": GPF()}, True),
        (TEXT, {"vocoder": GPF(quality="breathy")}, False),
        (TEXT, {"vocoder": Quiet()}, False),
        (f'<speak><prosody rate="90%">{TEXT}</prosody></speak>', {}, False),
    ],
)
def test_the_selector_is_told_how_its_units_will_be_heard(voice, text, changes, spliced):
    spy = Spy()
    (plan,) = voice.plan(text, Synthesis(spy, **changes))
    assert spy.told == [spliced]
    assert (plan.source == (Source.RECORDED if spliced else Source.VOCODED)).all()


def test_a_plug_in_vocoder_is_overwritten_only_if_it_allows_it(voice):
    class Willing(Quiet):
        allows_splicing = True

    assert not voice.say(TEXT, vocoder=Quiet(), selection=Hybrid(ratio=0.5)).waveform.any()
    assert voice.say(TEXT, vocoder=Willing(), selection=Hybrid(ratio=0.5)).waveform.any()


def test_a_trace_has_a_column_for_each_plan_in_order(voice):
    plans, traces = voice.plan(f"No. {TEXT}"), [DescentTrace() for _ in range(3)]
    for some, trace in zip((plans, plans[:1], plans[1:]), traces, strict=True):
        voice.generate(some, trace)
    alone = torch.cat([trace.static_norm for trace in traces[1:]], 1)
    torch.testing.assert_close(traces[0].static_norm, alone, rtol=1e-3, atol=0)


@given(
    st.lists(
        st.tuples(st.integers(0, 60), st.integers(0, 20), st.floats(0.3, 3), st.integers(-3, 3)),
        max_size=3,
    ),
    st.sampled_from([None, Source.MODEL, Source.VOCODED]),
)
def test_any_edits_leave_a_plan_that_lays_out_as_it_says(voice, edits, source):
    (first,) = (plan,) = voice.plan(TEXT, Synthesis(Hybrid(ratio=0.5)))
    durations = first.durations.clone()
    for start, count, rate, pitch in edits:
        plan = plan.edited(slice(start, start + count), rate=rate, pitch=pitch, source=source)
    (line,) = voice.lay_out([plan])
    assert line.durations.equal(plan.durations) and len(line) == plan.durations.sum()
    assert (line.units("spectrum") == MODEL).equal(plan.source == Source.MODEL)
    assert first.durations.equal(durations) and not first.pitch_shift.any()


def test_a_copy_can_be_written_into(voice):
    plan = deepcopy(voice.plan(TEXT, Synthesis(Units()))[0])
    plan.durations[7] += 10
    with pytest.raises(HybridTTSError, match=r"states \[7\] .* recorded"):
        voice.generate([plan])
    plan.source[7] = Source.MODEL
    segment = voice.speak([plan])[0].segments[7]
    assert (segment.unit, segment.end - segment.start) == (None, plan.durations[7])


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"rate": 0}, "rate"),
        ({"rate": 1e-9}, "may last"),
        ({"durations": torch.ones(2)}, "2 values"),
        ({"durations": float("nan")}, "durations"),
        ({"states": [500]}, "states"),
        ({"pitch": float("nan")}, "pitch_shift"),
        ({"gain_db": float("inf")}, "gain_db"),
        ({"pause_s": 1}, "pauses"),
        ({"source": "model"}, "Source"),
    ],
)
def test_a_bad_edit_is_named(voice, edit, cause):
    with pytest.raises(HybridTTSError, match=cause):
        voice.speak([voice.plan(TEXT)[0].edited(**edit)])


def test_what_does_not_belong_together_is_refused(voice):
    class Astray:
        def select(self, utterances, source):
            return [Choice(torch.full((len(states),), 10**7)) for states in utterances]

    plans = voice.plan(f"No. {TEXT}", Synthesis(Units()))
    features = voice.generate(plans)
    for mistake, cause in (
        (lambda: Voice.load().generate(plans), "another voice"),
        (lambda: voice.cut(0.05).generate(plans), "the voice's .* units"),
        (lambda: voice.generate(plans[0]), "list of plans"),
        (lambda: voice.render(plans, features[::-1]), "as many frames"),
        (lambda: voice.render(plans, features[:1]), "for each plan"),
        (lambda: voice.plan(TEXT, durations=[torch.ones(3)]), "a value a state"),
        (lambda: voice.say(TEXT, selection=Astray()), "selector Astray"),
        (lambda: voice.generate([replace(plans[0], durations=None)]), "durations"),
    ):
        with pytest.raises(HybridTTSError, match=cause):
            mistake()
