"""What a `selection` method is given, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Tensor

from hybridtts.models.states import StateSequence
from hybridtts.runtime.cache import Memo
from hybridtts.selection.search.calibration import Curve
from hybridtts.selection.search.index import UnitIndex
from hybridtts.selection.search.paths import MODEL
from hybridtts.selection.suffixes.instances import SuffixIndex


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

    @property
    def leaves_units_whole(self) -> bool:
        """Whether the units keep their length, pitch and level, as their waveform has them."""
        return (
            self.pitch_units is None
            and self.gain is None
            and not (self.warped or self.freed_frames)
        )

    @classmethod
    def model_only(cls, states: StateSequence) -> "Choice":
        return cls(torch.full((len(states),), MODEL))


@dataclass(frozen=True)
class UnitSource:
    """What a voice offers a selector.

    Attributes:
        index: finds each state's candidates in the `index.inventory`, and their costs.
        calibration_set: gives some training sentences' states, by utterance number.
        curves: ε against the share of model segments, for each search measured so far.
    """

    index: UnitIndex
    suffixes: SuffixIndex
    calibration_set: Callable[[], dict[int, StateSequence]]
    curves: Memo[Curve]


class Selector(Protocol):
    """A `selection` method."""

    def select(self, utterances: Sequence[StateSequence], source: UnitSource) -> list[Choice]:
        """A choice for each utterance."""
