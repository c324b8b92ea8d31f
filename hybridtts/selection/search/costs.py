"""Target and join costs (Tiomkin 2009, eq. 2.1)."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from hybridtts.dsp.bases import DB_PER_NEPER
from hybridtts.errors import require_within
from hybridtts.models.observations import Scale
from hybridtts.models.state_batch import StateBatch
from hybridtts.selection.inventory.units import Inventory
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout

# How many dB of spectral distance a step in level, pitch or voicing counts for at a join.
_JOIN_DB_PER_DB = 0.5
_JOIN_DB_PER_SEMITONE = 1.5
_JOIN_DB_FOR_VOICING = 3.0
_UNITS_AT_ONCE = 10_000

PRESET_WEIGHTS = {
    "spectrum": 1.0,
    "energy": 0.2,
    "pitch": 0.3,
    "voicing": 0.5,
    "duration": 0.4,
    "context": 0.1,
    "neighbours": 0.6,
    "join": 1.0,
}
ACOUSTIC_ELEMENTS = ("spectrum", "energy", "voicing", "duration", "pitch")
# Tiomkin and Hamza judge a unit by its prosody and its leaf alone.
WITHOUT_SPECTRUM = {"spectrum": 0.0, "neighbours": 0.0}


@dataclass(frozen=True, kw_only=True)
class Weights:
    """The ω of eq. 2.1, and the weight of a dB of join distance. `None` leaves one as it is."""

    spectrum: float | None = None
    energy: float | None = None
    pitch: float | None = None
    voicing: float | None = None
    duration: float | None = None
    context: float | None = None
    neighbours: float | None = None
    join: float | None = None

    def __post_init__(self) -> None:
        for name, value in self.given.items():
            require_within(f"selection.weights.{name}", value, 0, 100)

    @property
    def given(self) -> dict[str, float]:
        return {name: value for name, value in asdict(self).items() if value is not None}


# The joins of recorded units are smoothed, so they can be held closer to their targets.
VOICED_EMPHASIS = Weights(
    spectrum=6.0, energy=8.0, pitch=4.0, voicing=4.0, duration=10.0, neighbours=3.0
).given
# A recorded burst or fricative that strays from its target is heard as another phone.
UNVOICED_EMPHASIS = Weights(
    spectrum=12.0, energy=30.0, voicing=8.0, duration=10.0, neighbours=2.0
).given


@dataclass(frozen=True)
class Targets:
    """P phones to be spoken, on a device.

    Attributes:
        terms: (P, S, F), from `target_terms`.
        leaves: (P, S).
        context: (P, 3), as in the inventory.
        avoided: (P,), a training utterance whose units the phone must not use, or -1.
        numbers: (P,), each one's place among the phones of the utterances.
        own_costs: of a search's own, given `numbers` and the rows of recorded phones.
    """

    terms: Tensor
    leaves: Tensor
    context: Tensor
    avoided: Tensor
    numbers: Tensor
    own_costs: Callable[[Tensor, Tensor], Tensor] | None = None

    def __getitem__(self, rows: Tensor | slice) -> "Targets":
        *columns, own_costs = vars(self).values()
        terms, leaves, context, avoided, numbers = (column[rows] for column in columns)
        return Targets(terms, leaves, context, avoided, numbers, own_costs)


@dataclass(frozen=True)
class Recordings:
    """U recorded phones to choose among, on a device. A dimension of targets may lead.

    Attributes:
        rows: (U,), their places in the inventory, whose columns the last three are.
        terms: (U, S, F). Their dot product with `target_terms` is a target cost.
    """

    rows: Tensor
    terms: Tensor
    leaves: Tensor
    context: Tensor
    utterance: Tensor

    def __getitem__(self, rows: Tensor | slice) -> "Recordings":
        return Recordings(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True)
class UnitTables:
    """What the costs need to know of an inventory's units.

    Attributes:
        by_phone: every recording, with those of one phone side by side.
        places: (U,), where each of the inventory's phones lies in `by_phone`.
        first: (U·S, J), the `join_points` of each unit's first frame, and `last` of its last.
        centre: (J,), what has been taken from those.
    """

    by_phone: Recordings
    places: Tensor
    first: Tensor
    last: Tensor
    centre: Tensor

    @classmethod
    def of(
        cls, inventory: Inventory, scales: dict[str, Scale], layout: Layout, device: torch.device
    ) -> "UnitTables":
        """Decodes a block at a time: the whole would take four times the inventory's size."""
        starts, tables, inventory = inventory.starts, list[Tensor](), inventory.on(device)
        order = inventory.context[:, 1].argsort(stable=True)
        places = order.argsort()
        units = inventory.units_of(places).ravel()
        for at in range(0, len(starts) - 1, _UNITS_AT_ONCE):
            edges = starts[at : at + _UNITS_AT_ONCE + 1]
            frames = inventory.features(torch.arange(int(edges[0]), int(edges[-1]), device=device))
            edges = (edges - edges[0]).to(device)
            ends = (join_points(frames.frames(n), layout) for n in (edges[:-1], edges[1:] - 1))
            block = [_unit_terms(frames, edges.diff(), scales), *ends]
            tables = tables or [rows.new_empty(len(starts) - 1, rows.shape[1]) for rows in block]
            own = slice(at, at + _UNITS_AT_ONCE)
            tables[0][units[own]], tables[1][own], tables[2][own] = block
        terms, first, last = tables
        centre = first.mean(0)  # cdist multiplies out, so it needs small numbers
        labels = (x[order] for x in (inventory.leaves, inventory.context, inventory.utterance))
        by_phone = Recordings(order, terms.view(*inventory.durations.shape, -1), *labels)
        return cls(by_phone, places, first.sub_(centre), last.sub_(centre), centre)


