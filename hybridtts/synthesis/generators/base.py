"""The `generation` protocol."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from torch import Tensor

from hybridtts.errors import require_within
from hybridtts.generation import DescentTrace
from hybridtts.runtime.cache import Memo
from hybridtts.synthesis.generators.batch import StreamBatch
from hybridtts.synthesis.statistics import NaturalStatistics


@dataclass(frozen=True)
class GeneratorInputs:
    """What a voice offers a generation method, besides the batch.

    Attributes:
        statistics: of the speech that it was trained on.
        calibration_set: gives the spectrum of some training sentences, all model.
        calibrated: numbers measured on that set, each under a key of its method's choosing.
        trace: if given, a descent fills it with its iterations.
    """

    statistics: NaturalStatistics
    calibration_set: Callable[[], StreamBatch]
    calibrated: Memo[float]
    seed: int = 0
    trace: DescentTrace | None = None


class Generator(Protocol):
    """A `generation` method. It is given the spectrum, or those `streams` that it names."""

    def generate(self, batch: StreamBatch, guidance: GeneratorInputs) -> Tensor:
        """(B, T, D) standardised trajectories, with the pinned frames unchanged."""


def check_iterations(iterations: int, least: int = 0) -> None:
    require_within("generation.iterations", iterations, least, 100_000)
