"""Which unit gives each state of a batch its streams, and where the recordings are joined."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor
from torch.nn.functional import max_pool1d, pad

from hybridtts.generation.frames import state_of_frame
from hybridtts.runtime.batching import padded
from hybridtts.runtime.devices import CPU
from hybridtts.selection import MODEL, Choice, Inventory

# Every other stream, the voicing and the length come from the first.
_ROLES = {"prosody": 0, "spectrum": 1, "pitch": 2, "phase": 3}


@dataclass(frozen=True)
class Sources:
    """B utterances of at most K states and T frames. Masks are false in the padding.

    Attributes:
        durations: (B, K) frames, 0 for padding.
        by_role: (4, B, K) units or `MODEL`, with `joins_by_role` (4, B, K - 1).
        freed: (B, 1), `Choice.freed_frames`; `None` if no utterance frees any.
        lengths: each utterance's frames.
    """

    durations: Tensor
    by_role: Tensor
    joins_by_role: Tensor
    freed: Tensor | None
    lengths: tuple[int, ...]

    @classmethod
    def of(
        cls, choices: Sequence[Choice], durations: Sequence[Tensor], inventory: Inventory
    ) -> "Sources":
        """On the CPU."""
        spans = padded(durations, CPU)
        units = padded(map(_by_role, choices), CPU, MODEL).permute(2, 0, 1)
        natural = units != MODEL
        order = inventory.corpus_order(units).where(natural, -2) if len(inventory) else units
        joins = (natural[..., :-1] | natural[..., 1:]) & (order.diff() != 1) & (spans[:, 1:] > 0)
        counts = [choice.freed_frames for choice in choices]
        freed = torch.tensor(counts)[:, None] if any(counts) else None
        return cls(spans, units, joins, freed, tuple(spans.sum(1).tolist()))

    def units(self, stream: str) -> Tensor:
        """(B, K) the units that give this stream, or `MODEL`."""
        return self.by_role[_ROLES.get(stream, 0)]

    def joins(self, stream: str) -> Tensor:
        """(B, K - 1) bool, the boundaries at which a stretch of one recording starts or ends."""
        return self.joins_by_role[_ROLES.get(stream, 0)]

    def from_units(self, stream: str) -> Tensor:
        """(B, T) bool, the frames in which a unit gives this stream."""
        return self.by_frame(self.units(stream) != MODEL) & self.inside

    def pinned(self, stream: str) -> Tensor:
        """(B, T) bool, as `Timeline.pinned`: the middle third of a stretch is never freed."""
        natural = self.from_units(stream)
        if self.freed is None:
            return natural
        joins, ends = self.joins(stream), self.starts + self.durations
        start = (self.starts * pad(joins, (1, 0))).cummax(1).values
        end = ends.where(pad(joins, (0, 1)), ends[:, -1:]).flip(1).cummin(1).values.flip(1)
        freed = ((end - start) // 3).minimum(self.freed)
        begins, stops = self.by_frame(start + freed), self.by_frame(end - freed)
        return natural & (self.time >= begins) & (self.time < stops)

    def after_joins(self, stream: str) -> Tensor:
        """(B, T) bool, the first frame after each join."""
        return self.by_frame(pad(self.joins(stream), (1, 0))) & (self.elapsed == 0) & self.inside

    def near_joins(self, stream: str, frames: int) -> Tensor:
        """(B, T) bool, the `frames` frames on each side of every join."""
        after = pad(self.after_joins(stream).float(), (frames - 1, frames))
        return (max_pool1d(after, 2 * frames, 1) > 0) & self.inside

    def by_frame(self, by_state: Tensor) -> Tensor:
        """(B, K) values as (B, T). The padding repeats each utterance's last frame."""
        return by_state.gather(1, self.state)

    @cached_property
    def starts(self) -> Tensor:
        """(B, K), each state's first frame."""
        return self.durations.cumsum(1) - self.durations

    @cached_property
    def inside(self) -> Tensor:
        """(B, T) bool."""
        every = torch.arange(max(self.lengths), device=self.durations.device)
        return every < self.durations.sum(1, keepdim=True)

    @cached_property
    def time(self) -> Tensor:
        """(B, T), each frame's number; in the padding, the last frame's."""
        return self.inside.cumsum(1) - 1

    @cached_property
    def state(self) -> Tensor:
        """(B, T), each frame's state."""
        return state_of_frame(self.durations, max(self.lengths))[0].gather(1, self.time)

    @cached_property
    def elapsed(self) -> Tensor:
        """(B, T), the frames since each frame's state began."""
        return self.time - self.by_frame(self.starts)


def _by_role(choice: Choice) -> Tensor:
    prosody = choice.prosody_units
    pitch = prosody if choice.pitch_units is None else choice.pitch_units
    phase = choice.units if choice.phase_units is None else choice.with_lenders
    return torch.stack([prosody, choice.units, pitch, phase], 1)