def _unit_terms(frames: Features, durations: Tensor, scales: dict[str, Scale]) -> Tensor:
    every = torch.arange(len(frames), device=durations.device)
    starts = durations.cumsum(0) - durations

    def mean(rows: Tensor) -> Tensor:
        return embedding_bag(every, rows, starts, mode="sum") / durations[:, None]

    spectrum, energy, pitch = (
        scales[name].standardise(mean(frames[name])) for name in ("spectrum", "energy", "pitch")
    )
    voiced = mean(frames.voiced.float()[:, None])
    values = torch.cat([spectrum, energy, voiced, _log_duration(durations[:, None])], 1)
    pitch_terms = voiced * torch.cat([pitch.square(), pitch, torch.ones_like(pitch)], 1)
    return torch.cat([values.square(), values, torch.ones_like(pitch), pitch_terms], 1)


def target_terms(states: StateBatch, weights: Tensor) -> Tensor:
    """(B, K, F): weighted squared differences from what the models predict, multiplied out.

    The spectrum is measured in each state's variances; energy and pitch in the corpus's. Pitch
    counts as far as both the unit and the state are voiced.

    Args:
        weights: of the `ACOUSTIC_ELEMENTS`, for all the states or for each.
    """
    spectrum, pitch = states.static_mean("spectrum"), states.static_mean("pitch")
    width, voiced = spectrum.shape[2], states.voicing[..., None]
    duration = _log_duration(states.by_state(lambda item: item.duration.mean))
    values = torch.cat([spectrum, states.static_mean("energy"), voiced, duration], 2)
    of_spectrum, of_prosody, of_pitch = weights.expand(*voiced.shape[:2], -1).split([1, 3, 1], 2)
    precision = of_spectrum / width / states.streams["spectrum"].variance[..., :width]
    weight = torch.cat([precision, of_prosody], 2)
    constant = (weight * values.square()).sum(2, keepdim=True)
    pitch_terms = torch.cat([torch.ones_like(pitch), -2 * pitch, pitch.square()], 2)
    return torch.cat([weight, -2 * weight * values, constant, of_pitch * voiced * pitch_terms], 2)


def join_points(frames: Features, layout: Layout) -> Tensor:
    """Frames as points whose distance is the join distance in dB."""
    level = frames["energy"] * (DB_PER_NEPER * _JOIN_DB_PER_DB)
    pitch = frames["pitch"] * (12 / math.log(2) * _JOIN_DB_PER_SEMITONE)
    voicing = frames.voiced[..., None] * _JOIN_DB_FOR_VOICING
    return torch.cat([layout.spectral_points(frames["spectrum"]), level, pitch, voicing], -1)


def _log_duration(frames: Tensor) -> Tensor:
    return (frames.clamp(min=1) + 1.0).log()
