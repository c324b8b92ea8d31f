"""An utterance's segments, and which of them start with a discontinuity."""

from dataclasses import dataclass
from itertools import cycle

from torch import Tensor
from torch.nn.functional import pad

from hybridtts.generation.frames import gather_states
from hybridtts.selection import MODEL
from hybridtts.synthesis.timeline import TimelineBatch
from hybridtts.vocoders import Features, Layout


@dataclass(frozen=True)
class Segment:
    """One sub-phone state, from frame `start` up to frame `end`.

    Attributes:
        unit: the unit of the inventory that gave its spectrum, or else its pitch; `None` for a
            model segment.
        discontinuity: the spectrum jumps into this segment by more than natural speech would.
        continues: its unit came straight after the previous segment's in the recordings.
    """

    phone: str
    state: int
    start: int
    end: int
    unit: int | None
    discontinuity: bool
    continues: bool = False

    @property
    def natural(self) -> bool:
        return self.unit is not None


def segments_of(
    lines: TimelineBatch, heard: Features, layout: Layout, permitted_jump_db: float
) -> list[tuple[Segment, ...]]:
    """Each utterance's, given the batch's (B, T, ·) features."""
    sources, size = lines.host_sources, lines.states.states_per_phone
    starts = lines.sources.starts[:, 1:].minimum(lines.sources.time[:, -1:])
    abrupt = pad(jumps_into(heard["spectrum"], starts, layout) > permitted_jump_db, (1, 0)).cpu()
    by_spectrum = sources.units("spectrum") != MODEL
    units = sources.units("spectrum").clone()
    for row, choice in zip(units, lines.choices, strict=True):
        if choice.pitch_units is not None:
            own = row[: len(choice.units)]
            own.copy_(own.where(own != MODEL, choice.pitch_units))
    broken = sources.joins("spectrum").where(by_spectrum[:, 1:], sources.joins("pitch"))
    continues = pad(~broken & (units[:, 1:] != MODEL), (1, 0))
    columns = sources.starts, sources.starts + sources.durations, units, abrupt, continues
    segments = []
    for states, *rows in zip(lines.states.utterances, *map(Tensor.tolist, columns), strict=True):
        phones = [phone for phone in states.phones for _ in range(size)]
        rows[2] = [None if unit == MODEL else unit for unit in rows[2]]
        segments.append(tuple(map(Segment, phones, cycle(range(size)), *rows)))
    return segments


def jumps_into(spectrum: Tensor, frames: Tensor, layout: Layout) -> Tensor:
    """The distance in dB to each of these (B, N) frames of a (B, T, M) spectrum, from the last."""
    pairs = (gather_states(spectrum, at) for at in (frames, (frames - 1).clamp(min=0)))
    after, before = map(layout.spectral_points, pairs)
    return (after - before).norm(dim=2)
