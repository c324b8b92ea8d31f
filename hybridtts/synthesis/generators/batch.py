"""One stream of several utterances, padded for the generation methods."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import torch
from torch import Tensor

from hybridtts.generation import expand_states, mlpg
from hybridtts.models.gaussians import Gaussians
from hybridtts.models.observations import Scale
from hybridtts.runtime.batching import padded
from hybridtts.selection import MODEL
from hybridtts.synthesis.timeline import Timeline


@dataclass(frozen=True)
class StreamBatch:
    """B utterances of at most K states and T frames, standardised: the corpus mean is zero.

    Attributes:
        scale: restores the stream's own units.
        mean: (B, K, 3·D) with `variance`, and `durations` (B, K).
        pinned: (B, T) bool, the natural frames, whose `values` are (B, T, D).
        speech: (B, T) bool, false in pauses and padding.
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
        return self.durations.sum(1)

    def per_frame(self) -> tuple[Tensor, Tensor]:
        """The means and variances, each (B, T, 3·D): a frame-level model's own."""
        return self._per_frame

    def mlpg(self) -> Tensor:
        """The boundary-constrained frame-wise solution (Tiomkin 2009, §6.4)."""
        return self._framewise.clone()

    likeliest = mlpg  # its released name

    @cached_property
    def _framewise(self) -> Tensor:
        return mlpg(*self.per_frame(), self.lengths, pinned=self.pinned, values=self.values)

    @cached_property
    def _per_frame(self) -> tuple[Tensor, Tensor]:
        own = [line.states.frames[self.stream] for line in self.timelines if line.states.frames]
        if len(own) < len(self.timelines):
            durations = self.durations
            return expand_states(self.mean, durations), expand_states(self.variance, durations)
        means = (_frame_means(*pair, self) for pair in zip(self.timelines, own, strict=True))
        device = self.mean.device
        return padded(means, device), padded((rows.variance for rows in own), device, 1)


def _frame_means(line: Timeline, frames: Gaussians, batch: StreamBatch) -> Tensor:
    """A frame-level model's means; where natural frames are freed, those frames."""
    if not line.choice.freed_frames:
        return frames.mean
    natural, mean = line.from_units(batch.stream), frames.mean.clone()
    values = batch.scale.standardise(line.natural[batch.stream])
    mean[natural, : values.shape[1]] = values[natural]
    return mean


def _means(line: Timeline, stream: str, values: Tensor) -> Tensor:
    """The states' means; where natural frames are freed, theirs (Demiroğlu and Güner, eq. 18)."""
    mean = line.states.streams[stream].mean
    if not line.choice.freed_frames:
        return mean
    natural, mean = line.units(stream) != MODEL, mean.clone()
    own = torch.segment_reduce(values, "mean", lengths=line.durations)
    mean[natural, : values.shape[1]] = own[natural]
    return mean
