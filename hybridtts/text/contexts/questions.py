"""Yes-or-no questions about a phone's context, derived from a corpus."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple, Protocol

import numpy as np

from hybridtts.errors import HybridTTSError, require
from hybridtts.text.contexts.hed import THRESHOLDS, HedQuestions
from hybridtts.text.contexts.phone_contexts import (
    ABSENT,
    NEIGHBOURS,
    RISING,
    numeric_contexts,
    phone_contexts,
)
from hybridtts.text.pronunciation.phones import features
from hybridtts.text.script import Script
from hybridtts.text.sentence import Break, Sentence, Syllable, Word

_FORMAT = 1
_OF_NEIGHBOURS = re.compile(r"[LCR][:-](?!Syl|Word|Phrase)|(previous_|next_)?phone_stress")
_SLOTS = (*NEIGHBOURS, "vowel")
_CROSSED_FEATURES = (
    (("stop", "fricative", "obstruent", "consonant"), ("voiced", "voiceless", "labial", "coronal")),
    (("close", "mid", "open", "rounded"), ("front", "central", "back")),
    (("vowel",), ("long", "rounded", "rhotic")),
    (("consonant",), ("sonorant", "continuant")),
)
# Enough to tell questions apart; more would only cost memory on a long corpus.
_MOST_SCRIPTS_COMPARED = 2000
# With fewer yes-or-no questions than this, their rise is added by rule.
_QUESTIONS_TO_LEARN_FROM = 30


class Questions(Protocol):
    """What a decision tree may ask."""

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each question, in the order of the answers' columns."""

    def answer(self, script: Script) -> np.ndarray:
        """(phones, questions) bool: each question's answer for each phone of the script."""

    def to_json(self) -> dict[str, Any]:
        """These questions as JSON data, which `questions_from_json` restores."""


class _PhoneSet(NamedTuple):
    """Is the phone in `slot` one of `members`? An unseen phone is, if it has all of `features`."""

    slot: str
    features: Sequence[str]
    members: Sequence[str]


class _Range(NamedTuple):
    """Does the numeric context lie between `low` and `high`, both included?"""

    context: str
    low: int
    high: int


class FeatureQuestions:
    """Phone identities, IPA classes and thresholds, for any language."""

    def __init__(
        self, phones: Sequence[str], sets: Sequence[_PhoneSet], ranges: Sequence[_Range]
    ) -> None:
        self._phones, self._sets, self._ranges = list(phones), list(sets), list(ranges)
        self.names = tuple(
            [f"{s.slot}:{'&'.join(s.features) or '=' + s.members[0]}" for s in sets]
            + [f"{r.context}{'==' if r.low == r.high else '<='}{r.high}" for r in ranges]
        )
        self._membership = {p: np.array([p in s.members for s in sets], bool) for p in phones}
        self._slot = np.array([_SLOTS.index(s.slot) for s in sets], int)
        self._contexts = sorted({r.context for r in ranges})
        self._column = np.array([self._contexts.index(r.context) for r in ranges], int)
        self._low, self._high = np.array([r[1:] for r in ranges], int).reshape(-1, 2).T

    @classmethod
    def for_scripts(cls, scripts: Iterable[Script]) -> "FeatureQuestions":
        """Every question that splits these scripts' phones in a way of its own."""
        scripts = list(scripts)
        require(bool(scripts), "questions need at least one utterance")
        phones = sorted({phone for script in scripts for phone in script.phones})
        sample = _covering_sample(scripts)
        sets, ranges = list(_phone_sets(phones)), list(_ranges(sample))
        candidates = cls(phones, sets, ranges)
        answers = np.concatenate([candidates.answer(script) for script in sample])
        # A question and its negation split alike, so all are made to start with "no".
        patterns = np.packbits(answers ^ answers[0], axis=0).T
        first = {row.tobytes(): i for i, row in reversed(list(enumerate(patterns))) if row.any()}
        kept = set(first.values())
        words = (word for script in scripts if script.sentence for word in script.sentence.words)
        if sum(bool(word.rising) for word in words) >= _QUESTIONS_TO_LEARN_FROM:
            kept.add(len(sets) + len(ranges))
            ranges.append(_Range(RISING, 1, 1))
        ranges = [question for i, question in enumerate(ranges, len(sets)) if i in kept]
        return cls(phones, [question for i, question in enumerate(sets) if i in kept], ranges)

    def joined(self, other: "FeatureQuestions") -> "FeatureQuestions":
        """These questions and then the other's new ones, over the phones of both."""
        phones, known = sorted({*self._phones, *other._phones}), set(self.names)
        asked = zip(other.names, (*other._sets, *other._ranges), strict=True)
        new = [question for name, question in asked if name not in known]
        sets = [
            _class(question.slot, question.features, phones) if question.features else question
            for question in (*self._sets, *new)
            if isinstance(question, _PhoneSet)
        ]
        ranges = [question for question in (*self._ranges, *new) if isinstance(question, _Range)]
        return FeatureQuestions(phones, sets, ranges)

    def answer(self, script: Script) -> np.ndarray:
        """(phones, questions) bool: each question's answer for each phone of the script."""
        index = {phone: i for i, phone in enumerate(dict.fromkeys(("", *script.phones)))}
        membership = np.array([self._member_of(phone) for phone in index])
        named = phone_contexts(script)
        slots = np.array([[index[phone] for phone in named[slot]] for slot in _SLOTS])
        in_set = membership[slots[self._slot].T, np.arange(len(self._sets))]

        numbers, absent = numeric_contexts(script), np.full(len(script.phones), ABSENT)
        table = np.array([*(numbers.get(name, absent) for name in self._contexts), absent])
        values = table[self._column].T
        return np.concatenate([in_set, (self._low <= values) & (values <= self._high)], axis=1)

    def to_json(self) -> dict[str, Any]:
        """These questions as JSON data, with each class's members: a new IPA chart changes none."""
        return {
            "kind": "features",
            "format": _FORMAT,
            "phones": list(self._phones),
            "sets": [[s.slot, list(s.features), list(s.members)] for s in self._sets],
            "ranges": [list(question) for question in self._ranges],
        }

    def _member_of(self, phone: str) -> np.ndarray:
        if phone not in self._membership:
            has = features(phone)
            row = [bool(s.features) and has.issuperset(s.features) for s in self._sets]
            self._membership[phone] = np.array(row, bool)
        return self._membership[phone]


