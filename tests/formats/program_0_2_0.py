"""A user's program, written against release 0.2.0 and its voice. It is never edited.

Each part runs in an empty folder, and returns what it said.
"""

import json
import runpy
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import numpy as np
import torch

from hybridtts import Voice
from hybridtts.building import align_corpus
from hybridtts.evaluation import evaluate, practice_corpus
from hybridtts.models import Gaussians
from hybridtts.selection import MODEL, Choice, Hybrid, Multiform, Statistical, Units
from hybridtts.vocoders import Pulse, Vocoder
from hybridtts.voice import (
    GlobalVariance,
    Lifter,
    Mlpg,
    PostFilter,
    Prosody,
    Recipe,
    Synthesis,
    TargetNorm,
    Training,
    Transform,
)

VOICE = Path(__file__).with_name("version_2.voice")
TEXT = "The baker opens her shop."
SSML = '<speak>Wait <break time="300ms"/> then <emphasis>go</emphasis> home.</speak>'


def hybridtts(*arguments):
    with patch.object(sys, "argv", ["hybridtts", *map(str, arguments)]):
        try:
            runpy.run_module("hybridtts", run_name="__main__")
        except SystemExit as stop:
            assert not stop.code, arguments


def say_to(name, *arguments):
    hybridtts("say", TEXT, "-v", VOICE, "-o", name, *arguments)
    return Path(name)


class CalibratedWiden:
    def generate(self, batch, guidance):
        def measure():
            natural = guidance.statistics.global_variance[batch.stream].mean
            generated = guidance.calibration_set().mlpg()[0].var(0)
            return float((natural.sum() / generated.sum()) ** 0.25)

        smooth, gain = batch.mlpg(), guidance.calibrated.recall("widen", measure)
        return smooth.where(batch.pinned[..., None], gain * smooth)


class UnitsWhereUnvoiced:
    """Where the first frame of a state is, by a model that predicts frames."""

    def select(self, utterances, source):
        choices = []
        for states, choice in zip(utterances, Units().select(utterances, source), strict=True):
            starts = states.frame_durations.cumsum(0) - states.frame_durations
            voiced = states.frames["pitch"].weight[starts, 0] > 0.5
            choices.append(Choice(torch.where(voiced | ~states.speech, MODEL, choice.units)))
        return choices


@dataclass(frozen=True, kw_only=True)
class Sharpen(PostFilter):
    power: float = 0.1

    def filter_features(self, batch, timelines, layout, statistics):
        spectrum = batch["spectrum"].clone()
        for row, line in zip(spectrum, timelines, strict=True):
            assert len(line.natural) == len(line.recorded_pitch) == line.durations.sum()
            assert len(line.states) == len(line.durations)
            assert line.as_recorded and line.expression is None
            model = (line.choice.units == MODEL).repeat_interleave(line.durations) & line.speech
            row[: len(line)][model] *= statistics.shortfall.to(row) ** self.power
        return batch.with_streams(spectrum=spectrum)

    def filter_waveform(self, waveform, timeline, layout):
        return waveform * float(timeline.speech.float().mean())


@dataclass(frozen=True)
class Muffled(Vocoder):
    name = "muffled"
    streams = ("energy", "spectrum", "pitch")
    taps: int = 4

    def analyze(self, samples, layout):
        return Pulse().analyze(samples, layout)

    def synthesize(self, features, layout, seed=0):
        samples = Pulse().synthesize(features, layout, seed)
        return np.convolve(samples, np.ones(self.taps) / self.taps, "same")


