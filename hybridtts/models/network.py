"""A small feed-forward network, fitted by weighted least squares."""

import math
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor
from torch.nn.functional import gelu

_BATCH = 256
_FEWEST_STEPS = 100
_PEAK_LEARNING_RATE = 3e-3
_WARM_UP = 0.15
_WEIGHT_DECAY = 0.1
_DROPOUT = 0.1


@dataclass(frozen=True)
class Network:
    """Two hidden layers between yes-or-no inputs and real outputs, stored in half precision."""

    input_mean: Tensor
    weights: list[Tensor]
    biases: list[Tensor]

    @classmethod
    def fit(
        cls, inputs: Tensor, outputs: Tensor, importance: Tensor, width: int, epochs: int, seed: int
    ) -> "Network":
        """To (N, Q) bool `inputs` and (N, O) `outputs`, each output with its `importance`."""
        random = torch.Generator().manual_seed(seed)
        input_mean = sum(rows.sum(0) for rows in inputs.split(_BATCH)) / torch.tensor(len(inputs))
        sizes = [(inputs.shape[1], width), (width, width), (width, outputs.shape[1])]
        weights = [torch.randn(size, generator=random) / math.sqrt(3 * size[0]) for size in sizes]
        biases = [torch.zeros(size[1]) for size in sizes]
        parameters = [tensor.requires_grad_() for tensor in (*weights, *biases)]

        batches: list[Tensor] = []
        while len(batches) < max(_FEWEST_STEPS, epochs * len(inputs) / _BATCH):
            batches += torch.randperm(len(inputs), generator=random).split(_BATCH)
        optimiser = torch.optim.AdamW(parameters, weight_decay=_WEIGHT_DECAY, fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimiser, _PEAK_LEARNING_RATE, len(batches), pct_start=_WARM_UP
        )
        with torch.enable_grad():
            for rows in batches:
                predicted = _forward(inputs[rows].float() - input_mean, weights, biases, random)
                loss = (importance[rows] * (predicted - outputs[rows]).square()).sum() / _BATCH
                optimiser.zero_grad()
                loss.backward()
                optimiser.step()
                schedule.step()
        return cls(input_mean, *([t.detach().half() for t in part] for part in (weights, biases)))

    def __call__(self, inputs: Tensor) -> Tensor:
        """(N, O). Columns of `inputs` beyond those it was fitted to are ignored."""
        return _forward(inputs[:, : len(self.input_mean)].float() - self.input_mean, *self._single)

    @cached_property
    def _single(self) -> tuple[list[Tensor], list[Tensor]]:
        return [t.float() for t in self.weights], [t.float() for t in self.biases]


def _forward(
    rows: Tensor,
    weights: list[Tensor],
    biases: list[Tensor],
    dropout: torch.Generator | None = None,
) -> Tensor:
    for weight, bias in zip(weights[:-1], biases[:-1], strict=True):
        rows = gelu(torch.addmm(bias, rows, weight))
        if dropout is not None:
            rows = rows * ((torch.rand(rows.shape, generator=dropout) > _DROPOUT) / (1 - _DROPOUT))
    return torch.addmm(biases[-1], rows, weights[-1])
