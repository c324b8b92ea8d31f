"""A user's program, written against release 0.1.0 and its voice. It is never edited.

Each part runs in an empty folder, and returns what it said.
"""

import runpy
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import torch

from hybridtts import Voice
from hybridtts.generation import expand_states, mlpg, segmentwise
from hybridtts.glottal import LF, fit_lf
from hybridtts.selection import MODEL, Choice, Hybrid, Multiform, Statistical, Units
from hybridtts.vocoders import Pulse
from hybridtts.voice import (
    GlobalVariance,
    Lifter,
    Mlpg,
    Prosody,
    Recipe,
    Segmentwise,
    Synthesis,
    TargetNorm,
    Training,
    Transform,
)

VOICE = Path(__file__).with_name("version_1.voice")
TEXT = "The baker opens her shop."
# Where the user puts the steps of docs/upgrading.md.
UPGRADE_SETTINGS = {}
UPGRADE_KEYS = []


def say(voice, **settings):
    return voice.say(TEXT, Synthesis(Hybrid(ratio=0.3), **UPGRADE_SETTINGS), **settings)


def hybridtts(*arguments):
    with patch.object(sys, "argv", ["hybridtts", *map(str, arguments)]):
        try:
            runpy.run_module("hybridtts", run_name="__main__")
        except SystemExit as stop:
            assert not stop.code, arguments


def say_to(name, *arguments):
    hybridtts("say", TEXT, "-v", VOICE, "-o", name, *arguments)
    return Path(name)


@dataclass(frozen=True)
class Widen:
    gain: float

    def generate(self, batch, guidance):
        smooth = batch.likeliest()
        return smooth.where(batch.pinned[..., None], self.gain * smooth)


class CalibratedWiden:
    def generate(self, batch, guidance):
        if "widen" not in guidance.calibrated:
            natural = guidance.dynamics.global_variance[batch.stream].mean
            generated = guidance.rehearsal().likeliest()[0].var(0)
            guidance.calibrated["widen"] = float((natural.sum() / generated.sum()) ** 0.25)
        gain = guidance.calibrated["widen"] * guidance.dynamics.enhancement**0.1
        return Widen(gain).generate(batch, guidance)


class VoicedUnits:
    def select(self, utterances, source):
        choices = Units().select(utterances, source)
        return [
            Choice(torch.where(states.voiced, choice.units, MODEL))
            for states, choice in zip(utterances, choices, strict=True)
        ]


class RehearsedRatio:
    def select(self, utterances, source):
        voiced = torch.cat([states.voiced for states in source.rehearsal().values()])
        if "mine" not in source.curves:
            source.curves["mine"] = next(iter(source.curves.values()))
        ratio = round(float(voiced.float().mean()), 1)
        return Hybrid(epsilon=source.curves["mine"].epsilon(ratio)).select(utterances, source)


def python_calls():
    voice = Voice.load(VOICE)
    generators = Mlpg(), GlobalVariance(), TargetNorm(), Transform(), Lifter(), Segmentwise(-2.0)
    said = {type(g).__name__: say(voice, selection=Statistical(), generation=g) for g in generators}
    said |= {type(s).__name__: say(voice, selection=s) for s in (Hybrid(), Units(), Multiform())}
    said["ratio"] = say(voice, generation=GlobalVariance())
    said["prosody"] = say(voice, prosody=Prosody(rate=1.2, pitch=2, articulation=0.2, pause_db=-6))
    said["vocoder"] = say(voice, vocoder=Pulse(), seed=1)
    said["cut"] = say(Voice.load(VOICE, inventory_mb=0.08))
    speech = said["ratio"]
    assert speech.features["spectrum"].shape[0] == len(speech.features.f0)
    assert speech.segments[-1].end == len(speech.features.f0)
    assert 0 < speech.model_share < 1 and speech.discontinuity_rate < 1
    assert len(list(voice.stream("Hi. Come in."))) == len(list(voice.say_each(["A", "B"]))) == 2
    speech.save("saved.wav")
    return said | {"saved": Path("saved.wav")}


def command_lines():
    Path("mine/generation").mkdir(parents=True)
    Path("mine/generation/widen.yaml").write_text(f"_target_: {__name__}.Widen\ngain: 1.3\n")
    hybridtts("info", VOICE)
    hybridtts("phonemize", "Dr. Lee paid 3 visits.")
    lines = {
        "plain": "",
        "keys": "selection.ratio=0.3 generation.lambda0=-3 generation.theta=0.9 prosody.rate=0.9",
        "search": "selection=units selection.context=likelihood selection.unit=phone",
        "plug_in": "--config-dir mine generation=widen generation.gain=1.5",
    }
    return {key: say_to(f"{key}.wav", *line.split(), *UPGRADE_KEYS) for key, line in lines.items()}


def plug_ins():
    voice = Voice.load(VOICE)
    return {
        "generator": say(voice, generation=Widen(1.3)),
        "selector": say(voice, selection=VoicedUnits()),
    }


def plug_ins_that_calibrate():
    voice = Voice.load(VOICE)
    return {
        "generator": say(voice, generation=CalibratedWiden()),
        "selector": say(voice, selection=RehearsedRatio()),
    }


def building():
    """Training differs between releases, so nothing that these voices say is returned."""
    lines = ["The baker opens at six.", "We walked along the shore.", "Nobody saw the fox."]
    Path("lines.txt").write_text("\n".join(lines))
    hybridtts("say", "-f", "lines.txt", "-o", "corpus/wavs")
    rows = (f"{number:04d}|{line}\n" for number, line in enumerate(lines, 1))
    Path("corpus/metadata.csv").write_text("".join(rows))
    hybridtts("check", "corpus", "language=en-us")

    voice = Voice.build("corpus", Recipe(model=Training(rounds=1, passes=1, network_width=0)))
    assert voice.info().get("acoustic", "trees") == "trees"
    voice.save("trees.voice")
    assert Voice.load("trees.voice").say(TEXT).waveform.std() > 0.003

    job = "corpus.path=corpus", "experiment=tiomkin", "model.rounds=1", "evaluation.inspect=0"
    hybridtts("run", "-m", *job, "generation=gv,segmentwise", "hydra.sweep.dir=sweep")
    hybridtts("collect", "sweep")
    assert Path("sweep/summary/results.csv").read_text().count("finished") == 2
    return {}


def parts_by_themselves():
    mean = torch.linspace(-1, 1, 60).view(1, 5, 12)
    variance, durations = torch.ones_like(mean), torch.tensor([[3, 4, 2, 5, 3]])
    frames = expand_states(mean, durations), expand_states(variance, durations)
    smooth, natural = mlpg(*frames, durations.sum(1)), torch.ones(1, 17, 4)
    pinned = torch.arange(17)[None] < 3
    hybrid = segmentwise(mean, variance, durations, initial=smooth, pinned=pinned, values=natural)
    assert torch.equal(hybrid[pinned], natural[pinned])

    true = LF.from_rd(torch.tensor([0.008]), torch.tensor([1.8]))
    cycles = true.waveform(true.te[:, None] + torch.arange(128) / 16000)
    assert torch.allclose(fit_lf(cycles, torch.tensor([128]), 16000).rd, true.rd, atol=0.02)
    return {}


PARTS = (
    python_calls,
    command_lines,
    plug_ins,
    plug_ins_that_calibrate,
    building,
    parts_by_themselves,
)
