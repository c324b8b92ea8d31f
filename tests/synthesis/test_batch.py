"""One padded batch on a device, from prediction to the spliced waveform."""

import json
import os
import pickle
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np
import pytest
import soundfile
import torch

from hybridtts import HybridTTSError, Voice, generation
from hybridtts.models.state_batch import StateBatch
from hybridtts.runtime import parallel
from hybridtts.runtime.parallel import using_threads
from hybridtts.runtime.resident import Resident
from hybridtts.selection import Hybrid, Statistical, Suffixes, Units
from hybridtts.voice import GlobalVariance, PostFilter, Segmentwise, Source, Synthesis
from tests.pretend_gpu import CUDA, PretendDevice, on_gpu, pretend_gpu

TEXTS = ["Old habits die hard.", "No.", "Is the ferry leaving the harbour at six?"]


@pytest.fixture(params=["pretend", pytest.param("real", marks=pytest.mark.gpu)])
def card(request):
    return pretend_gpu if request.param == "pretend" else nullcontext


@pytest.fixture
def descents(monkeypatch):
    """The means and the keywords of each call of `segmentwise`."""
    calls, descend = [], generation.segmentwise

    def counted(mean, *given, **named):
        calls.append((mean, named))
        return descend(mean, *given, **named)

    monkeypatch.setattr(generation, "segmentwise", counted)
    return calls


def on_card(plans, **changes):
    return [replace(p, settings=replace(p.settings, device="cuda", **changes)) for p in plans]


def unlike_plans(voice):
    """With one setting, but other selectors, sources, lengths and edits."""
    settings, selectors = Synthesis(device="cpu"), [Units(), Hybrid(epsilon=12), Statistical()]
    selectors += [Units(unit="phone"), Hybrid(epsilon=6, borrow_phase=True), Suffixes()]
    plans = [
        replace(voice.plan(TEXTS[n % 3], Synthesis(own, device="cpu"))[0], settings=settings)
        for n, own in enumerate(selectors)
    ]
    higher = plans[0].edited(plans[0].states_of(word=1), pitch=3, gain_db=-6)
    return [*plans, higher, plans[3].edited(rate=0.7), plans[0].edited(source=Source.VOCODED)]


@pytest.mark.parametrize("name", ["voice", "tree_voice"])
def test_each_row_of_a_mixed_batch_is_what_the_cpu_says_alone(card, name, request):
    voice = Voice.load(request.getfixturevalue(f"{name}_file"))
    plans = unlike_plans(voice)
    expected = [voice.speak([plan])[0] for plan in plans]
    with card():
        found = voice.speak(on_card(plans))
    for ours, theirs in zip(found, expected, strict=True):
        assert (ours.segments, ours.words) == (theirs.segments, theirs.words)
        torch.testing.assert_close(
            ours.features.streams, theirs.features.streams, atol=1e-3, rtol=0
        )
        error = np.linalg.norm(ours.waveform - theirs.waveform) / np.linalg.norm(theirs.waveform)
        assert error < (2e-3 if card is pretend_gpu else 0.05)  # a card may round a lag its way


def test_little_but_the_speech_comes_to_the_host(voice_file):
    fetched = []

    class Weighed(PretendDevice):
        def _moved(self, function, name, args, kwargs):
            result = super()._moved(function, name, args, kwargs)
            fetched.append(result.nbytes * (on_gpu(args[0]) and not on_gpu(result)))
            return result

    with pretend_gpu(mode=Weighed):
        settings = Synthesis(Hybrid(ratio=0.5), device="cuda")
        spoken = list(Voice.load(voice_file).say_each(3 * TEXTS[:1], settings))
    assert 0 < spoken[0].model_share < 1
    speech = sum(x.nbytes for x in (spoken[0].waveform, *spoken[0].features.streams.values()))
    assert 3 * speech <= sum(fetched) < 1.1 * 3 * speech


def test_a_plug_in_reads_the_timelines_that_lay_out_gives(voice_file):
    seen = []

    @dataclass(frozen=True, kw_only=True)
    class Reading(PostFilter):
        def filter_waveform(self, waveform, timeline, layout):
            seen.append(timeline)
            return waveform

    voice = Voice.load(voice_file)
    plans = voice.plan(TEXTS[2], Synthesis(Units(), postfilter=Reading(), device="cpu"))
    with pretend_gpu():
        voice.speak(on_card(plans))
        assert not on_gpu(seen[0].natural["spectrum"])
    (found,), (expected,) = seen, voice.lay_out(plans)
    assert found.as_recorded and found.pinned("spectrum").equal(expected.pinned("spectrum"))
    for part in (lambda x: x.natural.streams, lambda x: x.matching.bend.streams):
        torch.testing.assert_close(part(found), part(expected), atol=1e-4, rtol=0)


def test_a_post_filter_that_writes_into_its_batch_leaves_the_reported_features():
    class Quieter(PostFilter):
        def filter_features(self, batch, *_):
            batch["energy"].sub_(1)
            return batch

    plain, quieter = (Voice.load().say("No.", postfilter=x) for x in (PostFilter(), Quieter()))
    assert quieter.features["energy"].equal(plain.features["energy"])
    assert quieter.waveform.std() < 0.5 * plain.waveform.std()


def test_on_the_cpu_a_batch_changes_no_sample_beyond_rounding(voice):
    texts = [*TEXTS, "Many problems in reading are due to old habits, as the teacher said."]
    for text, together in zip(texts, voice.say_each(texts, Synthesis(device="cpu")), strict=True):
        np.testing.assert_allclose(together.waveform, voice.say(text).waveform, atol=1e-5)


