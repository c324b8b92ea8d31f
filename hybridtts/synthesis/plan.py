"""The plan of a sentence: each state's duration, pitch shift, gain and source."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import IntEnum
from typing import Any

import torch
from torch import Tensor

from hybridtts.alignment.references import Reference
from hybridtts.errors import HybridTTSError, require, warn
from hybridtts.models.states import StateSequence, whole_frames
from hybridtts.selection import MODEL, Choice
from hybridtts.synthesis.display.html import table
from hybridtts.synthesis.kept.recordings import OutsideRecording
from hybridtts.synthesis.prosody.expression import Contour
from hybridtts.synthesis.settings import Synthesis

# A model has never seen a longer pause, so the middle of this one is prolonged.
_LONGEST_PREDICTED_PAUSE_S = 0.3
_LONGEST_S = 3600
_HEADINGS = ("k", "phone", "state", "frames", "pitch", "gain dB", "source", "unit")


class Source(IntEnum):
    """Where a state's sound comes from: the model, a unit through the vocoder, or its waveform.

    A `RECORDED` unit bends to meet its neighbours. The `KEPT` state of an outside recording does
    not, and the model comes to meet it.
    """

    MODEL = 0
    VOCODED = 1
    RECORDED = 2
    KEPT = 3


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """How the K states of a sentence are to be spoken. It prints as a table.

    Attributes:
        states: what the acoustic model predicted.
        settings: the methods that made the plan, and that will speak it.
        choice: the selector's units. A state whose `source` is the model does not use its unit.
        source: (K,), a `Source` for each state.
        durations: (K,) frames, each of `frame_shift_s`.
        pitch_shift: (K,) semitones.
        gain_db: (K,).

    Example:
        >>> from hybridtts import Voice
        >>> (plan,) = Voice.load().plan("Hello there.")
        >>> higher = plan.edited(plan.states_of(word=1), pitch=3)
        >>> higher.pitch_shift.unique().tolist()
        [0.0, 3.0]
    """

    states: StateSequence
    settings: Synthesis
    choice: Choice
    source: Tensor
    durations: Tensor
    pitch_shift: Tensor
    gain_db: Tensor
    frame_shift_s: float
    _: KW_ONLY
    # The rest is the voice's to fill in, and not public.
    model_key: str
    unit_voiced: Tensor  # (K,) bool; a shift of pitch leaves the other units as they are
    prolonged: Tensor  # (K,) frames of `durations` that only repeat the model's
    rises: tuple[slice, ...] = ()
    contour: Contour | None = None
    own_units: int = 0  # the voice's; those of the `outside` recordings are numbered after them
    outside: tuple[OutsideRecording, ...] = ()

    def __len__(self) -> int:
        return len(self.states)

    @property
    def phones(self) -> tuple[str, ...]:
        """Each state's phone."""
        size = self.states.states_per_phone
        return tuple(phone for phone in self.states.phones for _ in range(size))

    @property
    def units(self) -> Tensor:
        """(K,) the units that give the states their spectrum, or `MODEL`."""
        return self.choice.units.masked_fill(self.source == Source.MODEL, MODEL)

    def states_of(self, *, phone: str | None = None, word: int | None = None) -> Tensor:
        """(K,) bool, the states of this phone in this spoken word, counted from 0; or in any."""
        script, phones = self.states.script, self.states.phones
        words = script.words if script and script.sentence else [-1] * len(phones)
        require(word is None or 0 <= word <= max(words), f"the plan has no word {word}")
        pairs = zip(phones, words, strict=True)
        wanted = torch.tensor([phone in (None, p) and word in (None, w) for p, w in pairs])
        return wanted.repeat_interleave(self.states.states_per_phone)

    def edited(
        self,
        states: Tensor | slice | Sequence[int] | int | None = None,
        *,
        source: Source | None = None,
        durations: Tensor | float | None = None,
        rate: Tensor | float = 1.0,
        pause_s: Tensor | float | None = None,
        pitch: Tensor | float = 0.0,
        gain_db: Tensor | float = 0.0,
        rise: bool = False,
    ) -> "Plan":
        """A copy with some states changed. A unit that changes in length or pitch is vocoded.

        Args:
            states: a mask, slice or list; by default all. A value below is one for all of them,
                or a tensor with one for each.
            durations: in frames. Fractions are rounded so that no error builds up.
            rate: multiplies the speaking rate.
            pause_s: the length of the whole pause that a state is in; NaN leaves it as it is.
            pitch: semitones, added to `pitch_shift`.
            gain_db: added to the plan's.
            rise: the pitch rises from the first of these states to the last, as in a question.
        """
        chosen = self._numbers(states)

        def column(name: str, value: Tensor | float, rest: Tensor | float) -> Tensor:
            values = torch.as_tensor(value, dtype=torch.float64).reshape(-1)
            fits = len(values) in (1, len(chosen))
            require(fits, f"{name} has {len(values)} values for {len(chosen)} states")
            return (torch.zeros(len(self)).double() + rest).index_put_((chosen,), values)

        rates, shifts = column("rate", rate, 1).float(), column("pitch", pitch, 0)
        require(bool((rates > 0).all()), "a plan's rate must be more than 0")
        frames, prolonged = self.durations - self.prolonged, self.prolonged
        if durations is not None:
            frames = column("durations", durations, frames).float()
            require(bool((frames > 0).all()), "a plan's durations must be more than 0")
            prolonged = prolonged.index_fill(0, chosen, 0)
        frames, prolonged = frames / rates, prolonged / rates
        if pause_s is not None:
            seconds = column("pause_s", pause_s, torch.nan).float()
            frames, prolonged = self._with_pauses(seconds, frames, prolonged)
        self._check_length(frames + prolonged)
        prolonged = prolonged.round().long()
        frames = whole_frames(frames) + prolonged

        rises, repitched = self.rises, shifts != 0
        if rise and len(chosen):
            rises += (slice(int(chosen.min()), int(chosen.max()) + 1),)
            repitched[rises[-1]] = True
        sources = self.source.clone()
        if source is not None:
            require(source in list(Source), f"source must be a Source, not {source!r}")
            sources[self._able_to_take(source, chosen, states is None)] = int(source)
        modified = (rates != 1) | (frames != self.durations) | (repitched & self.unit_voiced)
        sources[modified & (sources >= Source.RECORDED)] = Source.VOCODED
        return replace(
            self,
            source=sources,
            durations=frames,
            pitch_shift=self.pitch_shift + shifts,
            gain_db=self.gain_db + column("gain_db", gain_db, 0).float(),
            prolonged=prolonged,
            rises=rises,
        )

    def pinned(
        self,
        states: Tensor | slice | Sequence[int] | int | None,
        recording: Reference,
        its_states: Tensor | slice | Sequence[int] | int | None = None,
    ) -> "Plan":
        """A copy in which some states are `KEPT` from a recording that `Voice.align` has aligned.

        They take its lengths, all its streams and its samples. The rest of the plan takes its
        level, timbre and pitch from them, and generation passes through them as through units.

        Args:
            states: a mask, slice or list; `None` for all.
            its_states: as many of the recording's. By default those of the same numbers.
        """
        require(isinstance(recording, Reference), "give a recording as Voice.align returns it")
        chosen, durations = self._numbers(states), recording.durations
        theirs = _numbers(chosen if its_states is None else its_states, len(durations), "recording")
        require(len(theirs) == len(chosen), f"{len(theirs)} states cannot stand for {len(chosen)}")
        size = self.states.states_per_phone
        require(
            recording.states.states_per_phone == size
            and recording.layout.frame_shift_s == self.frame_shift_s,
            "the recording was aligned by another voice",
        )
        new = OutsideRecording(durations.view(-1, size), recording.features, recording.samples)
        units = self.own_units + sum(item.durations.numel() for item in self.outside) + theirs
        voiced = torch.segment_reduce(new.features.voiced.float(), "max", lengths=durations) > 0

        def put(column: Tensor, values: Tensor | float) -> Tensor:
            return column.index_put((chosen,), torch.as_tensor(values).to(column))

        roles = "units", "pitch_units", "phase_units"
        changes: dict[str, Any] = {
            name: put(own, units)
            for name in roles
            if (own := getattr(self.choice, name)) is not None
        }
        gain = None if self.choice.gain is None else put(self.choice.gain, 0)
        is_chosen = put(torch.zeros(len(self), dtype=torch.bool), True)
        return replace(
            self,
            choice=replace(self.choice, gain=gain, whole_phones=False, **changes),
            source=put(self.source, int(Source.KEPT)),
            durations=put(self.durations, durations[theirs]),
            pitch_shift=put(self.pitch_shift, 0),
            gain_db=put(self.gain_db, 0),
            unit_voiced=put(self.unit_voiced, voiced[theirs]),
            prolonged=put(self.prolonged, 0),
            rises=tuple(span for span in self.rises if not is_chosen[span].any()),
            outside=(*self.outside, new),
        )

    def check(self) -> None:
        """Refuse columns that cannot be spoken, as changing them directly may leave."""
        limits = {
            "source": (Source.MODEL, Source.KEPT),
            "durations": (1, _LONGEST_S / self.frame_shift_s),
            "pitch_shift": (-36, 36),
            "gain_db": (-torch.inf, 120),
        }
        for name, (low, high) in limits.items():
            values = getattr(self, name)
            valid = torch.is_tensor(values) and values.shape == (len(self),)
            require(
                valid and bool(((values >= low) & (values <= high)).all()),
                f"a plan's {name} must be a tensor of {len(self)} values from {low:g} to {high:g}",
            )
        require(self.durations.dtype == torch.long, "a plan's durations must be whole frames")
        self._check_length(self.durations)

    def __repr__(self) -> str:
        row = "{:>5}  {:5}  {:>5}  {:>6}  {:>6}  {:>7}  {:8}  {:>7}"
        return "\n".join(row.format(*cells).rstrip() for cells in (_HEADINGS, *self._rows()))

    def _repr_html_(self) -> str:
        return table(_HEADINGS, self._rows())

    def _rows(self) -> Iterator[tuple[str, ...]]:
        size, rising = self.states.states_per_phone, torch.zeros(len(self), dtype=torch.bool)
        for span in self.rises:
            rising[span] = True
        units = self.choice.units
        if self.choice.pitch_units is not None:
            units = units.where(units != MODEL, self.choice.pitch_units)
        for k, phone in enumerate(self.phones):
            source, frames = Source(int(self.source[k])), int(self.durations[k])
            pitch = f"{self.pitch_shift[k]:+.1f}{'↗' if rising[k] else ' '}"
            sound = f"{self.gain_db[k]:+.1f}", source.name.lower(), int(units[k]) if source else ""
            yield tuple(map(str, (k, phone, k % size, frames, pitch, *sound)))

    def _numbers(self, states: Tensor | slice | Sequence[int] | int | None) -> Tensor:
        return _numbers(states, len(self), "plan")

    def _able_to_take(self, source: Source, chosen: Tensor, is_all: bool) -> Tensor:
        """Those of the states that have the kind of unit that `source` needs."""
        is_outside = self.choice.units >= self.own_units
        able, lacking = {
            Source.MODEL: (torch.ones_like(is_outside), ""),
            Source.VOCODED: (self.choice.has_unit, "no unit"),
            Source.RECORDED: (self.choice.has_unit & ~is_outside, "none of the voice's units"),
            Source.KEPT: (is_outside, "no pinned recording"),
        }[source]
        if unable := chosen[~able[chosen]].tolist():
            fault = f"states {unable[:5]} have {lacking}, so they cannot be {Source(source).name}"
            require(source == Source.VOCODED or len(unable) < len(chosen), fault)
            if not is_all or len(unable) == len(chosen):
                warn(f"{fault}, and stay as they are")
        return chosen[able[chosen]]

    def _check_length(self, frames: Tensor) -> None:
        seconds = float(frames.sum()) * self.frame_shift_s
        require(seconds <= _LONGEST_S, f"a plan may last {_LONGEST_S} s, not {seconds:.0f}")

    def _with_pauses(
        self, seconds: Tensor, frames: Tensor, prolonged: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The frames that the model is to predict, and those added to each pause's middle state."""
        size, timed = self.states.states_per_phone, ~seconds.isnan()
        valid = not (timed & (self.states.speech | (seconds < 0))).any()
        require(valid, "pause_s must be 0 or more, and is for the states of pauses")
        by_phone = frames.view(-1, size)
        share = (by_phone / by_phone.sum(1, keepdim=True)).ravel()
        predicted = seconds.clamp(max=_LONGEST_PREDICTED_PAUSE_S) / self.frame_shift_s
        rest = (seconds - _LONGEST_PREDICTED_PAUSE_S).clamp(min=0) / self.frame_shift_s
        middle = torch.arange(len(self)) % size == size // 2
        return (
            torch.where(timed, (predicted - size).clamp(min=0) * share + 1, frames),
            torch.where(timed, rest * middle, prolonged),
        )


def _numbers(states: Tensor | slice | Sequence[int] | int | None, count: int, owner: str) -> Tensor:
    try:
        return torch.arange(count)[slice(None) if states is None else states].reshape(-1)
    except (IndexError, TypeError) as error:
        raise HybridTTSError(f"the {owner} has {count} states: {error}") from error
