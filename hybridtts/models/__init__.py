"""Acoustic models behind one protocol, the aligned data that they learn from, and HMM training."""

from hybridtts.models.acoustic import AcousticModel, BatchPredictor, Predictor, TrainingRun
from hybridtts.models.dataset import AlignedCorpus, Dimensions, frame_positions
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.network.layers import SequenceNetwork
from hybridtts.models.network.loss import sequence_loss
from hybridtts.models.network.model import SequenceModel
from hybridtts.models.network.waveform_loss import spectral_distance, waveform_loss
from hybridtts.models.observations import Scale
from hybridtts.models.states import Oversmoothing, StateSequence
from hybridtts.models.trees.model import TreeModel

__all__ = [
    "AcousticModel",
    "AlignedCorpus",
    "BatchPredictor",
    "Dimensions",
    "Gaussians",
    "Oversmoothing",
    "Predictor",
    "Scale",
    "SequenceModel",
    "SequenceNetwork",
    "StateSequence",
    "TrainingRun",
    "TreeModel",
    "frame_positions",
    "sequence_loss",
    "spectral_distance",
    "waveform_loss",
]
