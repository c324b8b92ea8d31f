"""The natural spans of some speech, and each one's next candidate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import torch
from torch import Tensor

from hybridtts.errors import require
from hybridtts.models import StateSequence
from hybridtts.selection import Choice, Lattice, Search, UnitSource, unit_path
from hybridtts.voice import Plan, Segment, Speech, Voice

_RULED_OUT = 1e4


@dataclass(frozen=True)
class Span:
    """Neighbouring natural `states` of a `sentence`, and their seconds of the whole speech."""

    sentence: int
    states: range
    start: float
    end: float
    phones: str


@dataclass(frozen=True)
class Spoken:
    """Each sentence's prediction, plan and speech, and the (K, n) units that it has been given."""

    voice: Voice
    predicted: list[StateSequence]
    plans: list[Plan]
    speeches: list[Speech]
    tried: list[Tensor]

    @classmethod
    def of(cls, voice: Voice, predicted: list[StateSequence], plans: list[Plan]) -> "Spoken":
        tried = [plan.choice.units[:, None] for plan in plans]
        return cls(voice, predicted, plans, voice.speak(plans), tried)

    @property
    def spans(self) -> list[Span]:
        found, before_s = [], 0.0
        for number, speech in enumerate(self.speeches):
            shift = speech.layout.frame_shift_s
            for states in _natural_runs(speech.segments):
                own = speech.segments[states.start : states.stop]
                start, end = before_s + shift * own[0].start, before_s + shift * own[-1].end
                phones = " ".join(phone for phone, _ in groupby(item.phone for item in own))
                found.append(Span(number, states, start, end, phones))
            before_s += speech.seconds
        return found

    def swapped(self, span: Span) -> "Spoken":
        """With the best units for that span that it has not had yet. All others stay."""
        number = span.sentence
        plan, tried = self.plans[number], self.tried[number]
        own = plan.settings.selection
        selector = _NextCandidate(
            plan.choice, span.states, tried, own if isinstance(own, Search) else None
        )
        (new,) = self.voice.plan(
            [self.predicted[number]], replace(plan.settings, selection=selector)
        )
        new = replace(new, settings=plan.settings)
        changed = replace(self, plans=self.plans[:], speeches=self.speeches[:], tried=self.tried[:])
        changed.plans[number], (changed.speeches[number],) = new, self.voice.speak([new])
        changed.tried[number] = torch.cat([tried, new.choice.units[:, None]], 1)
        return changed


def _natural_runs(segments: Sequence[Segment]) -> list[range]:
    """A run ends where the model takes over, or where a phone comes from another recording."""
    runs: list[range] = []
    for n, segment in enumerate(segments):
        if segment.natural:
            goes_on = runs and runs[-1].stop == n and (segment.state > 0 or segment.continues)
            runs.append(range(runs.pop().start if goes_on else n, n + 1))
    return runs


@dataclass(frozen=True)
class _NextCandidate:
    choice: Choice
    states: range
    tried: Tensor
    search: Search | None

    def select(self, utterances: Sequence[StateSequence], source: UnitSource) -> list[Choice]:
        return source.search(utterances, self._choose, self.search)

    def _choose(self, _: StateSequence, lattice: Lattice) -> Choice:
        own, joins = (
            slice(self.states.start, self.states.stop),
            slice(self.states.start, self.states.stop - 1),
        )
        offered = lattice.units[own]
        is_tried = (offered[..., None] == self.tried[own, None]).any(2)
        require(
            not is_tried.all(),
            "that span has had every candidate; speak the text again to start over",
        )
        added = None if lattice.own_joins is None else lattice.own_joins[joins]
        part = Lattice(
            offered,
            lattice.target[own] + _RULED_OUT * is_tried,
            lattice.distance[joins],
            own_joins=added,
        )
        units = self.choice.units.clone()
        units[own] = unit_path(part, join_weight=1.0)
        return replace(self.choice, units=units)
