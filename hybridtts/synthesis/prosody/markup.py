"""What a text asks of its delivery beyond its words: a question's rise, and SSML's prosody."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from hybridtts.models.states import StateSequence
from hybridtts.synthesis.plan import Plan
from hybridtts.text import Break, Script, Sentence, Style

_MOST_SEMITONES = 12


@dataclass(frozen=True)
class Markup:
    """For each of K states, the arguments of `Plan.edited`. Plain text changes nothing.

    Attributes:
        pause_s: NaN except in a pause whose length is given.
        rises: spans of states, from a question's last accent to its end.
    """

    rate: Tensor
    pitch: Tensor
    gain_db: Tensor
    pause_s: Tensor
    rises: tuple[slice, ...] = ()

    @classmethod
    def of(cls, states: StateSequence, usual_hz: float) -> "Markup":
        """From the states' script, for a speaker whose pitch is `usual_hz`."""
        script, size = states.script, states.states_per_phone
        rows, rises = [(1.0, 0.0, 0.0, math.nan)] * len(states.phones), []
        if script is not None and script.sentence is not None:
            rows = _by_phone(script, script.sentence, usual_hz)
            rises = [slice(size * a, size * b) for a, b in _rises(script, script.sentence)]
        rate, pitch, gain_db, pause_s = torch.tensor(rows).repeat_interleave(size, 0).T
        return cls(rate, pitch, gain_db, pause_s, tuple(rises))

    @property
    def modifies_units(self) -> Tensor:
        """(K,) bool, the states whose pace or pitch changes."""
        return (self.rate != 1) | (self.pitch != 0)

    def applied(self, plan: Plan) -> Plan:
        if self.modifies_units.any() or self.gain_db.any() or not self.pause_s.isnan().all():
            plan = plan.edited(
                rate=self.rate, pitch=self.pitch, gain_db=self.gain_db, pause_s=self.pause_s
            )
        for span in self.rises:
            plan = plan.edited(span, rise=True)
        return plan


def _by_phone(
    script: Script, sentence: Sentence, usual_hz: float
) -> list[tuple[float, float, float, float]]:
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
        rows.append((style.rate, semitones, style.db, pause_s))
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
