"""What a `selection` method is given, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Tensor

from hybridtts.models.acoustic import StateSequence
from hybridtts.selection.calibration import Curve
from hybridtts.selection.index import UnitIndex
from hybridtts.selection.paths import MODEL
from hybridtts.selection.suffix_inventory import SuffixIndex


@dataclass(frozen=True)
class Choice:
    """Where each of an utterance's K states comes from.

    Attributes:
        units: (K,) units of the inventory, or `MODEL`.
        pitch_units: the same for the pitch, if it comes from elsewhere.
        phase_units: units that lend their phase to the model segments.
        gain: (K,) added to the units' log energy.
        warped: the units take the model's durations instead of their own.
        freed_frames: how many at each end of a natural stretch are left to generation.
    """

    units: Tensor
    pitch_units: Tensor | None = None
    phase_units: Tensor | None = None
    gain: Tensor | None = None
    warped: bool = False
    freed_frames: int = 0

    @classmethod
    def model_only(cls, states: StateSequence) -> "Choice":
        return cls(torch.full((len(states),), MODEL))


@dataclass(frozen=True)
class UnitSource:
    """What a voice offers a selector.

    Attributes:
        rehearsal: gives some training sentences' states, by utterance number, to calibrate on.
        curves: the calibrations measured so far.
    """

    index: UnitIndex
    suffixes: SuffixIndex
    rehearsal: Callable[[], dict[int, StateSequence]]
    curves: dict[str, Curve]


class Selector(Protocol):
    """A `selection` method."""

    def select(self, utterances: Sequence[StateSequence], source: UnitSource) -> list[Choice]:
        """A choice for each utterance."""