class Ridge:
    """An acoustic model of states: a regression from each phone's linguistic features."""

    def fit(self, corpus, run):
        inputs, outputs = [], []
        for item in corpus:
            frames = torch.cat([item["voiced"][:, None], item["streams"]], 1)
            means = torch.segment_reduce(frames, "mean", lengths=item["durations"].ravel())
            inputs.append(item["linguistic"])
            outputs.append(means.view(len(item["linguistic"]), -1))
        x, y = torch.cat(inputs), torch.cat(outputs)
        return {"weights": torch.linalg.solve(x.T @ x + 30 * torch.eye(x.shape[1]), x.T @ y)}

    def load(self, tensors, dimensions):
        self.weights, self.dimensions = tensors["weights"], dimensions
        return self

    def durations(self, phones, linguistic):
        frames = torch.full((len(phones), self.dimensions.states), 3.0)
        return Gaussians.of(frames, frames + 1)

    def gaussians(self, phones, linguistic, durations):
        rows = (linguistic @ self.weights).view(durations.numel(), -1)
        mean = torch.nn.functional.pad(rows[:, 1:], (0, 2 * self.dimensions.width))
        return self.dimensions.gaussians(mean, torch.ones(1), rows[:, 0])


def python_calls():
    voice = Voice.load(VOICE)
    said = {
        type(method).__name__: voice.say(TEXT, selection=Statistical(), generation=method)
        for method in (Mlpg(), GlobalVariance(), TargetNorm(), Transform(), Lifter())
    }
    for method in (Hybrid(), Units(), Multiform()):
        said[type(method).__name__] = voice.say(TEXT, selection=method)
    said["vocoded"] = voice.say(TEXT, Synthesis(Hybrid(ratio=0.5), waveform=False))
    said["prosody"] = voice.say(TEXT, selection=Statistical(), prosody=Prosody(rate=1.2, pitch=2))
    said["filter"] = voice.say(TEXT, postfilter=PostFilter(lifter=2, pause_db=-20))
    said["ssml"] = voice.say(SSML, selection=Statistical())
    assert [word.text for word in said["Hybrid"].words] == TEXT.rstrip(".").split()
    assert evaluate(voice, sentences=[TEXT]).estimates()["model_share"].mean < 1
    return said


def command_lines():
    Path("mine/postfilter").mkdir(parents=True)
    Path("mine/postfilter/sharpen.yaml").write_text(f"_target_: {__name__}.Sharpen\npower: 0.1\n")
    lines = {
        "plain": "--timings plain.json --export merlin",
        "keys": "generation=em postfilter=none inventory.waveform=false selection.ratio=0.5",
        "start": "generation.start=means postfilter.keep_power=false postfilter.modulation=0.4",
        "plug_in": "--config-dir mine postfilter=sharpen postfilter.power=0.2",
    }
    said = {name: say_to(f"{name}.wav", *line.split()) for name, line in lines.items()}
    assert json.loads(Path("plain.json").read_text())
    hybridtts("vocode", "plain.mgc", "-o", "again.wav", "--convention", "merlin")
    return said | {"again": Path("again.wav")}


def plug_ins():
    voice = Voice.load(VOICE)
    return {
        "generator": voice.say(TEXT, generation=CalibratedWiden()),
        "selector": voice.say(TEXT, selection=UnitsWhereUnvoiced()),
        "postfilter": voice.say(TEXT, postfilter=Sharpen()),
        "vocoder": voice.say(TEXT, vocoder=Muffled(), waveform=False),
    }


def building():
    """Training differs between releases, so nothing that this voice says is returned."""
    folder, quick = practice_corpus(4), Training(rounds=1, passes=1)
    Voice.build(folder, Recipe(model=quick, acoustic=Ridge())).save("ridge.voice")
    voice = Voice.load("ridge.voice", acoustic=Ridge())
    speech = voice.say(TEXT, selection=Statistical(), generation=Mlpg())
    assert {segment.end - segment.start for segment in speech.segments} == {3}
    assert speech.waveform.std() > 0.003

    corpus = align_corpus(folder, Recipe(model=quick))
    batch = corpus.collate(list(corpus.split("train")))
    assert torch.equal(batch["durations"].sum((1, 2)), batch["lengths"])
    assert batch["streams"].shape[2] == sum(corpus.dimensions.widths.values())
    return {}


PARTS = python_calls, command_lines, plug_ins, building
