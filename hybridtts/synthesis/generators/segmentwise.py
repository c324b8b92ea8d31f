"""`generation=segmentwise` and `norm`, which aim at the voice's enhancement factor."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import torch
from torch import Tensor

from hybridtts import generation
from hybridtts.errors import require_choice, require_within, warn
from hybridtts.generation.growth import STEP_DAMPING
from hybridtts.generation.gv import variance_over
from hybridtts.runtime.storage import digest
from hybridtts.synthesis.generators.base import Generator, GeneratorInputs, check_iterations
from hybridtts.synthesis.generators.batch import StreamBatch
from hybridtts.synthesis.statistics import NaturalStatistics

STARTS = ("mlpg", "means")
_LOWEST_LAMBDA0 = -1000.0
# Puts the calibrated λ0 near -4, where it lies for trees.
_EMPHASIS_PER_NEPER = 4.0
# Where the closed form, exp(emphasis · κ / damping), gives each dimension the gain that it lacks.
_CLOSED_FORM_KAPPA = STEP_DAMPING / _EMPHASIS_PER_NEPER
# Over the natural variance. Beyond it the speech soon turns to noise.
_MOST_VARIANCE = 2.0


@dataclass(frozen=True)
class Segmentwise:
    """Segment-wise descent with the decaying norm term (Tiomkin 2009, §5.4 and §6.5).

    Attributes:
        lambda0: `None` takes the value at which the voice reaches its enhancement factor, for
            any θ. One that gives over twice the natural variance gets a warning.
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
        if self.lambda0 is None:
            calibrate = partial(self.calibrate, guidance)
            return guidance.calibrated.recall(digest("lambda0", self), calibrate)
        if self.overshoots(guidance):
            usual = replace(self, lambda0=None).first_lambda(guidance)
            warn(
                f"generation.lambda0={self.lambda0:g} with generation.theta={self.theta:g} gives "
                "this voice over twice its natural variance, and soon noise. At that theta keep "
                f"generation.lambda0 between {self._lowest_sound(guidance):g} and 0, or set it to "
                f"null for the voice's own {usual:g}"
            )
        return self.lambda0

    def kappa(self, guidance: GeneratorInputs) -> float:
        """The one number through which λ0, θ and the iterations set the variance."""
        first = self.first_lambda(guidance) if self.lambda0 is None else self.lambda0
        return generation.kappa(first, self.theta, self.iterations)

    def overshoots(self, guidance: GeneratorInputs) -> bool:
        """Whether λ0 gives the calibration set over twice the natural variance."""
        if self.lambda0 is None or self.lambda0 >= 0:
            return False
        # The default's κ is in the voice file, so a weaker descent needs no measuring.
        if self.step == "bound" and self.kappa(guidance) <= Segmentwise().kappa(guidance):
            return False
        return self.lambda0 < self._lowest_sound(guidance)

    def calibrate(self, guidance: GeneratorInputs) -> float:
        """The λ0 at which the calibration set reaches the voice's enhancement factor."""
        batch = guidance.calibration_set()
        target = _target_norm(batch, guidance.statistics).sum()
        found = self._reaching(batch, guidance, lambda x: x[batch.speech].square().sum() / target)
        # The printed step rule moves too little to get there.
        return generation.DEFAULT_LAMBDA0 if found is None else found

    def _lowest_sound(self, guidance: GeneratorInputs) -> float:
        """The λ0 that gives twice the natural variance, averaged as `variance_ratio` is."""

        def measure() -> float:
            batch = guidance.calibration_set()
            natural = guidance.statistics.global_variance[batch.stream].mean.to(batch.mean)
            most = _MOST_VARIANCE * natural.clamp_min(torch.finfo(natural.dtype).eps)
            found = self._reaching(
                batch, guidance, lambda x: (variance_over(x, batch.speech) / most).mean()
            )
            return _LOWEST_LAMBDA0 if found is None else found

        key = digest("lowest lambda0", replace(self, lambda0=None))
        return guidance.calibrated.recall(key, measure)

    def _reaching(
        self, batch: StreamBatch, guidance: GeneratorInputs, share: Callable[[Tensor], Tensor]
    ) -> float | None:
        """The λ0 at which the trajectories' `share` of some target is 1, if there is one."""
        from scipy.optimize import brentq  # slow to load

        descend = self._descent(batch, guidance)

        @cache
        def excess(lambda0: float) -> float:
            """A logarithm, since that is nearly linear in λ0."""
            reached = share(descend(lambda0=lambda0)).nan_to_num(math.inf)
            return float(reached.clamp(1e-6, 1e6).log())

        per_lambda = max(generation.kappa(-1.0, self.theta, self.iterations), 1)
        high, low = 0.0, -_CLOSED_FORM_KAPPA / per_lambda
        if excess(high) >= 0:
            return high
        while excess(low) < 0:
            if low <= _LOWEST_LAMBDA0:
                return None
            high, low = low, max(2 * low, _LOWEST_LAMBDA0)
        return float(f"{brentq(excess, low, high, rtol=2e-3):.3g}")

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
