"""A network's speech gets the recordings' spread in each coefficient, and no more."""

import torch

from hybridtts import Voice
from hybridtts.corpus import read_audio, read_corpus
from hybridtts.selection import Statistical
from hybridtts.vocoders import Mrcc
from hybridtts.voice import Mlpg, Synthesis


def test_the_starter_voice_has_the_spread_of_its_speaker(data):
    voice, test = Voice.load(), read_corpus(data / "arctic_slt").split()[1][:12]
    recorded = [Mrcc().analyze(read_audio(item.audio).samples, voice.layout) for item in test]
    natural = torch.cat([own["spectrum"][own.voiced] for own in recorded]).std(0)

    def share_of_natural(settings):
        spoken = [own.features for own in voice.say_each([item.text for item in test], settings)]
        return torch.cat([own["spectrum"][own.voiced] for own in spoken]).std(0) / natural

    assert share_of_natural(Synthesis(Statistical(), Mlpg()))[10:30].mean() < 0.65
    restored = share_of_natural(Synthesis(Statistical()))
    assert 0.9 < restored[:5].mean() < 1.1 and 0.85 < restored[10:30].mean() < 1.2


def test_trees_keep_the_thesis_enhancement_factor(voice, tree_voice):
    assert tree_voice.statistics.spread_gain is None
    assert voice.statistics.spread_gain.min() > 1