def has_learnt_rises(questions: Questions) -> bool:
    """Whether the corpus had enough yes-or-no questions for the models to tell them apart."""
    return f"{RISING}==1" in questions.names


def questions_from_json(stored: Mapping[str, Any]) -> Questions:
    """Restore either kind of question set from its `to_json`."""
    try:
        kind, version = stored["kind"], stored["format"]
        if (kind, version) == ("hed", _FORMAT):
            return HedQuestions(stored["questions"])
        require((kind, version) == ("features", _FORMAT), f"unknown kind {kind!r} {version!r}")
        ranges = [_Range(*question) for question in stored["ranges"]]
        unknown = {question.context for question in ranges} - _context_names()
        require(not unknown, f"unknown contexts {sorted(unknown)}")
        return FeatureQuestions(stored["phones"], [_PhoneSet(*s) for s in stored["sets"]], ranges)
    except (LookupError, TypeError, ValueError, OverflowError) as error:
        raise HybridTTSError(f"the stored questions are damaged or too new: {error}") from error


def _context_names() -> set[str]:
    word = Word("a", (Syllable(("a",), 0),), Break.NONE, ("a",))
    return set(numeric_contexts(Script.from_sentence(Sentence("a", (word,)))))


def _covering_sample(scripts: list[Script]) -> list[Script]:
    """Evenly spaced scripts, and the first that holds each phone."""
    first_with = {phone: i for i in reversed(range(len(scripts))) for phone in scripts[i].phones}
    spaced = range(0, len(scripts), 1 + len(scripts) // _MOST_SCRIPTS_COMPARED)
    return [scripts[i] for i in sorted({*spaced, *first_with.values()})]


def _class(slot: str, required: Sequence[str], phones: list[str]) -> _PhoneSet:
    return _PhoneSet(slot, required, [p for p in phones if features(p).issuperset(required)])


def _phone_sets(phones: list[str]) -> Iterator[_PhoneSet]:
    """The questions about phones. Classes come first, so of two equal ones the general is kept."""
    classes: list[tuple[str, ...]] = sorted({(name,) for p in phones for name in features(p)})
    classes += [pair for crossed in _CROSSED_FEATURES for pair in product(*crossed)]
    for slot in _SLOTS:
        yield from (_class(slot, required, phones) for required in classes)
        yield from (_PhoneSet(slot, (), [phone]) for phone in phones)


def _ranges(scripts: list[Script]) -> Iterator[_Range]:
    largest: dict[str, int] = {}
    for script in scripts:
        for name, column in numeric_contexts(script).items():
            largest[name] = max(largest.get(name, ABSENT), int(column.max()))
    largest.pop(RISING, None)
    for name, top in largest.items():
        is_category = name.endswith(("_break", "_end", "_part", "tone"))
        yield from (_Range(name, v, v) for v in range(ABSENT, top + 1 if is_category else 3))
        yield from (_Range(name, 0, limit) for limit in THRESHOLDS if 0 < limit < top)


def asks_of_neighbours(name: str) -> bool:
    """Whether a question is about a phone, its stress, or one beside it; named here or by HTS."""
    return bool(_OF_NEIGHBOURS.match(name))
