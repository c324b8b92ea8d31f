"""One stream of several utterances, padded for the generation methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.generation import mlpg
from hybridtts.generation.frames import gather_states
from hybridtts.models.observations import Scale
from hybridtts.selection import MODEL
from hybridtts.synthesis.timeline import Timeline, TimelineBatch


@dataclass(frozen=True)
class StreamBatch:
    """B utterances of at most K states and T frames, standardised: the corpus mean is zero.

    Attributes:
        scale: restores the stream's own units.
        mean: (B, K, 3·D) with `variance`, and `durations` (B, K).
        pinned: (B, T) bool, the natural frames, whose `values` are (B, T, D).
        speech: (B, T) bool, false in pauses and padding.
        voiced: (B, T) bool, the frames of a stream that exists only in those.
        bending: (B, T) bool, natural frames that are not pinned, and aim at their `values`.
        arithmetic: what the solvers are to work in.
    """

    stream: str
    scale: Scale
    timelines: Sequence[Timeline]
    mean: Tensor
    variance: Tensor
    durations: Tensor
    pinned: Tensor
    values: Tensor
    speech: Tensor
    voiced: Tensor | None = None
    bending: Tensor | None = None
    arithmetic: torch.dtype | None = None

    @classmethod
    def of(
        cls, lines: TimelineBatch, stream: str, scale: Scale, arithmetic: torch.dtype | None = None
    ) -> "StreamBatch":
        sources, states, spoken = lines.sources, lines.states.streams[stream], lines.states.inside
        values = _padded_with(0, scale.standardise(lines.natural[stream]), sources.inside)
        mean = _padded_with(0, states.mean, spoken)
        if sources.freed is not None:  # freed frames aim at their own (Demiroğlu and Güner, eq. 18)
            averages = _averages(values, sources.state, sources.inside, mean.shape[1])
            _aim(mean, averages, (sources.units(stream) != MODEL) & (sources.freed > 0))
        model = mean, _padded_with(1, states.variance, spoken), sources.durations
        frames = sources.pinned(stream), values, lines.speech
        return cls(stream, scale, lines, *model, *frames, arithmetic=arithmetic)

    @property
    def lengths(self) -> Tensor:
        """(B,) frames."""
        return self.durations.sum(1)

    def per_frame(self) -> tuple[Tensor, Tensor]:
        """The means and variances of the frames, each (B, T, 3·D)."""
        return self._per_frame

    def mlpg(self) -> Tensor:
        """The boundary-constrained frame-wise solution (Tiomkin 2009, §6.4)."""
        return self._framewise.clone()

    @cached_property
    def _framewise(self) -> Tensor:
        return mlpg(*self.per_frame(), self.lengths, voiced=self.voiced, **solver_options(self))

    @cached_property
    def _per_frame(self) -> tuple[Tensor, Tensor]:
        lines = TimelineBatch.of(self.timelines, self.mean.device)
        sources, frames = lines.sources, lines.states.frames[self.stream]
        mean = _padded_with(0, frames.mean, sources.inside)
        if sources.freed is not None:
            # Freed frames aim at their average over each step of the model's means.
            is_new = pad((mean.diff(dim=1) != 0).any(2), (1, 0)) | (sources.elapsed == 0)
            step = is_new.cumsum(1) - 1
            run = step.gather(1, sources.time)
            averages = _averages(self.values, run, sources.inside, step.shape[1])
            freed = sources.from_units(self.stream) & (sources.freed > 0)
            _aim(mean, gather_states(averages, step), freed)
        if self.bending is not None:
            _aim(mean, self.values, self.bending)
        return mean, _padded_with(1, frames.variance, sources.inside)


def solver_options(batch: StreamBatch) -> dict[str, Any]:
    """The keywords that every solver takes: the natural frames, and what to work in."""
    return {"pinned": batch.pinned, "values": batch.values, "arithmetic": batch.arithmetic}


def _padded_with(value: float, rows: Tensor, inside: Tensor) -> Tensor:
    """A copy of finite (B, R, D) rows. A product is three times as fast as a mask on the CPU."""
    kept = inside[..., None].to(rows.dtype)
    return (value * (1 - kept)).addcmul(rows, kept)


def _aim(mean: Tensor, static: Tensor, chosen: Tensor) -> None:
    """Put these (B, R, D) static means in the (B, R) `chosen` rows."""
    own = mean[..., : static.shape[2]]
    own.copy_(static.where(chosen[..., None], own))


def _averages(values: Tensor, run: Tensor, inside: Tensor, runs: int) -> Tensor:
    """(B, runs, D), of (B, T, D) values over each run of frames. The padding's values are 0."""
    counts = run.new_zeros(len(run), runs).scatter_add_(1, run, inside.long())
    sums = values.new_zeros(*counts.shape, values.shape[2])
    sums.scatter_add_(1, run[..., None].expand_as(values), values)
    return sums / counts.clamp(min=1)[..., None]
