"""The `Voice` and its file, with the settings that building and speaking take."""

from hybridtts.building import CorpusSettings, Recipe, Training
from hybridtts.synthesis import (
    ExpectationMaximisation,
    Generator,
    GlobalVariance,
    Lifter,
    Mlpg,
    Plan,
    PostFilter,
    Prosody,
    Segment,
    Segmentwise,
    Source,
    Speech,
    Synthesis,
    TargetNorm,
    Transform,
)
from hybridtts.voice.shared import shared_voice
from hybridtts.voice.voice import Voice

__all__ = [
    "CorpusSettings",
    "ExpectationMaximisation",
    "Generator",
    "GlobalVariance",
    "Lifter",
    "Mlpg",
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
    "Voice",
    "shared_voice",
]
