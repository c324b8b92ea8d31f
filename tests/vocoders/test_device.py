"""Analysis and synthesis in batches, on a device other than the CPU."""

from collections import Counter
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
import pytest
import soundfile
import torch
from torch.nn.functional import pad

from hybridtts import HybridTTSError
from hybridtts.alignment.analysis import analyse
from hybridtts.corpus import Utterance
from hybridtts.corpus.recordings import Findings
from hybridtts.dsp.pitch import PITCH_TRACKERS
from hybridtts.runtime.devices import CPU
from hybridtts.vocoders import (
    Analysis,
    FeatureBatch,
    Features,
    Mrcc,
    Psola,
    Sinusoidal,
    World,
    mrcc_synthesis,
    speaker_range,
)
from hybridtts.vocoders.pitched import PitchedSignal
from tests.pretend_gpu import CUDA, on_gpu, pretend_gpu
from tests.signals import vowel


def made_up(frames, hz, layout, seed=0):
    noise = torch.randn(frames, 64, generator=torch.Generator().manual_seed(seed))
    streams = {
        "energy": 0.1 * noise[:, :1] - 4,
        "spectrum": 0.1 * noise[:, 1 : layout.coefficients],
        "pitch": 0.03 * noise[:, -1:] + np.log(hz),
        "aperiodicity": noise[:, -4:-1] - 20,
    }
    return Features(streams, torch.arange(frames) % 13 < 9)


@dataclass(frozen=True)
class Halved(Mrcc):
    def synthesize(self, features, layout, seed=0):
        return super().synthesize(features, layout, seed) / 2


@dataclass(frozen=True)
class Reversed(Mrcc):
    def synthesize_batch(self, batch, layout, seed):
        return [row[::-1] for row in super().synthesize_batch(batch, layout, seed)]


@pytest.mark.parametrize("vocoder", [Mrcc(), World(), Halved(), Reversed()], ids=repr)
def test_waveforms_are_the_synthesised_rows_padded_on_the_device(vocoder):
    layout = Analysis().layout(22050)
    rows = [made_up(frames, 150, layout) for frames in (21, 30)]
    expected = vocoder.synthesize_batch(FeatureBatch.of(rows, CPU), layout, 3)
    with pretend_gpu() as calls:
        found = vocoder.waveforms(FeatureBatch.of(rows, CUDA), layout, 3)
    assert on_gpu(found) and found.shape == (2, round(30 * 110.25))
    assert type(vocoder) is not Mrcc or calls["read back"] <= 1
    for row, samples, features in zip(found.numpy(), expected, rows, strict=True):
        end = min(round(len(features) * 110.25), len(samples))  # WORLD rounds down
        np.testing.assert_allclose(row[:end], samples[:end], atol=1e-6)
        assert row[:end].any() and not row[end:].any()


@pytest.fixture(params=["pretend", pytest.param("real", marks=pytest.mark.gpu)])
def card(request):
    """Makes a context in which `CUDA` works, and gives the calls on a pretend one."""
    return pretend_gpu if request.param == "pretend" else lambda: nullcontext(Counter())


def with_phase(features, seed):
    """Recorded phase in most frames, and some joins."""
    noise = torch.randn(len(features), 27, generator=torch.Generator().manual_seed(seed))
    phase = torch.cat([noise[:, :1] / 9, features["pitch"].exp(), noise[:, 2:] / 9], 1)
    frame = torch.arange(len(features))[:, None]
    more = {"phase": phase * (frame % 17 < 12), "splice": (frame % 7 == 1).float()}
    return Features(features.streams | more, features.voiced)


def error_db(found, expected):
    return 20 * np.log10(np.linalg.norm(found - expected) / np.linalg.norm(expected) + 1e-20)


@pytest.fixture(params=[16000, 22050])
def unlike(request):
    """A layout, and utterances of other lengths, pitches and streams."""
    layout = Analysis().layout(request.param)
    given = enumerate([(37, 260), (50, 60), (23, 125), (1, 200), (30, 480), (44, 150)])
    rows = [made_up(frames, hz, layout, seed) for seed, (frames, hz) in given]
    rows[2], rows[4] = with_phase(rows[2], 0), with_phase(rows[4], 1)
    rows[5].streams["splice"] = with_phase(rows[5], 2)["splice"]
    rows[1].voiced[-9:] = False
    return layout, rows


def test_synthesis_does_not_depend_on_batch_mates(card, unlike):
    layout, rows = unlike
    with card() as calls:
        for _ in range(2):  # the first loads the tables
            batch = FeatureBatch.of(rows, CUDA)
            calls.clear()
            found = Mrcc().waveforms(batch, layout, 1)
        assert calls["read back"] <= 2 and not calls["upload"]
        found = found.cpu()
    for samples, features in zip(found.numpy(), rows, strict=True):
        alone = Mrcc().synthesize(features, layout, 1)
        assert error_db(samples[: len(alone)], alone) < -70 and not samples[len(alone) :].any()


