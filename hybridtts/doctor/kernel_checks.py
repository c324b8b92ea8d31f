"""Each recurrence's kernel beside its PyTorch definition, on one device."""

import os
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import torch
from torch import Tensor

from hybridtts import generation
from hybridtts.dsp.viterbi import cheapest_path
from hybridtts.glottal import LF, fit_lf
from hybridtts.models.hmm.forward_backward import state_posteriors
from hybridtts.models.hmm.hsmm import Trellis
from hybridtts.runtime.environment import kernels_off
from hybridtts.runtime.kernels import form_on, triton_faults

# Of the largest difference over the largest value, so that one wrong number shows.
TOLERANCES = {torch.float32: 1e-4, torch.float64: 1e-8}
_DURATIONS = ((3, 1, 4, 2, 6, 1), (2, 5, 1, 0, 0, 0))
_STEPS = 20  # of the descent: enough for its adjoint to work from several checkpoints

# Gives whether two forms agree, and the figures that show it, by their headings.
Comparison = Callable[[], tuple[bool, dict[str, str]]]


def launches() -> Counter[str]:
    """How often each Triton kernel has been launched so far. Asking does not load Triton."""
    launching = sys.modules.get("hybridtts.runtime.launching")
    return Counter(launching.launches if launching else ())


class RaggedBatch:
    """Seeded inputs with pinned frames, and a method for each job. A `scale` of 1 is tiny."""

    def __init__(self, device: torch.device, dtype: torch.dtype, scale: int = 1) -> None:
        self._chance = torch.Generator().manual_seed(0)
        self._like: dict[str, Any] = {"device": device, "dtype": dtype}
        durations = torch.tensor(_DURATIONS).repeat(scale, 1).repeat_interleave(scale, 1).to(device)
        (batch, states), dimensions = durations.shape, 3 * scale
        self._lengths, self._durations = durations.sum(1), durations
        self._size = batch, frames, states = batch, int(self._lengths.max()), states
        self._states = self._random(2, batch, states, 3 * dimensions).unbind()
        self._frames = [generation.expand_states(rows, durations) for rows in self._states]
        self._given: dict[str, Any] = {
            "pinned": self._random(batch, frames) < 0.4,
            "values": self._random(batch, frames, dimensions),
            "arithmetic": dtype,
        }
        self._periods = torch.linspace(40, 250, 8 * scale).long().to(device)
        true = LF.from_rd(self._periods.to(dtype), 0.4 + 2 * self._random(len(self._periods)))
        self._cycles = true.waveform(true.te[:, None] + torch.arange(250, device=device))

    def _random(self, *shape: int) -> Tensor:
        return (0.1 + torch.rand(shape, generator=self._chance).double()).to(**self._like)

    def _gradients(self, solve: Callable[..., Tensor], *given: Tensor) -> list[Tensor]:
        leaves = [each.detach().requires_grad_() for each in (self._given["values"], *given)]
        result = solve(*leaves[1:], **(self._given | {"values": leaves[0]}))
        return list(torch.autograd.grad(result, leaves, self._random(*result.shape)))

    def mlpg(self) -> list[Tensor]:
        mean, variance = self._frames
        return [generation.mlpg(mean, variance, self._lengths, **self._given)]

    def mlpg_gradients(self) -> list[Tensor]:
        return self._gradients(partial(generation.mlpg, lengths=self._lengths), *self._frames)

    def gv_generate(self) -> list[Tensor]:
        (mean, variance), wide = self._frames, self._random(self._given["values"].shape[2])
        given = mean, variance, wide, wide, self._lengths
        return [generation.gv_generate(*given, iterations=2, **self._given)]

    def segmentwise(self) -> list[Tensor]:
        mean, variance = self._states
        return [generation.segmentwise(mean, variance, self._durations, **self._given)]

    def segmentwise_gradients(self) -> list[Tensor]:
        def solve(mean: Tensor, variance: Tensor, rows: Tensor, **given: Any) -> Tensor:
            given |= {"lambda0": -4 * rows[0], "theta": 1 - 0.1 * rows[1], "iterations": _STEPS}
            return generation.segmentwise(mean, variance, self._durations, **given)

        return self._gradients(solve, *self._states, self._random(2, len(self._lengths)))

    def fit_lf(self) -> list[Tensor]:
        return list(vars(fit_lf(self._cycles, self._periods, 16000)).values())

    def viterbi(self) -> list[Tensor]:
        batch, _, states = self._size
        costs = self._random(batch, states, states), self._random(batch, states - 1, states, states)
        return [cheapest_path(*costs, self._durations.count_nonzero(1))]

    def hmm(self) -> list[Tensor]:
        (batch, _, states), counts = self._size, self._durations.count_nonzero(1)
        state = torch.arange(states, device=counts.device).expand(batch, -1)
        arcs = -self._random(batch, states), (state - 2).where(state % 3 == 2, -1)
        return list(state_posteriors(-self._random(*self._size), *arcs, self._lengths, counts))

    def hsmm(self) -> list[Tensor]:
        ends, reach = self._durations.cumsum(1) * (self._durations > 0), self._size[2] // 3
        gaussians = 4 * self._random(2, *ends.shape)
        trellis = Trellis.about(ends, reach, reach, -self._random(*self._size), *gaussians)
        return list(vars(trellis.expectation()).values())


