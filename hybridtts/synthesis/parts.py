"""The parts of a voice that speaking needs. A voice file stores these classes' fields."""

from dataclasses import dataclass, field, replace

import numpy as np
import torch
from torch import Tensor

from hybridtts.models.dataset import AlignedUtterance
from hybridtts.models.states import StateSequence
from hybridtts.models.structure import Structure
from hybridtts.models.trained import TrainedModel
from hybridtts.selection.inventory.units import Inventory
from hybridtts.selection.search.calibration import Curve
from hybridtts.selection.suffixes.instances import SuffixTable
from hybridtts.synthesis.statistics import NaturalStatistics
from hybridtts.vocoders import Layout


@dataclass(frozen=True)
class CalibrationSentence:
    """A training sentence, with its linguistic features packed eight to a byte."""

    utterance: int
    phones: tuple[str, ...]
    packed_linguistic: Tensor
    structure: Structure | None

    @classmethod
    def of(
        cls, number: int, item: AlignedUtterance, structure: Structure | None
    ) -> "CalibrationSentence":
        packed = np.packbits(item.linguistic.numpy(), axis=1)
        return cls(number, item.phones, torch.from_numpy(packed), structure)

    def predicted(self, model: TrainedModel) -> StateSequence:
        bits = np.unpackbits(self.packed_linguistic.numpy(), 1, len(model.dimensions.questions))
        states = model.predict(self.phones, torch.from_numpy(bits).bool())
        return replace(states, structure=self.structure)


@dataclass(frozen=True)
class Calibration:
    """What the default methods measured on the calibration set, by a hash of their settings.

    Attributes:
        curves: ε against the share of model segments.
    """

    curves: dict[str, Curve] = field(default_factory=dict)
    lambda0: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Parts:
    """All that a synthesiser needs, besides the acoustic model and its questions.

    Attributes:
        vocoder: the name of the one that analysed the recordings.
        weights: trained target weights, for each kind of context cost.
    """

    vocoder: str
    layout: Layout
    statistics: NaturalStatistics
    inventory: Inventory
    suffixes: SuffixTable
    weights: dict[str, dict[str, float]]
    calibration_set: list[CalibrationSentence]
    calibration: Calibration
