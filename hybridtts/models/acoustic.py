"""The protocol that every acoustic model follows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from torch import Tensor

from hybridtts.models.dataset import AlignedCorpus, Dimensions
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.training import Training, TrainingLog, log_nothing


@dataclass(frozen=True)
class TrainingRun:
    """What a build hands a model besides the data. PyTorch's generator is already seeded.

    Attributes:
        settings: the `model` keys.
        log: takes a name and a curve, for TensorBoard.
    """

    settings: Training = field(default_factory=Training)
    log: TrainingLog = log_nothing


class Predictor(Protocol):
    """A trained model. It is called without gradients, and from several threads at once.

    It may have an attribute `contexts`, such as `AlignedCorpus.tied_states`: the decision trees of
    `spectrum` and `pitch`, for the methods that work on their leaves.
    """

    def durations(self, phones: tuple[str, ...], linguistic: Tensor) -> Gaussians:
        """The frames that each of N × S states lasts, given (N, Q) linguistic features."""

    def gaussians(
        self, phones: tuple[str, ...], linguistic: Tensor, durations: Tensor
    ) -> dict[str, Gaussians]:
        """Each standardised stream with its Δ and ΔΔ, for states that last (N, S) frames.

        There is a row for each state or a row for each frame, as the model likes.
        """


class AcousticModel(Protocol):
    """An `acoustic` method: its settings, and how it is trained and opened again."""

    def fit(self, corpus: AlignedCorpus, run: TrainingRun) -> Mapping[str, Tensor]:
        """Train, and return the tensors that the voice file keeps."""

    def load(self, tensors: Mapping[str, Tensor], dimensions: Dimensions) -> Predictor:
        """The trained model. This is called on a copy, so it may fill in and return `self`."""
