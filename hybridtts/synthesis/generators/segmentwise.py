"""`generation=segmentwise` and `norm`, which aim at the voice's enhancement factor."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import torch
from torch import Tensor

from hybridtts import generation
from hybridtts.errors import require_choice, require_within
from hybridtts.runtime.storage import digest
from hybridtts.synthesis.generators.base import Generator, GeneratorInputs, check_iterations
from hybridtts.synthesis.generators.batch import StreamBatch
from hybridtts.synthesis.statistics import NaturalStatistics

STARTS = ("mlpg", "means")
_LOWEST_LAMBDA0 = -1000.0
# Puts the calibrated λ0 near -4, where it lies for trees.
_EMPHASIS_PER_NEPER = 4.0


@dataclass(frozen=True)
class Segmentwise:
    """Segment-wise descent with the decaying norm term (Tiomkin 2009, §5.4 and §6.5).

    Attributes:
        lambda0: `None` takes the value at which the voice reaches its enhancement factor.
        theta: λ's decay at each iteration.
        iterations: the steps of the descent.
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
        check_iterations(self.iterations)
        require_choice("generation.step", self.step, generation.STEP_RULES)
        require_choice("generation.start", self.start, STARTS)

    def generate(self, batch: StreamBatch, guidance: GeneratorInputs) -> Tensor:
        descend = self._descent(batch, guidance)
        return descend(lambda0=self.first_lambda(guidance), trace=guidance.trace)

    def first_lambda(self, guidance: GeneratorInputs) -> float:
        """λ0 as given, or as calibrated for this θ, step rule and number of iterations."""
        if self.lambda0 is not None:
            return self.lambda0
        calibrate = partial(self.calibrate, guidance)
        return guidance.calibrated.recall(digest("lambda0", self), calibrate)

    def calibrate(self, guidance: GeneratorInputs) -> float:
        """The λ0 at which the calibration set reaches the voice's enhancement factor."""
        from scipy.optimize import brentq  # slow to load

        batch = guidance.calibration_set()
        descend = self._descent(batch, guidance)
        target = float(_target_norm(batch, guidance.statistics).sum())

        def excess(lambda0: float) -> float:
            norm = descend(lambda0=lambda0)[batch.speech].square().sum().nan_to_num(math.inf)
            return min(float(norm), 1e6 * target) - target

        high, low = 0.0, -2.0
        if excess(high) >= 0:
            return high
        while excess(low) < 0:
            if low <= _LOWEST_LAMBDA0:  # the printed step rule moves too little to get there
                return generation.DEFAULT_LAMBDA0
            high, low = low, max(3 * low, _LOWEST_LAMBDA0)
        return round(brentq(excess, low, high, rtol=2e-3), 2)

    def _descent(self, batch: StreamBatch, guidance: GeneratorInputs) -> Callable[..., Tensor]:
        """`segmentwise`, given all but λ0."""
        options = _descent_options(batch, guidance.statistics, self.start)
        options |= {"theta": self.theta, "iterations": self.iterations, "step": self.step}
        states = batch.mean, batch.variance, batch.durations
        return partial(generation.segmentwise, *states, **options)


@dataclass(frozen=True)
class SegmentwiseGrid:
    """One descent for a batch whose rows' `methods` differ in λ0 and θ alone."""

    methods: Sequence[Segmentwise]

    def generate(self, batch: StreamBatch, guidance: GeneratorInputs) -> Tensor:
        first_lambdas = {method: method.first_lambda(guidance) for method in set(self.methods)}
        rows = [(first_lambdas[method], method.theta) for method in self.methods]
        lambda0, theta = torch.tensor(rows, dtype=torch.float64, device=batch.mean.device).T
        descend = self.methods[0]._descent(batch, guidance)
        return descend(lambda0=lambda0, theta=theta, trace=guidance.trace)


def grid_of(method: Generator) -> Generator:
    """What the methods that can share a batch with this one have in common."""
    if isinstance(method, Segmentwise) and type(method) is Segmentwise:
        return replace(method, lambda0=None, theta=generation.DEFAULT_THETA)
    return method


def for_batch(methods: Sequence[Any]) -> Generator:
    """The one generator of rows that have these methods, which share their `grid_of`."""
    is_one = all(method == methods[0] for method in methods)
    return methods[0] if is_one else SegmentwiseGrid(methods)


@dataclass(frozen=True)
class TargetNorm:
    """Segment-wise generation straight to the norm of eq. 5.15, with no λ0 (§7.4).

    Attributes:
        iterations: the steps of the descent.
    """

    iterations: int = generation.DEFAULT_NORM_ITERATIONS

    def __post_init__(self) -> None:
        check_iterations(self.iterations, least=1)

    def generate(self, batch: StreamBatch, guidance: GeneratorInputs) -> Tensor:
        options = _descent_options(batch, guidance.statistics)
        options |= {"iterations": self.iterations, "trace": guidance.trace}
        states = batch.mean, batch.variance, batch.durations
        norm = _target_norm(batch, guidance.statistics)
        return generation.segmentwise_to_norm(*states, norm, **options)


def _descent_options(
    batch: StreamBatch, statistics: NaturalStatistics, start: str = "mlpg"
) -> dict[str, Any]:
    """What both descents are given. The fixed frames keep their frame-wise values."""
    framewise, gain = batch.mlpg(), statistics.spread_gain
    return {
        "centre": framewise.new_zeros(framewise.shape[2]),
        "initial": framewise if start == "mlpg" else None,
        "pinned": _fixed_frames(batch),
        "values": framewise,
        # The descent grows a dimension exponentially with its emphasis, hence the logarithm.
        "emphasis": None if gain is None else _EMPHASIS_PER_NEPER * gain.log().to(batch.mean),
        "arithmetic": batch.arithmetic,
    }


def _fixed_frames(batch: StreamBatch) -> Tensor:
    """Natural frames and pauses. A pause lies far from the mean, and would soak up the norm."""
    time = torch.arange(batch.pinned.shape[1], device=batch.pinned.device)
    return batch.pinned | ((time < batch.lengths[:, None]) & ~batch.speech)


def _target_norm(batch: StreamBatch, statistics: NaturalStatistics) -> Tensor:
    """Γ of eq. 5.15, over the frames that the descent may move."""
    centre, fixed = batch.values.new_zeros(batch.values.shape[2]), _fixed_frames(batch)
    norm = generation.model_norm(batch.mean, batch.durations, centre=centre, pinned=fixed)
    return statistics.enhancement * norm