class Check(NamedTuple):
    job: Callable[[RaggedBatch], list[Tensor]]
    kernels: str  # Triton's, each of which the job must launch
    precision: torch.dtype | None = None  # of its arithmetic, if that is not its input's


CHECKS = {
    "mlpg": Check(RaggedBatch.mlpg, "_mlpg"),
    "mlpg's gradient": Check(RaggedBatch.mlpg_gradients, "_mlpg _mlpg_gradients"),
    "gv_generate's banded solve": Check(RaggedBatch.gv_generate, "_mlpg"),
    "segmentwise": Check(RaggedBatch.segmentwise, "_set_up_descent _descend"),
    "segmentwise's adjoint": Check(RaggedBatch.segmentwise_gradients, "_descent_adjoint"),
    "fit_lf": Check(RaggedBatch.fit_lf, "_fit_lf", torch.float32),
    "Viterbi search": Check(RaggedBatch.viterbi, "_viterbi"),
    "HMM forward-backward": Check(RaggedBatch.hmm, "_hmm_sums", torch.float32),
    "HSMM forward-backward": Check(RaggedBatch.hsmm, "_hsmm_sums", torch.float32),
}


def check_kernels(device: torch.device) -> dict[str, Comparison]:
    """Whichever kernels the device takes, in both precisions."""
    return {name: partial(_compare, check, device) for name, check in CHECKS.items()}


def _compare(check: Check, device: torch.device) -> tuple[bool, dict[str, str]]:
    gaps = {dtype: _difference(check, device, dtype) for dtype in TOLERANCES}
    agrees = all(gap <= TOLERANCES[check.precision or dtype] for dtype, gap in gaps.items())
    return agrees, {f"float{torch.finfo(dtype).bits}": f"{gap:.1e}" for dtype, gap in gaps.items()}


def _difference(check: Check, device: torch.device, dtype: torch.dtype) -> float:
    # On a card, a race shows only where a program's work spans several warps.
    scale = 1 if os.environ.get("TRITON_INTERPRET") == "1" else 8
    with no_fallback(check, device):
        found = check.job(RaggedBatch(device, dtype, scale))
    with kernels_off():
        expected = check.job(RaggedBatch(device, dtype, scale))
    gaps = [(a - b).abs().max() / b.abs().max() for a, b in zip(found, expected, strict=True)]
    return float(torch.stack(gaps).max())


class FellBackError(Exception):
    """A definition ran in place of its Triton kernel."""


@contextmanager
def no_fallback(check: Check, device: torch.device) -> Iterator[None]:
    """If the device takes Triton's kernels, this block must launch the check's, and none fail."""
    # A kernel that has failed is not tried again, which would hide the cause from a later check.
    earlier, before = triton_faults.copy(), launches()
    triton_faults.clear()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "a Triton kernel cannot run")
            yield
        causes = list(triton_faults.values())
    finally:
        triton_faults.update(earlier)
    idle = [name for name in check.kernels.split() if launches()[name] == before[name]]
    if causes or (idle and form_on(device) == "triton"):
        raise FellBackError(causes[0] if causes else f"{idle[0]} was not launched")
