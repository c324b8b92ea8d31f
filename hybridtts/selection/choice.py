"""What a `selection` method is given, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Tensor

from hybridtts.errors import require
from hybridtts.models.state_batch import StateBatch
from hybridtts.models.states import StateSequence
from hybridtts.runtime.cache import Memo
from hybridtts.runtime.parallel import thread_map
from hybridtts.selection.inventory.units import Inventory
from hybridtts.selection.search.calibration import Curve
from hybridtts.selection.search.index import UnitIndex
from hybridtts.selection.search.lattice import Lattice, Search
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
        warped: the units take the model's durations instead of their recorded ones.
        freed_frames: how many at each end of a natural stretch are left to generation.
        borrows_prosody: any `phase_units` lend all else but their spectrum too.
        whole_phones: a recorded phone that changes in length is stretched evenly, not by state.
    """

    units: Tensor
    pitch_units: Tensor | None = None
    phase_units: Tensor | None = None
    gain: Tensor | None = None
    warped: bool = False
    freed_frames: int = 0
    borrows_prosody: bool = False
    whole_phones: bool = False

    @property
    def with_lenders(self) -> Tensor:
        """(K,) `units`, with any `phase_units` in the model's place."""
        lenders = self.units if self.phase_units is None else self.phase_units
        return self.units.where(self.units != MODEL, lenders)

    @property
    def prosody_units(self) -> Tensor:
        """(K,) the units that give the states their length, level and voicing, or `MODEL`."""
        return self.with_lenders if self.borrows_prosody else self.units

    @property
    def has_unit(self) -> Tensor:
        """(K,) bool, the states that take their spectrum or their pitch from a unit."""
        pitch_units = self.units if self.pitch_units is None else self.pitch_units
        return (self.units != MODEL) | (pitch_units != MODEL)

    @property
    def leaves_units_whole(self) -> bool:
        """Whether the units keep their length, pitch and level, as their waveform has them."""
        retimed = self.warped or self.freed_frames
        return self.pitch_units is None and self.gain is None and not retimed

    @classmethod
    def model_only(cls, states: StateSequence) -> "Choice":
        """The choice of the model for every state."""
        return cls(torch.full((len(states),), MODEL))


@dataclass(frozen=True)
class UnitSource:
    """What a voice offers a selector.

    Attributes:
        index: prepares the `inventory` for searching.
        suffixes: the stretches of the inventory that are suffixes.
        calibration_set: gives some training sentences' states, by utterance number.
        curves: ε against the share of model segments, for each search measured so far.
    """

    index: UnitIndex
    suffixes: SuffixIndex
    calibration_set: Callable[[], dict[int, StateSequence]]
    curves: Memo[Curve]

    @property
    def inventory(self) -> Inventory:
        """The voice's natural units."""
        return self.index.inventory

    @property
    def spliced(self) -> bool:
        """Whether the chosen units will be heard as recorded, and not through the vocoder."""
        return self.index.recorded

    def search(
        self,
        utterances: Sequence[StateSequence],
        choose: Callable[[StateSequence, Lattice], Choice],
        search: Search | None = None,
    ) -> list[Choice]:
        """Find each utterance's candidates and their costs, and have `choose` pick among them."""
        require(len(self.inventory) > 0, "this selection needs natural units; the voice has none")

        def chosen(states: StateBatch, lattice: Lattice) -> list[Choice]:
            lattices = lattice.split([len(item) for item in states.utterances])
            pairs = list(zip(states.utterances, lattices, strict=True))
            return thread_map(lambda pair: choose(*pair), pairs)

        return self.index.search(utterances, chosen, search or Search())


class Selector(Protocol):
    """A `selection` method."""

    def select(self, utterances: Sequence[StateSequence], source: UnitSource) -> list[Choice]:
        """A choice for each utterance."""
