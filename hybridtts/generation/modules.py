"""The generation functions as layers, which hold their settings and have no weights."""

from collections.abc import Sequence
from typing import Any

from torch import Tensor, nn

from hybridtts.generation import descent
from hybridtts.generation.gv import DEFAULT_GV_ITERATIONS, gv_generate
from hybridtts.generation.mlpg import mlpg
from hybridtts.generation.streams import Streams
from hybridtts.generation.windows import DEFAULT_WINDOWS, Windows


class MLPG(nn.Module):
    """`mlpg` as a layer. Keywords such as `pinned` and `values` pass through."""

    def __init__(self, windows: Windows = DEFAULT_WINDOWS, streams: Streams | None = None) -> None:
        super().__init__()
        self.windows, self.streams = windows, streams

    def forward(
        self, mean: Tensor, variance: Tensor, lengths: Tensor | None = None, **frames: Any
    ) -> Tensor:
        return mlpg(mean, variance, lengths, windows=self.windows, streams=self.streams, **frames)


class GVGeneration(nn.Module):
    """`gv_generate` as a layer. The (D,) statistics are buffers, and follow `to`."""

    gv_mean: Tensor
    gv_variance: Tensor

    def __init__(
        self,
        gv_mean: Tensor,
        gv_variance: Tensor,
        *,
        weight: float = 1.0,
        iterations: int = DEFAULT_GV_ITERATIONS,
        windows: Windows = DEFAULT_WINDOWS,
        streams: Streams | None = None,
    ) -> None:
        super().__init__()
        self.register_buffer("gv_mean", gv_mean)
        self.register_buffer("gv_variance", gv_variance)
        self.weight, self.iterations, self.windows = weight, iterations, windows
        self.streams = streams

    def forward(
        self, mean: Tensor, variance: Tensor, lengths: Tensor | None = None, **frames: Any
    ) -> Tensor:
        statistics = self.gv_mean, self.gv_variance
        frames |= {"weight": self.weight, "iterations": self.iterations, "windows": self.windows}
        return gv_generate(mean, variance, *statistics, lengths, streams=self.streams, **frames)


class SegmentwiseDescent(nn.Module):
    """`segmentwise` as a layer. Give `lambda0` or `theta` as an `nn.Parameter` to learn it."""

    def __init__(
        self,
        *,
        lambda0: float | Tensor | Sequence[float | Tensor] = descent.DEFAULT_LAMBDA0,
        theta: float | Tensor = descent.DEFAULT_THETA,
        iterations: int = descent.DEFAULT_ITERATIONS,
        step: str = descent.DEFAULT_STEP,
        windows: Windows = DEFAULT_WINDOWS,
        streams: Streams | None = None,
    ) -> None:
        super().__init__()
        self.lambda0, self.theta = lambda0, theta
        self.settings: dict[str, Any] = {"iterations": iterations, "step": step}
        self.settings |= {"windows": windows, "streams": streams}

    def forward(self, mean: Tensor, variance: Tensor, durations: Tensor, **frames: Any) -> Tensor:
        decay: dict[str, Any] = {"lambda0": self.lambda0, "theta": self.theta}
        return descent.segmentwise(mean, variance, durations, **decay | self.settings | frames)
