"""Recordings from outside a voice, as more units after its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from hybridtts.runtime.transfers import moved
from hybridtts.selection import Inventory
from hybridtts.vocoders import Features


@dataclass(frozen=True, eq=False)
class OutsideRecording:
    """An aligned recording's (N, S) frames by state, its features, and its samples."""

    durations: Tensor
    features: Features
    samples: np.ndarray


@dataclass(frozen=True)
class JoinedInventory(Inventory):
    """What the stages after selection read of an inventory, with each of `recordings` after it.

    Their features are not quantised. It is not for searching, cutting or storing.
    """

    own: Inventory = field(kw_only=True)
    recordings: Sequence[OutsideRecording] = field(kw_only=True)

    @classmethod
    def of_voice(cls, own: Inventory, recordings: Sequence[OutsideRecording]) -> Inventory:
        if not recordings:
            return own
        counts = torch.tensor([len(item.durations) for item in recordings])
        # A gap in the numbers keeps one recording from seeming to follow on from another.
        gaps = torch.arange(len(counts)).repeat_interleave(counts)
        first = int(own.position.max()) + 2 if len(own) else 0
        position = torch.cat([own.position.long(), first + gaps + torch.arange(len(gaps))])
        durations = torch.cat([own.durations.long(), *(item.durations for item in recordings)])
        tables = {part.name: getattr(own, part.name) for part in fields(Inventory)}
        tables |= {"position": position, "durations": durations}
        return cls(**tables, own=own, recordings=recordings)

    def on(self, device: torch.device) -> Inventory:
        if device.type == "cpu":
            return self
        position, durations = moved([self.position, self.durations], device)
        return replace(self, position=position, durations=durations, own=self.own.on(device))

    @cached_property
    def unit_voiced(self) -> Tensor:
        durations = self.durations[len(self.own) :].ravel()
        outside = torch.segment_reduce(self._outside.voiced.float(), "max", lengths=durations) > 0
        return torch.cat([self.own.unit_voiced, outside]) if len(self.own) else outside

    def features(self, frames: Tensor | slice) -> Features:
        assert isinstance(frames, Tensor)
        first = self.own.starts[-1]
        outside = moved(self._outside, frames.device).frames((frames - first).clamp(min=0))
        if len(self.own) == 0:
            return outside
        own, is_own = self.own.features(frames.minimum(first - 1)), frames < first
        streams = {k: v.where(is_own[..., None], outside[k]) for k, v in own.streams.items()}
        return Features(streams, own.voiced.where(is_own, outside.voiced))

    def place_of(self, unit: int) -> tuple[OutsideRecording, int]:
        """An outside unit's recording, and its first frame there."""
        frame = int(self.starts[unit] - self.own.starts[-1])
        for recording in self.recordings:
            if frame < len(recording.features):
                break
            frame -= len(recording.features)
        return recording, frame

    @cached_property
    def _outside(self) -> Features:
        joined = Features.join([item.features for item in self.recordings])
        return Features({name: joined[name] for name in self.codes}, joined.voiced)
