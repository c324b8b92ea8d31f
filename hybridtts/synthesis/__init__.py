"""From a script to speech: predict, plan, generate, post-filter, vocode, splice."""

from hybridtts.synthesis.export.exchange import read_features
from hybridtts.synthesis.export.timings import PhoneTiming, WordTiming
from hybridtts.synthesis.generators.base import Generator, GeneratorInputs
from hybridtts.synthesis.generators.batch import StreamBatch
from hybridtts.synthesis.generators.expectation_maximisation import ExpectationMaximisation
from hybridtts.synthesis.generators.framewise import GlobalVariance, Lifter, Mlpg, Transform
from hybridtts.synthesis.generators.lifters import Lifters
from hybridtts.synthesis.generators.segmentwise import Segmentwise, TargetNorm
from hybridtts.synthesis.plan import Plan, Source
from hybridtts.synthesis.postfilter import PostFilter
from hybridtts.synthesis.prosody.controls import Prosody
from hybridtts.synthesis.segments import Segment
from hybridtts.synthesis.settings import Synthesis
from hybridtts.synthesis.speech import Speech
from hybridtts.synthesis.statistics import GvStatistics, NaturalStatistics
from hybridtts.synthesis.timeline import Timeline

__all__ = [
    "ExpectationMaximisation",
    "Generator",
    "GeneratorInputs",
    "GlobalVariance",
    "GvStatistics",
    "Lifter",
    "Lifters",
    "Mlpg",
    "NaturalStatistics",
    "PhoneTiming",
    "Plan",
    "PostFilter",
    "Prosody",
    "Segment",
    "Segmentwise",
    "Source",
    "Speech",
    "StreamBatch",
    "Synthesis",
    "TargetNorm",
    "Timeline",
    "Transform",
    "WordTiming",
    "read_features",
]
