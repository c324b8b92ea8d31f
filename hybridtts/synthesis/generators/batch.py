"""One stream of several utterances, padded for the generation methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import Any

import torch
from torch import Tensor

from hybridtts.generation import mlpg
from hybridtts.models.observations import Scale
from hybridtts.runtime.batching import padded
from hybridtts.runtime.former_names import former_names
from hybridtts.selection import MODEL
from hybridtts.synthesis.timeline import Timeline


@former_names(likeliest="mlpg")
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

    @classmethod
    def of(
        cls, timelines: Sequence[Timeline], stream: str, scale: Scale, device: torch.device
    ) -> "StreamBatch":
        values = [scale.standardise(line.natural[stream]) for line in timelines]
        variances = (line.states.streams[stream].variance for line in timelines)
        return cls(
            stream,
            scale,
            timelines,
            mean=padded(map(_means, timelines, repeat(stream), values), device),
            variance=padded(variances, device, 1),
            durations=padded((line.durations for line in timelines), device),
            pinned=padded((line.pinned(stream) for line in timelines), device),
            values=padded(values, device),
            speech=padded((line.speech for line in timelines), device),
        )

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
        fixed: dict[str, Any] = {"pinned": self.pinned, "values": self.values}
        return mlpg(*self.per_frame(), self.lengths, voiced=self.voiced, **fixed)

    @cached_property
    def _per_frame(self) -> tuple[Tensor, Tensor]:
        frames = (line.states.frames[self.stream] for line in self.timelines)
        means = (_frame_means(line, self.stream, self.scale) for line in self.timelines)
        device = self.mean.device
        mean, width = padded(means, device), self.values.shape[2]
        if self.bending is not None:
            mean[..., :width] = self.values.where(self.bending[..., None], mean[..., :width])
        return mean, padded((rows.variance for rows in frames), device, 1)


def _frame_means(line: Timeline, stream: str, scale: Scale) -> Tensor:
    """The model's means. Freed natural frames aim at their average over each step of those."""
    mean = line.states.frames[stream].mean
    if not line.choice.freed_frames:
        return mean
    state = torch.repeat_interleave(line.durations)
    _, steps = torch.cat([mean, state[:, None]], 1).unique_consecutive(return_counts=True, dim=0)
    averages = torch.segment_reduce(scale.standardise(line.natural[stream]), "mean", lengths=steps)
    natural, mean = line.from_units(stream), mean.clone()
    mean[natural, : averages.shape[1]] = averages.repeat_interleave(steps, 0)[natural]
    return mean


def _means(line: Timeline, stream: str, values: Tensor) -> Tensor:
    """The states' means; where natural frames are freed, theirs (Demiroğlu and Güner, eq. 18)."""
    mean = line.states.streams[stream].mean
    if not line.choice.freed_frames:
        return mean
    natural, mean = line.units(stream) != MODEL, mean.clone()
    averages = torch.segment_reduce(values, "mean", lengths=line.durations)
    mean[natural, : values.shape[1]] = averages[natural]
    return mean
