"""The `generation` methods: each turns a batch of states into spectral trajectories."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import torch
from scipy.optimize import brentq
from torch import Tensor

from hybridtts import generation
from hybridtts.errors import HybridTTSError, require, require_choice, require_within
from hybridtts.generation import DescentTrace
from hybridtts.storage import digest
from hybridtts.text import nearest_phone
from hybridtts.voice.batch import StreamBatch, padded
from hybridtts.voice.dynamics import Dynamics

STARTS = ("mlpg", "means")
_LOWEST_LAMBDA0 = -1000.0


@dataclass(frozen=True)
class Guidance:
    """What a voice offers a generation method.

    Attributes:
        rehearsal: gives the spectrum of some training sentences, all model, to calibrate on.
        calibrated: the numbers calibrated so far, each under a key of its method's choosing.
        trace: if given, a descent fills it with its iterations.
    """

    dynamics: Dynamics
    rehearsal: Callable[[], StreamBatch]
    calibrated: dict[str, float]
    seed: int = 0
    trace: DescentTrace | None = None


class Generator(Protocol):
    """A `generation` method."""

    def generate(self, batch: StreamBatch, guidance: Guidance) -> Tensor:
        """(B, T, D) standardised trajectories, with the pinned frames unchanged."""


@dataclass(frozen=True)
class Mlpg:
    """The frame-wise solution (Tiomkin 2009, eq. 3.15 and §6.4)."""

    def generate(self, batch: StreamBatch, guidance: Guidance) -> Tensor:
        return batch.likeliest()


@dataclass(frozen=True)
class GlobalVariance:
    """Generation that considers the global variance (Cabral 2010, §7.2.3.2)."""

    weight: float = 1.0
    iterations: int = generation.DEFAULT_GV_ITERATIONS

    def __post_init__(self) -> None:
        valid = 0 <= self.weight < math.inf
        require(valid, f"generation.weight must be 0 or more, not {self.weight}")
        _check_iterations(self.iterations)

    def generate(self, batch: StreamBatch, guidance: Guidance) -> Tensor:
        natural = guidance.dynamics.global_variance[batch.stream]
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
        )


@dataclass(frozen=True)
class Segmentwise:
    """Segment-wise descent with the decaying norm term (Tiomkin 2009, §5.4 and §6.5).

    Attributes:
        lambda0: `None` takes the value at which the voice reaches its enhancement factor.
        step: the step rule, as for `hybridtts.generation.segmentwise`.
        start: descend from the frame-wise solution, or from the state `means` as the thesis does.
    """

    lambda0: float | None = None
    theta: float = generation.DEFAULT_THETA
    iterations: int = generation.DEFAULT_ITERATIONS
    step: str = generation.DEFAULT_STEP
    start: str = "mlpg"

    def __post_init__(self) -> None:
        if self.lambda0 is not None:
            require_within("generation.lambda0", self.lambda0, _LOWEST_LAMBDA0, -_LOWEST_LAMBDA0)
        require_within("generation.theta", self.theta, 0, 1)
        _check_iterations(self.iterations)
        require_choice("generation.step", self.step, generation.STEP_RULES)
        require_choice("generation.start", self.start, STARTS)

    def generate(self, batch: StreamBatch, guidance: Guidance) -> Tensor:
        return self._descent(batch)(self.first_lambda(guidance), guidance.trace)

    def first_lambda(self, guidance: Guidance) -> float:
        """λ0 as given, or as calibrated for this θ, step rule and number of iterations."""
        if self.lambda0 is not None:
            return self.lambda0
        key = digest("lambda0", self)
        if key not in guidance.calibrated:
            guidance.calibrated[key] = self._calibrate(guidance)
        return guidance.calibrated[key]

    def _calibrate(self, guidance: Guidance) -> float:
        batch = guidance.rehearsal()
        descend = self._descent(batch)
        target = float(_target_norm(batch, guidance.dynamics).sum())

        def excess(lambda0: float) -> float:
            norm = descend(lambda0, None)[batch.speech].square().sum().nan_to_num(math.inf)
            return min(float(norm), 1e6 * target) - target

        high, low = 0.0, -2.0
        if excess(high) >= 0:
            return high
        while excess(low) < 0:
            if low <= _LOWEST_LAMBDA0:  # the printed step rule moves too little to get there
                return generation.DEFAULT_LAMBDA0
            high, low = low, max(3 * low, _LOWEST_LAMBDA0)
        return round(brentq(excess, low, high, rtol=2e-3), 2)

    def _descent(self, batch: StreamBatch) -> Callable[[float, DescentTrace | None], Tensor]:
        likeliest = batch.likeliest()
        return lambda lambda0, trace: generation.segmentwise(
            batch.mean,
            batch.variance,
            batch.durations,
            lambda0=lambda0,
            theta=self.theta,
            iterations=self.iterations,
            step=self.step,
            centre=likeliest.new_zeros(likeliest.shape[2]),
            initial=likeliest if self.start == "mlpg" else None,
            pinned=_held(batch),
            values=likeliest,
            trace=trace,
        )


@dataclass(frozen=True)
class TargetNorm:
    """Segment-wise generation straight to the norm of eq. 5.15, with no λ0 (§7.4)."""

    iterations: int = generation.DEFAULT_NORM_ITERATIONS

    def __post_init__(self) -> None:
        _check_iterations(self.iterations, least=1)

    def generate(self, batch: StreamBatch, guidance: Guidance) -> Tensor:
        likeliest = batch.likeliest()
        return generation.segmentwise_to_norm(
            batch.mean,
            batch.variance,
            batch.durations,
            _target_norm(batch, guidance.dynamics),
            iterations=self.iterations,
            centre=likeliest.new_zeros(likeliest.shape[2]),
            initial=likeliest,
            pinned=_held(batch),
            values=likeliest,
            trace=guidance.trace,
        )


@dataclass(frozen=True)
class Transform:
    """Dynamics enhanced in the transform domain (Tiomkin 2009, ch. 4)."""

    def generate(self, batch: StreamBatch, guidance: Guidance) -> Tensor:
        learnt = guidance.dynamics.inter_harmonic
        amplitudes = (
            torch.stack(
                [learnt[nearest_phone(phone, list(learnt))] for phone in line.states.phones]
            )
            for line in batch.timelines
        )
        return generation.transform_generate(
            batch.mean,
            batch.variance,
            batch.durations,
            padded(amplitudes, batch.mean.device),
            states_per_phone=batch.timelines[0].states.states_per_phone,
            seed=guidance.seed,
            pinned=batch.pinned,
            values=batch.values,
        )


@dataclass(frozen=True)
class Lifter:
    """The frame-wise solution, sharpened by each state's lifter (Sorin, Shechtman and Pollet, §3).

    Attributes:
        pieces: 1 for the exponential of eq. 10, or 2 for two exponentials joined.
    """

    pieces: int = 2

    def __post_init__(self) -> None:
        require(self.pieces in (1, 2), f"generation.pieces must be 1 or 2, not {self.pieces}")

    def generate(self, batch: StreamBatch, guidance: Guidance) -> Tensor:
        lifters, likeliest = guidance.dynamics.lifters, batch.likeliest()
        if lifters is None:
            raise HybridTTSError("generation=lifter needs a voice built with analysis.basis=mcep")
        width = likeliest.shape[2]
        gains = (lifters.gains(line.states.leaves, width, self.pieces) for line in batch.timelines)
        gain = generation.expand_states(padded(gains, likeliest.device), batch.durations)
        enhanced = batch.scale.standardise(batch.scale.restore(likeliest) * gain)
        return torch.where(batch.pinned[..., None], likeliest, enhanced)


def _held(batch: StreamBatch) -> Tensor:
    """Natural frames and pauses. A pause lies far from the mean, and would soak up the norm."""
    inside = (
        torch.arange(batch.pinned.shape[1], device=batch.pinned.device) < batch.lengths[:, None]
    )
    return batch.pinned | (inside & ~batch.speech)


def _target_norm(batch: StreamBatch, dynamics: Dynamics) -> Tensor:
    """Γ of eq. 5.15, over the frames that the descent may move."""
    centre = batch.values.new_zeros(batch.values.shape[2])
    norm = generation.model_norm(batch.mean, batch.durations, centre=centre, pinned=_held(batch))
    return dynamics.enhancement * norm


def _check_iterations(iterations: int, least: int = 0) -> None:
    require_within("generation.iterations", iterations, least, 100_000)
