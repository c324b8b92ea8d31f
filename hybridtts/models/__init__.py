"""Acoustic models behind one protocol, the aligned data that they learn from, and HMM training."""

from hybridtts.models.acoustic import AcousticModel, Predictor, TrainingRun
from hybridtts.models.dataset import AlignedCorpus, Dimensions, frame_positions
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.network.model import SequenceModel
from hybridtts.models.observations import Scale
from hybridtts.models.states import StateSequence
from hybridtts.models.trees.model import TreeModel

__all__ = [
    "AcousticModel",
    "AlignedCorpus",
    "Dimensions",
    "Gaussians",
    "Predictor",
    "Scale",
    "SequenceModel",
    "StateSequence",
    "TrainingRun",
    "TreeModel",
    "frame_positions",
]
