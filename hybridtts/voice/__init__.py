"""The `Voice` and its file, with the settings that building and speaking take."""

from hybridtts.building.recipe import Recipe
from hybridtts.corpus.recordings import CorpusSettings
from hybridtts.models.hmm.training import Training
from hybridtts.synthesis.generators.base import Generator
from hybridtts.synthesis.generators.expectation_maximisation import ExpectationMaximisation
from hybridtts.synthesis.generators.framewise import GlobalVariance, Lifter, Mlpg, Transform
from hybridtts.synthesis.generators.segmentwise import Segmentwise, TargetNorm
from hybridtts.synthesis.plan import Plan, Source
from hybridtts.synthesis.postfilter import PostFilter
from hybridtts.synthesis.prosody.controls import Prosody
from hybridtts.synthesis.segments import Segment
from hybridtts.synthesis.settings import Synthesis
from hybridtts.synthesis.speech import Speech
from hybridtts.voice.shared import shared_voice
from hybridtts.voice.units import Origin, Unit
from hybridtts.voice.voice import Voice

__all__ = [
    "CorpusSettings",
    "ExpectationMaximisation",
    "Generator",
    "GlobalVariance",
    "Lifter",
    "Mlpg",
    "Origin",
    "Plan",
    "PostFilter",
    "Prosody",
    "Recipe",
    "Segment",
    "Segmentwise",
    "Source",
    "Speech",
    "Synthesis",
    "TargetNorm",
    "Training",
    "Transform",
    "Unit",
    "Voice",
    "shared_voice",
]
