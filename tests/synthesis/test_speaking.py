import itertools
from dataclasses import replace

import numpy as np
import pytest
import pyworld
import torch

from hybridtts import HybridTTSError, HybridTTSWarning, Voice
from hybridtts.evaluation.synthetic_corpus import practice_sentences
from hybridtts.runtime.devices import resolve_device
from hybridtts.selection import Hybrid, Statistical, Units
from hybridtts.selection.search.costs import join_points
from hybridtts.vocoders import Features
from hybridtts.voice import (
    GlobalVariance,
    Mlpg,
    PostFilter,
    Prosody,
    Segmentwise,
    Source,
    Synthesis,
    TargetNorm,
    Transform,
)
from tests.pretend_gpu import pretend_gpu

TEXT = "Many problems in reading are due to old habits."
NEW_SENTENCES = practice_sentences()[60:80]
GENERATORS = [Mlpg(), GlobalVariance(), Segmentwise(), TargetNorm(), Transform()]


def unit_frames(voice, segment):
    inventory = voice.inventory
    return inventory.features(inventory.frame_numbers(torch.tensor([segment.unit])))


def spoken_variance(speech):
    spoken = [t for s in speech.segments if s.phone != "pau" for t in range(s.start, s.end)]
    return float(speech.features["spectrum"][spoken].var(0).log().mean().exp())


@pytest.mark.parametrize("generation", GENERATORS, ids=lambda item: type(item).__name__)
def test_natural_frames_come_back_unchanged(voice, generation):
    speech = voice.say(TEXT, generation=generation, selection=Hybrid(ratio=0.5))
    assert 0 < speech.model_share < 1
    for segment in (item for item in speech.segments if item.natural):
        own = speech.features["spectrum"][segment.start : segment.end]
        assert torch.equal(own, unit_frames(voice, segment)["spectrum"])
    assert 0.05 < np.abs(speech.waveform).max() <= 1


def test_the_ends_of_the_ratio_are_the_pure_systems(voice):
    for ratio, pure in ((0, Units()), (1, Statistical())):
        speech = voice.say(TEXT, selection=Hybrid(ratio=ratio))
        assert speech.model_share == ratio
        assert np.array_equal(speech.waveform, voice.say(TEXT, selection=pure).waveform)


@pytest.mark.parametrize("size", [None, 0.4])
@pytest.mark.parametrize("ratio", [0.3, 0.7])
def test_the_share_follows_the_ratio_at_any_inventory_size(voice, ratio, size):
    # Thirty utterances calibrate coarsely; the test on real speech holds a tighter bound.
    spoken = voice.cut(size).say(" ".join(NEW_SENTENCES), selection=Hybrid(ratio=ratio))
    assert spoken.model_share == pytest.approx(ratio, abs=0.12)


@pytest.mark.parametrize("model_cost", [None, 1.0])
def test_natural_joins_are_neighbours_or_within_epsilon(voice, model_cost):
    spoken = voice.say_each(NEW_SENTENCES, Synthesis(Hybrid(epsilon=6.0, model_cost=model_cost)))
    inventory, joins = voice.inventory, 0
    for left, right in (pair for own in spoken for pair in itertools.pairwise(own.segments)):
        if left.natural and right.natural:
            order = inventory.corpus_order(torch.tensor([left.unit, right.unit]))
            if order.diff() != 1:
                before, after = (
                    join_points(unit_frames(voice, s), voice.layout) for s in (left, right)
                )
                assert (before[-1] - after[0]).norm() <= 6.001
                joins += 1
    assert joins > 0


def test_the_default_steps_less_into_its_recorded_units_than_a_plain_splice_would(voice):
    plans = voice.plan(" ".join(NEW_SENTENCES[:5]), Synthesis(Hybrid(ratio=0.7)))
    by_model = voice.generate([plan.edited(source=Source.MODEL) for plan in plans])
    woven, alone = Features.join(voice.generate(plans)), Features.join(by_model)
    lines = voice.lay_out(plans)
    natural = torch.cat([line.from_units("spectrum") for line in lines])
    as_recorded = replace(plans[0].settings, postfilter=PostFilter(matching=0))
    recorded = [x.natural for x in voice.lay_out([replace(p, settings=as_recorded) for p in plans])]
    for stream, heard in (("pitch", woven.voiced), ("energy", torch.ones_like(natural))):
        joins = natural.diff() & heard[1:] & heard[:-1]
        butted = torch.cat([rows[stream] for rows in recorded]).where(
            natural[:, None], alone[stream]
        )
        steps = [rows.diff(dim=0)[joins].abs().mean() for rows in (woven[stream], butted)]
        assert joins.sum() > 5 and steps[0] < 0.9 * steps[1]


def test_pitch_and_energy_step_less_at_joins_than_the_units_do(voice):
    speech = voice.say(" ".join(NEW_SENTENCES[:5]), selection=Units(), waveform=False)
    butted = [unit_frames(voice, segment) for segment in speech.segments]
    voiced = speech.features.voiced
    for stream in ("pitch", "energy"):
        raw = torch.cat([frames[stream] for frames in butted]).diff(dim=0)[voiced[1:] & voiced[:-1]]
        own = speech.features[stream].diff(dim=0)[voiced[1:] & voiced[:-1]]
        assert own.abs().topk(10, 0).values.mean() < raw.abs().topk(10, 0).values.mean()