def test_differentiable_synthesis_with_phase_does_not_depend_on_batch_mates(unlike):
    layout, rows = unlike
    batch = FeatureBatch.of(rows, CPU)
    found = mrcc_synthesis(batch, layout, torch.tensor(batch.lengths))
    for samples, features in zip(found, rows, strict=True):
        alone = mrcc_synthesis(features.frames(None), layout)[0]
        assert error_db(samples[: len(alone)], alone) < -90


def test_a_batch_keeps_the_streams_that_only_some_rows_have(unlike):
    layout, rows = unlike
    rows[1].streams["recorded"] = pad(rows[1]["pitch"] - 0.1, (0, 1), value=1)
    batch = FeatureBatch.of(rows[:3], CPU)
    assert batch["phase"][2, :23].equal(rows[2]["phase"]) and not batch["phase"][:2].any()
    for samples, features in zip(Psola().synthesize_batch(batch, layout, 0), rows, strict=False):
        assert error_db(samples, Psola().synthesize(features, layout)) < -90
    del rows[0].streams["aperiodicity"]
    with pytest.raises(HybridTTSError, match="only some utterances have the aperiodicity stream"):
        FeatureBatch.of(rows, CPU)


def recordings(rate):
    """Of unlike lengths, pitches and levels. Two stop in mid-vowel, and two have no voice."""

    def glide(start, end, seconds):
        return vowel(np.linspace(start, end, int(seconds * rate)), seconds, rate)

    hiss = np.random.default_rng(0).normal(0, 1e-3, rate)
    made = [
        glide(250, 310, 0.31),
        0.05 * np.concatenate([hiss[:900], glide(70, 90, 0.4), hiss[:2000]]) + 0.01,
        np.concatenate([glide(130, 120, 0.2), hiss[:1500], glide(180, 240, 0.15)]),
        hiss[:2345],
        hiss[:50],
    ]
    return [samples + hiss[-len(samples) :] * samples.std() * 30 for samples in made]


@pytest.mark.parametrize(("vocoder", "rate"), [(Mrcc(), 16000), (Sinusoidal(), 22050)], ids=str)
def test_analysis_does_not_depend_on_batch_mates(card, vocoder, rate):
    layout, given = Analysis().layout(rate, (55.0, 400.0)), recordings(rate)
    with card() as calls:
        found = vocoder.on(CUDA).analyze_batch(given, layout)
    assert calls["read back"] <= 4
    assert [bool(item.voiced.any()) for item in found] == [True] * 3 + [False] * 2
    for ours, samples in zip(found, given, strict=True):
        alone = vocoder.analyze(samples, layout)
        assert ours.voiced.equal(alone.voiced) and ours.streams.keys() == alone.streams.keys()
        for name, rows in alone.streams.items():
            # Rounding can move a frame's window by a sample, and that frame by 0.1 dB.
            error = (ours[name] - rows).abs().amax(1)
            assert error.median() < 2e-3 and error.max() < 0.1, name


@pytest.mark.parametrize("tracker", PITCH_TRACKERS)
def test_a_device_tracks_pitch_as_the_cpu_does(card, tracker):
    layout, given = Analysis(pitch_tracker=tracker).layout(16000), recordings(16000)
    with card() as calls:
        found = PitchedSignal.of_each(given, layout, CUDA)
    assert not calls or (calls["fft_rfft"] and calls["topk"])
    assert found[0].voiced.any()
    for ours, samples in zip(found, given, strict=True):
        alone = PitchedSignal.of(samples, layout)
        np.testing.assert_allclose(ours.f0, alone.f0, rtol=1e-6)
        np.testing.assert_allclose(ours.samples, alone.samples, atol=1e-7)


def test_a_device_finds_the_speakers_range_in_one_trip(card):
    given = recordings(16000)
    with card() as calls:
        found = speaker_range(given, 16000, device=CUDA)
    assert calls["read back"] <= 1
    assert found == speaker_range(given, 16000) != speaker_range(given[1:], 16000)


def test_a_device_analyses_files_into_the_cache_that_the_cpu_reads(card, tmp_path, monkeypatch):
    layout, given = Analysis().layout(16000, (55.0, 400.0)), recordings(16000)[:4]
    utterances = [Utterance(str(n), tmp_path / f"{n}.wav", "Ah.") for n in range(5)]
    for utterance, samples in zip(utterances[1:], given, strict=True):
        soundfile.write(utterance.audio, samples, 16000, "DOUBLE")
    utterances[0].audio.write_text("no sound")
    with card() as calls:
        found = analyse(utterances, Mrcc().on(CUDA), layout, None, findings := Findings())
    assert calls["read back"] <= 4 and findings.skipped.keys() == {"0", "4"}
    assert "no voiced speech" in findings.skipped["4"]
    assert [len(item.features) for item in found] == [len(x) // 80 + 1 for x in given[:3]]
    monkeypatch.setattr(Mrcc, "analyze_batch", None)
    again = analyse(utterances[1:4], Mrcc(), layout, None, Findings())
    for ours, cached in zip(found, again, strict=True):
        torch.testing.assert_close(cached.features.streams, ours.features.streams, rtol=0, atol=0)
