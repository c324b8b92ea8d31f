"""Building a voice and speaking with it: the one place that joins the pipeline's parts."""

from hybridtts.models.training import Training
from hybridtts.voice.generators import (
    Generator,
    GlobalVariance,
    Lifter,
    Mlpg,
    Segmentwise,
    TargetNorm,
    Transform,
)
from hybridtts.voice.prosody import Prosody
from hybridtts.voice.recipe import Recipe
from hybridtts.voice.recordings import CorpusSettings
from hybridtts.voice.speech import Segment, Speech
from hybridtts.voice.synthesis import Synthesis
from hybridtts.voice.voice import Voice

__all__ = [
    "CorpusSettings",
    "Generator",
    "GlobalVariance",
    "Lifter",
    "Mlpg",
    "Prosody",
    "Recipe",
    "Segment",
    "Segmentwise",
    "Speech",
    "Synthesis",
    "TargetNorm",
    "Training",
    "Transform",
    "Voice",
]