def test_a_more_negative_lambda_widens_the_spectrum(voice):
    generators = [Mlpg(), Segmentwise(lambda0=-2), Segmentwise(lambda0=-6)]
    variances = [
        spoken_variance(voice.say(TEXT, selection=Statistical(), generation=g)) for g in generators
    ]
    assert variances[0] < variances[1] < variances[2]


@pytest.mark.parametrize("selection", [Statistical(), Units()], ids=["model", "natural"])
def test_rate_and_pitch_controls_show_in_the_audio(voice, selection):
    plain = voice.say(TEXT, selection=selection, waveform=False)  # the same units
    changed = voice.say(TEXT, selection=selection, prosody=Prosody(rate=0.8, pitch=4))
    assert changed.seconds / plain.seconds == pytest.approx(1.25, rel=0.02)
    f0 = [pyworld.harvest(item.waveform.astype(float), 16000)[0] for item in (plain, changed)]
    before, after = (np.median(contour[contour > 0]) for contour in f0)
    assert 12 * np.log2(after / before) == pytest.approx(4, abs=0.4)


def test_an_utterance_does_not_depend_on_its_company(voice):
    texts = ["Yes.", f"{TEXT} It has two sentences.", NEW_SENTENCES[0]]
    for text, together in zip(texts, voice.say_each(texts), strict=True):
        alone = voice.say(text)
        assert alone.segments == together.segments
        torch.testing.assert_close(
            alone.features.streams, together.features.streams, atol=1e-3, rtol=0
        )


def test_kernels_and_definitions_speak_alike(voice, monkeypatch):
    fast = voice.say("Hello there.")
    monkeypatch.setenv("HYBRIDTTS_KERNELS", "off")
    plain = voice.say("Hello there.")
    assert plain.segments == fast.segments
    torch.testing.assert_close(plain.features.streams, fast.features.streams, atol=2e-3, rtol=0)


def test_phones_the_voice_never_heard_are_spoken(voice, tmp_path):
    (tmp_path / "lexicon.txt").write_text("bach /bˈaxyʁ/\n", encoding="utf-8")
    voice.save(tmp_path / "own.voice")
    knowing = Voice.load(tmp_path / "own.voice", lexicon=tmp_path / "lexicon.txt")
    for generation in (Segmentwise(), Transform()):
        speech = knowing.say("Bach.", selection=Units(), generation=generation)
        assert "x" in {segment.phone for segment in speech.segments}
        assert speech.waveform.std() > 0.005


def test_a_voice_without_units_says_so():
    with pytest.warns(HybridTTSWarning, match="no natural units"):
        assert Voice.load().say("Hello.", selection=Hybrid(ratio=0.2)).model_share == 1
    with pytest.raises(HybridTTSError, match="needs natural units"):
        Voice.load().say("Hello.", selection=Units())


def test_exports_hold_the_generated_features(voice, tmp_path):
    speech = voice.say("Hello there.")
    for kind in ("sptk", "numpy"):
        speech.export(tmp_path / "out.wav", kind)
    arrays = np.load(tmp_path / "out.npz")
    cepstra = np.fromfile(tmp_path / "out.mgc", "<f4").reshape(-1, 40)
    np.testing.assert_allclose(cepstra[:, 1:], arrays["spectrum"], atol=1e-4)
    pitch = np.fromfile(tmp_path / "out.lf0", "<f4")
    np.testing.assert_allclose(np.exp(pitch), speech.features.f0, rtol=1e-5)
    assert (arrays["sample_rate"], arrays["frame_shift_ms"]) == (16_000, 5)
    assert arrays["warping"] == pytest.approx(0.42, abs=0.02)  # SPTK's α for 16 kHz
    assert arrays["pinned"].sum() == sum(s.end - s.start for s in speech.segments if s.natural)


def test_auto_takes_cuda_when_there_is_one():
    with pretend_gpu():
        assert resolve_device("auto").type == "cuda"


@pytest.mark.gpu
@pytest.mark.parametrize("generation", GENERATORS, ids=lambda item: type(item).__name__)
def test_cuda_gives_what_the_cpu_gives(voice, generation):
    settings = Synthesis(generation=generation, device="cpu")
    on_cpu, on_cuda = voice.say(TEXT, settings), voice.say(TEXT, replace(settings, device="cuda"))
    torch.testing.assert_close(on_cuda.features.streams, on_cpu.features.streams, atol=5e-3, rtol=0)


def test_speaking_with_new_settings_leaves_the_voice_as_it_was(voice):
    before = voice.info()["sha256"]
    voice.say(TEXT, selection=Hybrid(ratio=0.5, candidates=7), generation=Segmentwise(theta=0.9))
    assert voice.info()["sha256"] == before
