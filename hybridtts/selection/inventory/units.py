"""Natural sub-phone units, quantised and kept in order of usefulness."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import torch
from torch import Tensor

from hybridtts.errors import require
from hybridtts.models.dataset import AlignedUtterance
from hybridtts.selection.inventory.waveforms import Waveforms
from hybridtts.vocoders.features import Features

BYTES_PER_MB = 1_000_000
# By whether the units keep their waveform. Vocoded units need a wider choice to sound as well.
DEFAULT_MB = {True: 16.0, False: 64.0}
_LEVELS = 255
_PER_PHONE_FIELDS = ("context", "utterance", "position", "durations", "leaves")


@dataclass(frozen=True)
class InventorySettings:
    """Which natural units a voice keeps.

    Attributes:
        size_mb: their real size. With `None`, a build keeps 16 MB, or 64 MB without `waveform`,
            and a loaded voice keeps all it has.
        suffixes_only: a build keeps only what `selection=suffix` can use.
        waveform: units keep their recorded waveform, and are heard as recorded. Without it they
            are heard through the vocoder.
    """

    size_mb: float | None = None
    suffixes_only: bool = False
    waveform: bool = True

    def __post_init__(self) -> None:
        valid = self.size_mb is None or 0 <= self.size_mb < float("inf")
        require(valid, f"inventory.size_mb must be 0 or more, not {self.size_mb}")


@dataclass(frozen=True)
class Quantiser:
    """A byte for each value: `low` + code × `step`, each (D,)."""

    low: Tensor
    step: Tensor

    @classmethod
    def of(cls, corpus: Sequence[Tensor]) -> "Quantiser":
        low = torch.stack([rows.amin(0) for rows in corpus]).amin(0)
        high = torch.stack([rows.amax(0) for rows in corpus]).amax(0)
        return cls(low, ((high - low) / _LEVELS).clamp(min=1e-9))

    def encode(self, rows: Tensor) -> Tensor:
        return ((rows - self.low) / self.step).round().clamp(0, _LEVELS).to(torch.uint8)

    def decode(self, codes: Tensor) -> Tensor:
        return torch.addcmul(self.low, codes.float(), self.step)


@dataclass(frozen=True)
class Inventory:
    """U recorded phones of S units each. Unit n is state n % S of phone n // S.

    The most useful phones come first, so any prefix is a good smaller inventory.

    Attributes:
        context: (U, 3), the previous, own and next phone as indices into `phones`; -1 for none.
        utterance: (U,), the training utterance each came from.
        position: (U,); consecutive numbers were neighbours in the corpus.
        durations: (U, S) frames.
        leaves: (U, S), each unit's leaf in the spectrum's trees.
        codes: (frames, D) bytes for each stream, unit after unit.
        voiced: (frames,) bool.
        waveforms: `None` if the units can only be vocoded.
    """

    phones: tuple[str, ...]
    context: Tensor
    utterance: Tensor
    position: Tensor
    durations: Tensor
    leaves: Tensor
    codes: dict[str, Tensor]
    voiced: Tensor
    quantisers: dict[str, Quantiser]
    waveforms: Waveforms | None = None

    @classmethod
    def of(cls, utterances: Sequence[AlignedUtterance], leaves: Tensor) -> "Inventory":
        """Every phone of the aligned utterances, in corpus order."""
        phones = tuple(sorted({phone for utterance in utterances for phone in utterance.phones}))
        numbers = [[-1, *map(phones.index, utterance.phones), -1] for utterance in utterances]
        counts = torch.tensor([len(utterance.phones) for utterance in utterances])
        utterance = torch.arange(len(utterances)).repeat_interleave(counts)
        quantisers = {
            name: Quantiser.of([utterance.features[name] for utterance in utterances])
            for name in utterances[0].features.streams
        }
        return cls(
            phones=phones,
            context=torch.cat([torch.tensor(row).unfold(0, 3, 1) for row in numbers]).short(),
            utterance=utterance.int(),
            position=(torch.arange(len(utterance)) + utterance).int(),
            durations=torch.cat([item.durations for item in utterances]).view(leaves.shape).short(),
            leaves=leaves.int(),
            codes={
                name: torch.cat([quantiser.encode(item.features[name]) for item in utterances])
                for name, quantiser in quantisers.items()
            },
            voiced=torch.cat([utterance.features.voiced for utterance in utterances]),
            quantisers=quantisers,
        )

    def __len__(self) -> int:
        return len(self.position)

    @property
    def states(self) -> int:
        return self.durations.shape[1]

    @cached_property
    def starts(self) -> Tensor:
        """(U·S + 1,), each unit's first frame, then the number of frames."""
        return torch.nn.functional.pad(self.durations.ravel().cumsum(0), (1, 0))

    @cached_property
    def unit_voiced(self) -> Tensor:
        """(U·S,) bool, whether each unit has any voiced frame."""
        return torch.nn.functional.pad(self.voiced.cumsum(0), (1, 0))[self.starts].diff() > 0

    @property
    def phone_bytes(self) -> Tensor:
        """(U,), what each phone adds to the voice file."""
        tables = [getattr(self, name) for name in _PER_PHONE_FIELDS]
        fixed = sum(table.shape[1:].numel() * table.element_size() for table in tables)
        per_frame = 1 + sum(codes.shape[1] for codes in self.codes.values())
        audio = 0 if self.waveforms is None else self.waveforms.phone_bytes
        return fixed + per_frame * self.durations.sum(1) + audio

    @property
    def size_mb(self) -> float:
        return int(self.phone_bytes.sum()) / BYTES_PER_MB

    def cut(self, size_mb: float) -> "Inventory":
        """The longest prefix that fits in `size_mb`."""
        rows = self.fitting(torch.arange(len(self)), size_mb)
        if len(rows) == len(self):
            return self
        waveforms = None if self.waveforms is None else self.waveforms.first(len(rows))
        return replace(self.subset(rows), waveforms=waveforms)

    def fitting(self, rows: Tensor, size_mb: float) -> Tensor:
        """The first of these phones, as many as fit in `size_mb`."""
        return rows[self.phone_bytes[rows].cumsum(0) <= round(size_mb * BYTES_PER_MB)]

    def subset(self, rows: Tensor) -> "Inventory":
        """These phones, in this order, without waveforms."""
        frames = self.frame_numbers(self.units_of(rows).ravel())
        tables = {name: getattr(self, name)[rows] for name in _PER_PHONE_FIELDS}
        codes = {name: codes[frames] for name, codes in self.codes.items()}
        return replace(self, codes=codes, voiced=self.voiced[frames], waveforms=None, **tables)

    def units_of(self, rows: Tensor) -> Tensor:
        """(..., S), the units of these phones."""
        return rows[..., None] * self.states + torch.arange(self.states)

    def frame_numbers(self, units: Tensor, durations: Tensor | None = None) -> Tensor:
        """The frames of `units` in a row, each unit stretched to its duration if one is given."""
        recorded = self.starts[units + 1] - self.starts[units]
        durations = recorded if durations is None else durations
        unit = torch.arange(len(units)).repeat_interleave(durations)
        elapsed = torch.arange(len(unit)) - (durations.cumsum(0) - durations)[unit]
        return self.starts[units][unit] + (2 * elapsed + 1) * recorded[unit] // (
            2 * durations[unit]
        )

    def features(self, frames: Tensor | slice) -> Features:
        streams = {
            name: self.quantisers[name].decode(codes[frames]) for name, codes in self.codes.items()
        }
        return Features(streams, self.voiced[frames])

    def rows_at(self, positions: Tensor) -> Tensor:
        """The rows of the phones at these positions in the corpus; -1 for one that is not kept."""
        return self._row_by_position[positions.long().clamp(max=len(self._row_by_position) - 1)]

    @cached_property
    def _row_by_position(self) -> Tensor:
        rows = torch.full((int(self.position.max()) + 2 if len(self) else 1,), -1)
        return rows.index_put_((self.position.long(),), torch.arange(len(self)))

    def corpus_order(self, units: Tensor) -> Tensor:
        """A number for each unit; one greater is its right neighbour in the corpus."""
        return self.position[units // self.states].long() * self.states + units % self.states
