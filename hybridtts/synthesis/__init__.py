"""From a script to speech: predict, plan, generate, post-filter, vocode, splice."""

from hybridtts.synthesis.export.exchange import read_features
from hybridtts.synthesis.export.timings import PhoneTiming, WordTiming
from hybridtts.synthesis.generators.base import GeneratorInputs
from hybridtts.synthesis.generators.batch import StreamBatch
from hybridtts.synthesis.generators.lifters import Lifters
from hybridtts.synthesis.postfilter import PostFilter
from hybridtts.synthesis.statistics import GvStatistics, NaturalStatistics
from hybridtts.synthesis.timeline import Timeline

# `hybridtts.voice` exports the settings of speaking. `PostFilter` is a plug-in's base class too.
__all__ = [
    "GeneratorInputs",
    "GvStatistics",
    "Lifters",
    "NaturalStatistics",
    "PhoneTiming",
    "PostFilter",
    "StreamBatch",
    "Timeline",
    "WordTiming",
    "read_features",
]
