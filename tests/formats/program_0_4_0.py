"""A user's program, written against release 0.4.0 and its voice. It is never edited.

Each part runs in an empty folder, and returns what it said.
"""

from pathlib import Path

import torch

from hybridtts import Voice
from hybridtts.cli import parse_settings
from hybridtts.generation import DescentTrace, segmentwise
from hybridtts.selection import Hybrid, Statistical, Units
from hybridtts.text import FrontEnd, read_lexicon
from hybridtts.voice import Mlpg, Source, Synthesis

VOICE = Path(__file__).with_name("version_4.voice")
TEXT = "The baker opens her shop."


def stages():
    voice, trace = Voice.load(VOICE), DescentTrace()
    plans = voice.plan(TEXT, Synthesis(Hybrid(ratio=0.5)))
    features = voice.generate(plans, trace)
    assert len(voice.lay_out(plans)[0]) == len(features[0]) and len(trace.lambdas) == 151
    higher = plans[0].edited(plans[0].states_of(word=1), pitch=3, rate=0.8, gain_db=2)
    alone = plans[0].edited(source=Source.MODEL)
    said = {"rendered": voice.render(plans, features)[0]}
    said |= dict(zip(("higher", "alone"), voice.speak([higher, alone]), strict=True))
    predicted = voice.predict(TEXT)
    durations = [torch.full((len(predicted[0]),), 3)]
    timed = voice.plan(predicted, Synthesis(Statistical(), Mlpg()), durations=durations)
    said["rendered"].plot(coefficient=2).savefig("picture.png")
    return said | {"timed": voice.speak(timed)[0], "Units": voice.say(TEXT, selection=Units())}


def settings():
    lines = {
        "plain": "",
        "cut": "inventory.size_mb=0.1 selection.ratio=0.6 postfilter.matching=0",
        "gv": "selection=none generation=gv generation.step=0.1 vocoder=gpf vocoder.jitter=0.01",
    }
    parsed = {name: parse_settings(line.split()) for name, line in lines.items()}
    return {name: own.load_voice(VOICE).say(TEXT, own.synthesis) for name, own in parsed.items()}


def parts():
    Path("words.dict").write_text("CAT  K AE1 T\nDOG  D AO1 G\n")
    for language in ("en-us", "lexicon"):
        (word,) = FrontEnd(language, read_lexicon("words.dict")).analyse("Cat.").words
        assert word.phones == ("k", "æ", "t")
    assert FrontEnd("letters").unknown_words("ab 12") == ["12"]
    mean, theta = torch.tensor([[[1.0, 0, 0], [-1, 0, 0]]]), torch.tensor([0.9], requires_grad=True)
    given = mean, torch.ones_like(mean), torch.tensor([[4, 4]])
    segmentwise(*given, theta=theta, arithmetic=torch.float32).var().backward()
    assert theta.grad > 0
    return {}


def fine_tuning():
    voice = Voice.load(VOICE)
    network = voice.network()
    with torch.no_grad():
        for weight in network.parameters():
            weight *= 0.98
    return {"tuned": voice.with_network(network).say(TEXT, selection=Statistical())}


PARTS = stages, settings, parts, fine_tuning