def test_states_that_were_written_to_are_spoken_as_written():
    with pretend_gpu():
        voice, settings = Voice.load(), Synthesis(device="cuda")
        (states,) = voice._synthesiser.predict(list(voice._sentences("Hello.")), settings)
        before = StateBatch([states], CUDA).frames["pitch"].mean.cpu()
        states.frames["pitch"].mean.add_(1)
        assert StateBatch([states], CUDA).frames["pitch"].mean.cpu().equal(before + 1)
        assert type(pickle.loads(pickle.dumps(states.streams))) is dict
        assert type(voice.predict("Hello.", settings)[0].frames) is dict


def test_members_of_several_batches_and_host_rows_make_one_batch():
    rows = [torch.full((length, 2), float(length)) for length in (3, 1, 4, 2, 5)]
    with pretend_gpu() as calls:
        first, second = (Resident.of(part, CUDA).members() for part in (rows[:2], rows[2:4]))
        mixed = Resident.of([second[1], rows[4], first[0], second[0]], CUDA)
        assert calls["read back"] == 0
        values = mixed.values.cpu()
    for found, length in zip(values, (2, 5, 3, 4), strict=True):
        assert (found[:length] == length).all()
    assert mixed.lengths == (2, 5, 3, 4)


def test_plans_that_differ_in_lambda0_and_theta_are_one_descent(card, descents):
    voice = Voice.load()
    methods = [Segmentwise(a, theta=b) for a in (0, -4) for b in (0.8, 0.95)] + [Segmentwise()]
    (plan,) = voice.plan(TEXTS[0], Synthesis(device="cpu"))
    plans = [replace(plan, settings=replace(plan.settings, generation=own)) for own in methods]
    expected = [voice.generate([own])[0]["spectrum"] for own in plans]
    descents.clear()
    with card():
        found = [features["spectrum"] for features in voice.generate(on_card(plans))]
    assert [len(mean) for mean, _ in descents] == [5]
    torch.testing.assert_close(found, expected, atol=1e-3, rtol=0)
    assert (expected[0] - expected[3]).abs().max() > 0.05


def test_a_sweep_generates_its_grid_in_one_batch(cli, corpus, voice_file, descents, tmp_path):
    sweep = "run", "-m", f"corpus.path={corpus}", f"voice.path={voice_file}", "evaluation.inspect=0"
    # Weaker than the voice's own descent, so that none is run to check the variance.
    sweep += "generation.lambda0=0,-1", "generation.theta=0.8,0.95"
    cli(*sweep, "device=cpu", "hydra.sweep.dir=cpu")
    descents.clear()
    with pretend_gpu():
        cli(*sweep, "device=cuda", "hydra.sweep.dir=gpu")
    # Three test utterances at four points, with the recordings' durations and with the voice's.
    assert [len(mean) for mean, _ in descents] == [12, 12]
    for job in "0123":
        found, expected = (
            json.loads((tmp_path / own / job / "metrics.json").read_text())
            for own in ("gpu", "cpu")
        )
        for name in ("mcd_db", "variance_ratio", "spectrum_error_db", "model_share"):
            assert found[name] == pytest.approx(expected[name], rel=1e-3)


@pytest.mark.parametrize("method", [Segmentwise(), GlobalVariance()], ids=["descent", "gv"])
def test_float32_arithmetic_reaches_every_solver_and_says_the_same(method, monkeypatch):
    from hybridtts.generation import frames

    voice, asked, working_dtype = Voice.load(), [], frames.working_dtype
    expected = voice.say(TEXTS[0], generation=method)
    monkeypatch.setenv("HYBRIDTTS_KERNELS", "off")
    for module in ("frame_model", "segment_model"):
        monkeypatch.setattr(
            f"hybridtts.generation.{module}.working_dtype",
            lambda *given: asked.append(working_dtype(*given)) or asked[-1],
        )
    found = voice.say(TEXTS[0], generation=method, arithmetic="float32")
    assert set(asked) == {torch.float32}
    torch.testing.assert_close(found.features.streams, expected.features.streams, atol=1e-3, rtol=0)


def test_the_arithmetic_is_a_key_of_say(cli, descents):
    cli("say", "Hello.", "-o", "a.wav", "arithmetic=float32")
    assert descents[0][1]["arithmetic"] == torch.float32
    assert "arithmetic" in cli("say", "Hello.", "-o", "a.wav", "arithmetic=half", status=2).err


def test_other_processes_read_the_lines_that_a_card_speaks(card, cli, tmp_path, monkeypatch):
    lines, readers, read = 15 * ["No.", "Yes. Do."], tmp_path / "readers", Voice._sentences
    (tmp_path / "lines.txt").write_text("\n".join(lines))
    cli("say", "-f", "lines.txt", "-o", "cpu", "device=cpu")

    def noted(voice, text):
        with readers.open("a") as file:
            print(os.getpid(), file=file)
        return read(voice, text)

    monkeypatch.setattr(Voice, "_sentences", noted)
    monkeypatch.setattr(parallel, "usable_cores", lambda: 2)
    with using_threads(2), card():
        cli("say", "-f", "lines.txt", "-o", "gpu", "device=cuda")
    assert readers.read_text().split().count(str(os.getpid())) == 1
    for name in (f"{number:04d}.wav" for number in range(1, 31)):
        found, expected = (soundfile.read(tmp_path / own / name)[0] for own in ("gpu", "cpu"))
        np.testing.assert_allclose(found, expected, atol=2e-3)


def test_a_line_that_cannot_be_read_ahead_is_an_error():
    with using_threads(2), pytest.raises(HybridTTSError):
        list(Voice.load().say_each([*30 * ["No."], "..."], read_ahead=True))
