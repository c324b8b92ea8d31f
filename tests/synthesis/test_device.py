"""The whole pipeline on a device other than the CPU."""

import time
from dataclasses import replace

import numpy as np
import pytest
import torch

from hybridtts import HybridTTSError, Voice
from hybridtts.generation import DescentTrace
from hybridtts.glottal import cycles
from hybridtts.models import SequenceModel
from hybridtts.models.network import trainer
from hybridtts.runtime.batching import map_batches
from hybridtts.selection import Hybrid, Statistical, Units
from hybridtts.selection.search import index
from hybridtts.vocoders import GSS, World
from hybridtts.voice import (
    GlobalVariance,
    Lifter,
    PostFilter,
    Prosody,
    Recipe,
    Synthesis,
    Transform,
)
from tests.device_share import host_seconds
from tests.pretend_gpu import CUDA, pretend_gpu

TEXTS = ["Old habits die hard.", "No.", "The ferry leaves the harbour at six."]
SETTINGS = {
    "defaults": Synthesis(),
    "words": Synthesis(Units(unit="word", context="kl"), GlobalVariance(), waveform=False),
    "changed": Synthesis(Hybrid(ratio=0.5), Lifter(), Prosody(rate=1.2, pitch=2)),
    "lifter": Synthesis(Statistical(), postfilter=PostFilter(lifter=2)),
    "world": Synthesis(generation=Transform(), vocoder=World()),
}


def assert_same_speech(found, expected):
    for own, other in zip(found, expected, strict=True):
        assert [s.unit for s in own.segments] == [s.unit for s in other.segments]
        torch.testing.assert_close(own.features.streams, other.features.streams, atol=1e-3, rtol=0)
        error = np.linalg.norm(own.waveform - other.waveform) / np.linalg.norm(other.waveform)
        assert error < 0.02


@pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
def test_a_device_speaks_as_the_cpu_does(voice_file, voice, settings):
    expected = list(voice.say_each(TEXTS, replace(settings, device="cpu")))
    with pretend_gpu() as calls:
        found = list(Voice.load(voice_file).say_each(TEXTS, replace(settings, device="cuda")))
    assert_same_speech(found, expected)
    assert calls["gelu"] and calls["fft_irfft"]
    assert bool(calls["baddbmm"] and calls["cdist"]) != isinstance(settings.selection, Statistical)


def test_more_sentences_take_no_more_trips_to_the_device(voice_file):
    trips = []
    with pretend_gpu() as calls:
        voice, settings = Voice.load(voice_file), Synthesis(device="cuda")
        for repeats in (1, 1, 4):  # the first loads the network and the tables
            calls.clear()
            list(voice.say_each(TEXTS * repeats, settings))
            trips.append((calls["upload"], calls["read back"], calls.total()))
    assert trips[2] == trips[1]


@pytest.mark.gpu
def test_a_real_gpu_speaks_as_the_cpu_does(voice):
    assert_same_speech(*(voice.say_each(TEXTS, Synthesis(device=own)) for own in ("cuda", "cpu")))


def batches_of(lengths, free_bytes, most_rows):
    tried = []

    def work(batch):
        tried.append(batch)
        if len(batch) * max(batch) > most_rows:
            raise torch.OutOfMemoryError
        return [-length for length in batch]

    with pretend_gpu(free_bytes):
        assert map_batches(work, lengths, lengths, CUDA, 10) == [-length for length in lengths]
    return tried


def test_batches_follow_the_free_memory_and_halve_when_it_runs_out():
    lengths = [5, 10, 4, 9, 10, 5]
    assert batches_of(lengths, 1200, 60) == [[10, 10, 9, 5, 5, 4]]
    assert batches_of(lengths, 400, 60) == [[10, 10], [9, 5], [5, 4]]
    assert [len(batch) for batch in batches_of(lengths, 1200, 30)] == [6, 3, 3]
    with pytest.raises(HybridTTSError, match="too little free memory for even one sentence"):
        batches_of(lengths, 1200, 9)


def test_the_lf_fit_follows_the_device(cli, corpus, tmp_path):
    recording = min((corpus / "wavs").iterdir())
    cli("glottal", recording, "-o", "cpu.csv", "device=cpu")
    for command in (("glottal", "-o", "gpu.csv"), ("resynth", "-o", "copy.wav", "vocoder=gss")):
        with pretend_gpu() as calls:
            assert "no effect" not in cli(command[0], recording, *command[1:], "device=cuda").err
        assert calls["bmm"] > 20
    tables = (
        np.loadtxt(tmp_path / f"{own}.csv", delimiter=",", skiprows=1) for own in ("cpu", "gpu")
    )
    # A cycle that no LF shape explains has many equally good fits, and rounding picks one.
    assert np.isclose(*tables, rtol=1e-2, atol=0).mean() > 0.97


def test_the_hosts_time_leaves_out_the_devices_and_keeps_its_own(monkeypatch):
    now = [0.0]
    for clock in ("thread_time", "process_time"):
        monkeypatch.setattr(time, clock, lambda: now[0])

    def work():
        for device, seconds in (("cpu", 3), ("cuda", 50)):
            torch.ones(1, device=device).apply_(lambda x, s=seconds: now.append(now.pop() + s) or x)
        now[0] += 1

    assert host_seconds(work)[0] == 4


def short_of_memory(monkeypatch, module, name, fits):
    whole = getattr(module, name)

    def guarded(*given, **named):
        if not fits(*given):
            raise torch.OutOfMemoryError
        return whole(*given, **named)

    monkeypatch.setattr(module, name, guarded)


def test_training_selection_and_the_lf_fit_go_on_in_less_memory(small, monkeypatch):
    short_of_memory(
        monkeypatch, trainer, "error_and_misfit", lambda _, b, *__: len(b["voiced"]) < 2
    )
    short_of_memory(monkeypatch, cycles, "fit_lf", lambda rows, *_: len(rows) < 1500)
    short_of_memory(monkeypatch, index, "_cheapest", lambda cost, _: len(cost) < 9)
    with pretend_gpu():
        recipe = Recipe(vocoder=GSS(), acoustic=SequenceModel(epochs=1), device="cuda")
        voice = Voice.build(small, recipe)
    assert voice.say("Hello.", selection=Units()).model_share == 0


def test_a_trace_comes_back_to_the_cpu():
    voice, trace = Voice.load(), DescentTrace()
    with pretend_gpu():
        voice.generate(voice.plan("Hello.", Synthesis(device="cuda")), trace)
        assert np.asarray(trace.static_norm).shape == (151, 1)
