"""Natural sub-phone units, quantised and kept in order of usefulness."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.errors import require
from hybridtts.models.dataset import AlignedUtterance
from hybridtts.runtime.transfers import moved
from hybridtts.selection.inventory.quantiser import Quantiser
from hybridtts.selection.inventory.waveforms import Waveforms
from hybridtts.vocoders.features import NATURAL_STREAMS, Features

BYTES_PER_MB = 1_000_000
# By whether the units keep their waveform. Vocoded units need a wider choice to sound as well.
DEFAULT_MB = {True: 16.0, False: 64.0}
# An outline's time between key frames, and the bytes that a key frame gives each wide stream.
_KEY_FRAME_S, _OUTLINE_BYTES = 0.015, {"spectrum": 8, "aperiodicity": 1}
_PER_PHONE_FIELDS = ("context", "utterance", "position", "durations", "leaves", "uses", "start_s")


@dataclass(frozen=True)
class InventorySettings:
    """Which natural units a voice keeps.

    Attributes:
        size_mb: the real size of the natural units. With `None`, a build keeps 16 MB, or 64 MB
            without `waveform`, and a loaded voice keeps all it has.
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
class Inventory:
    """U recorded phones of S units each. Unit n is state n % S of phone n // S.

    The most useful phones come first, so any prefix is a good smaller inventory.

    Attributes:
        context: (U, 3), the previous, own and next phone as indices into `phones`; -1 for none.
        utterance: (U,), the training utterance each came from.
        position: (U,); consecutive numbers were neighbours in the corpus.
        durations: (U, S) frames.
        leaves: (U, S), each unit's leaf in the spectrum's trees.
        codes: each stream's bytes for every key frame, phone after phone.
        voiced: a bool for every key frame.
        waveforms: `None` if the units can only be vocoded.
        key_spacing: a phone's first and last frames are key frames, and the others are at most
            this many frames apart. Frames between them are interpolated.
        uses: (U, S), how much the training sentences used each unit; `None` if it was not counted.
        files: by `utterance`, its recording in the corpus. Empty in a voice before format 4.
        start_s: (U,), the second of that file at which each phone starts.
        unit_features: a user's own, by name, each with a row for every unit. They do not count
            in `size_mb`.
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
    key_spacing: int = 1
    uses: Tensor | None = field(default=None, metadata={"stored_if_set": True})
    files: tuple[str, ...] = field(default=(), metadata={"stored_if_set": True})
    start_s: Tensor | None = field(default=None, metadata={"stored_if_set": True})
    unit_features: dict[str, Tensor] = field(default_factory=dict)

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

    def on(self, device: torch.device) -> "Inventory":
        """Its tables without the waveforms on `device`, where they stay for the next call."""
        if device.type != "cpu" and device not in self._copies:
            self._copies[device] = moved(replace(self, waveforms=None, unit_features={}), device)
        return self._copies.get(device, self)

    @cached_property
    def _copies(self) -> dict[torch.device, "Inventory"]:
        return {}

    @property
    def states(self) -> int:
        return self.durations.shape[1]

    @cached_property
    def starts(self) -> Tensor:
        """(U·S + 1,), each unit's first frame, then the number of frames."""
        return pad(self.durations.ravel().cumsum(0), (1, 0))

    @cached_property
    def unit_voiced(self) -> Tensor:
        """(U·S,) bool, whether each unit has any voiced frame."""
        voiced = self.voiced[self._among_keys(torch.arange(int(self.starts[-1]))).round().long()]
        return pad(voiced.cumsum(0), (1, 0))[self.starts].diff() > 0

    @property
    def _by_phone(self) -> dict[str, Any]:
        tables = {name: getattr(self, name) for name in _PER_PHONE_FIELDS}
        return {name: table for name, table in tables.items() if table is not None}

    @property
    def phone_bytes(self) -> Tensor:
        """(U,), what each phone adds to the voice file."""
        tables = self._by_phone.values()
        fixed = sum(table.shape[1:].numel() * table.element_size() for table in tables)
        per_key = 1 + sum(codes.shape[1] for codes in self.codes.values())
        audio = 0 if self.waveforms is None else self.waveforms.phone_bytes
        return fixed + per_key * self._key_starts.diff() + audio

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
        counts = self._key_starts.diff()[rows]
        keys = (self._key_starts[rows + 1] - counts.cumsum(0)).repeat_interleave(counts)
        keys += torch.arange(len(keys))
        tables = {name: table[rows] for name, table in self._by_phone.items()}
        codes = {name: codes[keys] for name, codes in self.codes.items()}
        units = self.units_of(rows).ravel()
        tables["unit_features"] = {name: own[units] for name, own in self.unit_features.items()}
        return replace(self, codes=codes, voiced=self.voiced[keys], waveforms=None, **tables)

    def outlined(self, frame_shift_s: float) -> "Inventory":
        """With a twentieth of the features' bytes: enough to choose and join recorded units."""
        outline = replace(self, key_spacing=max(1, round(_KEY_FRAME_S / frame_shift_s)))
        counts, edges = outline._key_starts.diff(), self.starts[:: self.states]
        row = torch.arange(len(self)).repeat_interleave(counts)
        through = (torch.arange(len(row)) - outline._key_starts[row]) / (counts[row] - 1).clamp(1)
        frames = edges[row] + (through * (edges.diff()[row] - 1)).round().long()
        codes = {k: codes[frames] for k, codes in self.codes.items() if k not in NATURAL_STREAMS}
        quantisers = {name: self.quantisers[name] for name in codes}
        for name in [name for name in codes if name in _OUTLINE_BYTES]:
            rows = quantisers[name].decode(codes[name])
            quantisers[name] = quantisers[name].with_codebooks(rows, _OUTLINE_BYTES[name])
            codes[name] = quantisers[name].encode(rows)
        leaves = self.leaves.short() if self.leaves.max() < 2**15 else self.leaves
        voiced = self.voiced[frames]
        return replace(outline, codes=codes, voiced=voiced, quantisers=quantisers, leaves=leaves)

    def units_of(self, rows: Tensor) -> Tensor:
        """(..., S), the units of these phones."""
        return rows[..., None] * self.states + torch.arange(self.states, device=rows.device)

    def frame_numbers(self, units: Tensor, durations: Tensor | None = None) -> Tensor:
        """The frames of `units` in a row, each unit stretched to its duration if one is given."""
        recorded = self.starts[units + 1] - self.starts[units]
        durations = recorded if durations is None else durations
        unit = torch.arange(len(units)).repeat_interleave(durations)
        elapsed = torch.arange(len(unit)) - (durations.cumsum(0) - durations)[unit]
        offset = (2 * elapsed + 1) * recorded[unit] // (2 * durations[unit])
        return self.starts[units][unit] + offset

    def stretched_phones(self, rows: Tensor, durations: Tensor) -> Features:
        """The frames of these phones in a row, each read at an even pace to last its duration."""
        first, end = self.starts[rows * self.states], self.starts[(rows + 1) * self.states]
        row = torch.repeat_interleave(durations)
        elapsed = torch.arange(len(row), device=row.device) - (durations.cumsum(0) - durations)[row]
        at = elapsed * (end - first - 1)[row] / (durations[row] - 1).clamp(min=1)
        before, after, nearest = (
            self.features(first[row] + place.long())
            for place in (at.floor(), at.ceil(), at.round())
        )
        streams = {k: v.lerp(after[k], at.frac()[:, None]) for k, v in before.streams.items()}
        # Angles cannot be averaged, and noise whose phase is used twice has a pitch.
        is_fresh = nearest.voiced | (elapsed == 0) | (pad(at.round().diff(), (1, 0)) != 0)
        phases = {k: nearest[k] * is_fresh[:, None] for k in NATURAL_STREAMS if k in streams}
        return Features(streams | phases, nearest.voiced)

    def features(self, frames: Tensor | slice) -> Features:
        """Of the frames that `frame_numbers` gives."""
        if self.key_spacing == 1:
            return self._key_frames(frames)
        if isinstance(frames, slice):
            frames = torch.arange(*frames.indices(int(self.starts[-1])))
        at = self._among_keys(frames)
        around = self._key_frames(torch.stack([at.floor(), at.ceil()]).long())
        share = at.frac().float()[..., None]
        streams = {name: rows[0].lerp(rows[1], share) for name, rows in around.streams.items()}
        return Features(streams, self.voiced[at.round().long()])

    def _key_frames(self, keys: Tensor | slice) -> Features:
        streams = {k: self.quantisers[k].decode(codes[keys]) for k, codes in self.codes.items()}
        return Features(streams, self.voiced[keys])

    @cached_property
    def _key_starts(self) -> Tensor:
        """(U + 1,), each phone's first key frame, then the number of key frames."""
        steps = (self.durations.sum(1) + self.key_spacing - 2) // self.key_spacing
        return pad((steps + 1).cumsum(0), (1, 0))

    @cached_property
    def _phone_starts(self) -> Tensor:
        return self.starts[:: self.states].contiguous()

    def _among_keys(self, frames: Tensor) -> Tensor:
        """Where each frame lies, in key frames."""
        edges, keys = self._phone_starts, self._key_starts
        row = torch.searchsorted(edges, frames, right=True) - 1
        steps, span = keys[row + 1] - keys[row] - 1, (edges[row + 1] - edges[row] - 1).clamp(min=1)
        return keys[row] + ((frames - edges[row]) * steps).double() / span

    def rows_at(self, positions: Tensor) -> Tensor:
        """The rows of the phones at these positions in the corpus; -1 for one that is not kept."""
        return self._row_by_position[positions.long().clamp(max=len(self._row_by_position) - 1)]

    @cached_property
    def _row_by_position(self) -> Tensor:
        position = self.position.long()
        rows = position.new_full((int(position.max()) + 2 if len(self) else 1,), -1)
        return rows.index_put_((position,), torch.arange(len(self), device=position.device))

    def corpus_order(self, units: Tensor) -> Tensor:
        """A number for each unit; one greater is its right neighbour in the corpus."""
        return self.position[units // self.states].long() * self.states + units % self.states
