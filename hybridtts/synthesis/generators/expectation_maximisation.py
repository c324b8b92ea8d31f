"""`generation=em`: generation that does not take the states' boundaries as known."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts import generation
from hybridtts.errors import require_within
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.hmm.hsmm import Expectation, Trellis
from hybridtts.models.observations import WINDOWS, observe
from hybridtts.runtime.batching import padded
from hybridtts.synthesis.generators.base import GeneratorInputs, check_iterations
from hybridtts.synthesis.generators.batch import StreamBatch, solver_options
from hybridtts.synthesis.generators.framewise import with_global_variance
from hybridtts.synthesis.timeline import Timeline


@dataclass(frozen=True)
class ExpectationMaximisation:
    """Each frame weighs the states by how likely it is to be in them (Cabral 2010, §7.2.3.1).

    Attributes:
        iterations: the rounds of weighting each frame's states and solving for the trajectory (eqs.
            3.70 to 3.75).
        reach: how many frames a boundary between states may move.
        global_variance: the last solve also considers it, as in the thesis.
    """

    iterations: int = 3
    reach: int = 4
    global_variance: bool = True

    def __post_init__(self) -> None:
        check_iterations(self.iterations)
        require_within("generation.reach", self.reach, 0, 50)

    def generate(self, batch: StreamBatch, guidance: GeneratorInputs) -> Tensor:
        (mean, variance), trajectory = batch.per_frame(), batch.mlpg()
        for _ in range(self.iterations):
            pairs = zip(batch.timelines, trajectory.cpu(), strict=True)
            frames = [self._averaged(line, batch.stream, rows[: len(line)]) for line, rows in pairs]
            mean = padded((averaged.mean for averaged in frames), mean.device)
            variance = padded((averaged.variance for averaged in frames), mean.device, 1)
            trajectory = generation.mlpg(mean, variance, batch.lengths, **solver_options(batch))
        if not self.global_variance:
            return trajectory
        return with_global_variance(batch, guidance, mean, variance)

    def expectation(self, line: Timeline, stream: str, trajectory: Tensor) -> Expectation:
        """The other streams keep their boundaries, so a change of voicing or a unit's stays put."""
        states, natural = line.states, line.units(stream) >= 0
        fixed = states.voiced.diff() | natural[:-1] | natural[1:]
        reach = pad(self.reach * ~fixed, (0, 1))
        model = states.streams[stream]
        present = Gaussians(torch.ones(len(model.mean), WINDOWS), model.mean, model.variance)
        density = observe(trajectory) @ present.coefficients().T
        band = line.durations.cumsum(0)[None], reach[None], self.reach
        lasting = line.durations[None], states.duration.variance.T
        return Trellis.about(*band, density[None], *lasting).expectation()[0]

    def _averaged(self, line: Timeline, stream: str, trajectory: Tensor) -> Gaussians:
        model = line.states.streams[stream]
        occupancy = self.expectation(line, stream, trajectory).occupancy
        precision = occupancy @ (1 / model.variance)
        mean = occupancy @ (model.mean / model.variance) / precision
        return Gaussians(occupancy, mean, 1 / precision)
