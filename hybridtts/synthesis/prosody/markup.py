"""What a text asks of its delivery beyond its words: a question's rise, and SSML's prosody."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import torch

from hybridtts.models.states import StateSequence
from hybridtts.synthesis.plan import Plan
from hybridtts.text import PAUSE, Break, Script, Sentence, Style

_MOST_SEMITONES = 12


class _Delivery(NamedTuple):
    """One phone's arguments of `Plan.edited`. `pause_s` is NaN unless its length is given."""

    rate: float
    pitch: float
    gain_db: float
    pause_s: float

    @property
    def modifies_units(self) -> bool:
        return self.rate != 1 or self.pitch != 0


@dataclass(frozen=True)
class SentenceDelivery:
    """How each phone of a sentence is to be delivered.

    Attributes:
        by_phone: empty for plain text, which changes nothing.
        rises: spans of states, from a question's last accent to its end.
        modifies_every_unit: the pace or the pitch changes everywhere outside pauses.
    """

    by_phone: tuple[_Delivery, ...] = ()
    rises: tuple[slice, ...] = ()
    modifies_every_unit: bool = False

    @classmethod
    def of(cls, states: StateSequence, usual_hz: float) -> "SentenceDelivery":
        """From the states' script, for a speaker whose pitch is `usual_hz`."""
        script, size = states.script, states.states_per_phone
        if script is None or (sentence := script.sentence) is None:
            return cls()
        rises = tuple(slice(size * a, size * b) for a, b in _rises(script, sentence))
        if not sentence.pauses and all(word.style == Style() for word in sentence.words):
            return cls(rises=rises)
        rows = _by_phone(script, sentence, usual_hz)
        spoken = (row for row, phone in zip(rows, states.phones, strict=True) if phone != PAUSE)
        return cls(tuple(rows), rises, all(row.modifies_units for row in spoken))

    def timed_pauses(self, plan: Plan) -> list[int]:
        """The states of the pauses whose length is given."""
        size = plan.states.states_per_phone
        timed = (n for n, row in enumerate(self.by_phone) if not math.isnan(row.pause_s))
        return [n * size + state for n in timed for state in range(size)]

    def applied(self, plan: Plan) -> Plan:
        changes = (row.modifies_units or row.gain_db for row in self.by_phone)
        if any(changes) or self.timed_pauses(plan):
            by_phone, size = torch.tensor(self.by_phone), plan.states.states_per_phone
            rate, pitch, gain_db, pause_s = by_phone.repeat_interleave(size, 0).float().T
            plan = plan.edited(rate=rate, pitch=pitch, gain_db=gain_db, pause_s=pause_s)
        for span in self.rises:
            plan = plan.edited(span, rise=True)
        return plan


def _by_phone(script: Script, sentence: Sentence, usual_hz: float) -> list[_Delivery]:
    rows, spoken, pauses, plain = [], 0, dict(sentence.pauses), Style()
    for word in script.words:
        spoken = max(spoken, word + 1)
        style = sentence.words[max(0, spoken - 1)].style
        if word < 0:  # a pause keeps the style only between two words that share it
            shared = 0 < spoken < len(sentence.words) and sentence.words[spoken].style == style
            style = style if shared else plain
        hz = max((style.base_hz or usual_hz) + style.hz, usual_hz / 2)
        semitones = style.semitones + 12 * math.log2(hz / usual_hz)
        semitones = min(max(semitones, -_MOST_SEMITONES), _MOST_SEMITONES)
        pause_s = pauses.get(spoken, math.nan) if word < 0 else math.nan
        rows.append(_Delivery(style.rate, semitones, style.db, pause_s))
    return rows


def _rises(script: Script, sentence: Sentence) -> list[tuple[int, int]]:
    """The phones of each question that is spoken as a statement, from its last stressed vowel."""
    spans, words = [], sentence.words
    for index, word in enumerate(words):
        if word.rising and word.break_after != Break.QUESTION:
            # "Is it far from here?" rises over its last accent, which may be a word or two back.
            near = range(index, max(index - 3, -1), -1)
            accent = next((n for n in near if words[n].accented), index)
            syllables = words[accent].syllables
            stressed = max(range(len(syllables)), key=lambda n: (syllables[n].stress, n))
            onset = sum(len(syllable.phones) for syllable in syllables[:stressed])
            first = script.words.index(accent) + onset + (syllables[stressed].nucleus or 0)
            spans.append((first, script.words.index(index) + len(word.phones)))
    return spans
