"""A small feed-forward network, fitted by weighted least squares."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor, nn
from torch.utils.data import BatchSampler, RandomSampler

from hybridtts.models.observations import Scale
from hybridtts.runtime.parallel import single_threaded

_BATCH = 256
_FEWEST_STEPS = 100
_PEAK_LEARNING_RATE = 3e-3
_WARM_UP = 0.15
_WEIGHT_DECAY = 0.1
_DROPOUT = 0.1


class Network(nn.Module):
    """Two hidden layers between yes-or-no inputs and real outputs."""

    input_mean: Tensor

    def __init__(self, inputs: int, width: int, outputs: int) -> None:
        super().__init__()
        self.register_buffer("input_mean", torch.zeros(inputs))
        self.layers = nn.Sequential(
            *(nn.Linear(inputs, width), nn.GELU(), nn.Dropout(_DROPOUT)),
            *(nn.Linear(width, width), nn.GELU(), nn.Dropout(_DROPOUT)),
            nn.Linear(width, outputs),
        )

    def forward(self, inputs: Tensor) -> Tensor:
        return self.layers(inputs.float() - self.input_mean)

    def fit(self, inputs: Tensor, outputs: Tensor, importance: Tensor, epochs: int) -> None:
        """Train on (N, Q) bool `inputs` and (N, O) `outputs`, weighted by their `importance`."""
        self.input_mean += sum(rows.sum(0) for rows in inputs.split(_BATCH)) / len(inputs)
        draws = max(_FEWEST_STEPS * _BATCH, epochs * len(inputs))
        batches = BatchSampler(RandomSampler(inputs, num_samples=draws), _BATCH, drop_last=True)
        optimiser = torch.optim.AdamW(self.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimiser, _PEAK_LEARNING_RATE, len(batches), pct_start=_WARM_UP
        )
        with single_threaded():
            for rows in map(torch.tensor, batches):
                error = self(inputs[rows]) - outputs[rows]
                optimiser.zero_grad()
                ((importance[rows] * error.square()).sum() / _BATCH).backward()
                optimiser.step()
                schedule.step()


@dataclass(frozen=True)
class Regressor:
    """A network's weights in half precision, and the scales of the quantities that it predicts."""

    weights: dict[str, Tensor]
    scales: dict[str, Scale]

    @classmethod
    def of(cls, network: Network, scales: dict[str, Scale]) -> "Regressor":
        return cls({name: tensor.half() for name, tensor in network.state_dict().items()}, scales)

    def __call__(self, linguistic: Tensor) -> dict[str, Tensor]:
        parts = self._network(linguistic).split([len(s.centre) for s in self.scales.values()], 1)
        return {k: s.restore(part) for (k, s), part in zip(self.scales.items(), parts, strict=True)}

    @cached_property
    def _network(self) -> Network:
        width, inputs = self.weights["layers.0.weight"].shape
        network = Network(inputs, width, len(self.weights["layers.6.bias"]))
        network.load_state_dict(self.weights)
        return network.eval().requires_grad_(False)
