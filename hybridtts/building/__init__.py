"""From a corpus to the trained, calibrated parts of a voice."""

from hybridtts.building.aligning import align_corpus
from hybridtts.building.checking import CorpusCheck, check_corpus

__all__ = ["CorpusCheck", "align_corpus", "check_corpus"]
