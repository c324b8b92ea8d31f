"""`generation=gv`, and the statistics that it aims at."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import torch
from torch import Tensor

from hybridtts import generation
from hybridtts.errors import require, require_within
from hybridtts.models.dataset import AlignedUtterance
from hybridtts.models.observations import Scale
from hybridtts.runtime.parallel import thread_map
from hybridtts.synthesis.generators.base import GeneratorInputs, check_iterations
from hybridtts.synthesis.generators.batch import StreamBatch
from hybridtts.synthesis.statistics import GvStatistics
from hybridtts.vocoders.features import is_voiced_only


@dataclass(frozen=True)
class GlobalVariance:
    """Generation that considers the global variance (Cabral 2010, §7.2.3.2).

    Attributes:
        weight: the weight of the global variance against the frames' own models; 0 gives MLPG.
        iterations: Newton steps; 0 only stretches the trajectory.
        step: the share of each Newton step that is taken. Short ones stay near the stretched
            trajectory.
        streams: the streams that get their variance. Any that the voice lacks is passed over.
    """

    weight: float = 1.0
    iterations: int = generation.DEFAULT_GV_ITERATIONS
    step: float = 1.0
    streams: tuple[str, ...] = ("spectrum",)

    def __post_init__(self) -> None:
        valid = 0 <= self.weight < math.inf
        require(valid, f"generation.weight must be 0 or more, not {self.weight}")
        check_iterations(self.iterations)
        require_within("generation.step", self.step, 1e-3, 1)

    def generate(self, batch: StreamBatch, guidance: GeneratorInputs) -> Tensor:
        natural = guidance.statistics.global_variance[batch.stream]
        return generation.gv_generate(
            *batch.per_frame(),
            natural.mean.to(batch.mean),
            natural.variance.to(batch.mean),
            batch.lengths,
            speech=batch.speech,
            weight=self.weight,
            iterations=self.iterations,
            pinned=batch.pinned,
            values=batch.values,
            voiced=batch.voiced,
            step=self.step,
        )


def fit_global_variance(
    utterances: Sequence[AlignedUtterance], scales: dict[str, Scale]
) -> dict[str, GvStatistics]:
    """Each stream's, with pauses left out."""

    def measure(name: str, item: AlignedUtterance) -> Tensor:
        counted = item.speech & item.features.voiced if is_voiced_only(name) else item.speech
        rows = scales[name].standardise(item.features[name])
        return generation.global_variance(rows[None], speech=counted[None])

    each = {name: torch.cat(thread_map(partial(measure, name), utterances)) for name in scales}
    return {k: GvStatistics(rows.mean(0), rows.var(0, correction=0)) for k, rows in each.items()}
