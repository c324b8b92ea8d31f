"""`generation=mlpg`, `lifter`, `gv` and `transform`, which start from the frame-wise model."""

import math
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from hybridtts import generation
from hybridtts.errors import require, require_within
from hybridtts.runtime.batching import padded
from hybridtts.synthesis.generators.base import GeneratorInputs, check_iterations
from hybridtts.synthesis.generators.batch import StreamBatch, solver_options
from hybridtts.synthesis.generators.lifters import require_lifters
from hybridtts.synthesis.timeline import TimelineBatch
from hybridtts.text import nearest_phone


@dataclass(frozen=True)
class Mlpg:
    """The frame-wise solution (Tiomkin 2009, eq. 3.15 and §6.4)."""

    def generate(self, batch: StreamBatch, guidance: GeneratorInputs) -> Tensor:
        return batch.mlpg()


@dataclass(frozen=True)
class Lifter:
    """The frame-wise solution, sharpened by each state's lifter (Sorin, Shechtman and Pollet, §3).

    Attributes:
        pieces: 1 for the exponential of eq. 10, or 2 for two exponentials joined.
    """

    pieces: int = 2

    def __post_init__(self) -> None:
        require(self.pieces in (1, 2), f"generation.pieces must be 1 or 2, not {self.pieces}")

    def generate(self, batch: StreamBatch, guidance: GeneratorInputs) -> Tensor:
        lifters = require_lifters(guidance.statistics.lifters, "generation=lifter")
        framewise = batch.mlpg()
        sharpened = lifters.applied(batch.scale.restore(framewise), batch.timelines, self.pieces)
        enhanced = batch.scale.standardise(sharpened)
        return torch.where(batch.pinned[..., None], framewise, enhanced)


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
        settings = {"weight": self.weight, "iterations": self.iterations, "step": self.step}
        mean, variance = batch.per_frame()
        return with_global_variance(batch, guidance, mean, variance, **settings)


def with_global_variance(
    batch: StreamBatch, guidance: GeneratorInputs, mean: Tensor, variance: Tensor, **settings: Any
) -> Tensor:
    """`gv_generate` of these frames' Gaussians, towards the natural variance of the stream."""
    natural = guidance.statistics.global_variance[batch.stream]
    target = natural.mean.to(mean), natural.variance.to(mean)
    settings |= solver_options(batch) | {"speech": batch.speech, "voiced": batch.voiced}
    return generation.gv_generate(mean, variance, *target, batch.lengths, **settings)


@dataclass(frozen=True)
class Transform:
    """Dynamics enhanced in the transform domain (Tiomkin 2009, ch. 4)."""

    def generate(self, batch: StreamBatch, guidance: GeneratorInputs) -> Tensor:
        learnt = guidance.statistics.inter_harmonic
        utterances = TimelineBatch.of(batch.timelines, batch.mean.device).states.utterances
        amplitudes = (
            torch.stack([learnt[nearest_phone(phone, list(learnt))] for phone in states.phones])
            for states in utterances
        )
        given = batch.mean, batch.variance, batch.durations, padded(amplitudes, batch.mean.device)
        size = utterances[0].states_per_phone
        return generation.transform_generate(
            *given, states_per_phone=size, seed=guidance.seed, **solver_options(batch)
        )
