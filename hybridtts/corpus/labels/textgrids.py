"""Reading Praat's TextGrid, whose long and short forms are the same series of values.

praatio's reader is not used: it drops minus signs, refuses exponents, and takes a truncated file
for a whole one.
"""

import re

from hybridtts.errors import HybridTTSError, require

Interval = tuple[float, float, str]

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
# Comments, indices in brackets and the long form's words are matched only to be passed over.
_VALUE = re.compile(rf'"((?>(?:[^"]++|"")*))"|({_NUMBER})(?!\S)|![^\n]*|\[\d*\]|[^\s"=]+')
_PHONE_TIER = re.compile("phon|segment|^mau$", re.IGNORECASE)
_WORD_TIER = re.compile("word|^ort", re.IGNORECASE)
_TEXT_TIER = re.compile("word|^ort|sentence|utterance|phrase|syll", re.IGNORECASE)


def read_tier(text: str, wanted: str | None) -> list[Interval]:
    """The interval tier of this name; by default the one that holds the phones."""
    tiers = _interval_tiers(_Values(text))
    if wanted is None:
        chosen = [tier for tier in tiers if _PHONE_TIER.search(tier[0])]
        chosen = chosen or [tier for tier in tiers if not _TEXT_TIER.search(tier[0])]
    else:
        chosen = [tier for tier in tiers if tier[0] == wanted]
    names = ", ".join(repr(name[:40]) for name, _ in tiers[:20]) or "none"
    problem = "which tier holds the phones" if wanted is None else f"which tier is {wanted!r}"
    require(len(chosen) == 1, f"cannot tell {problem}; it has {names}. Name one with corpus.tier")
    return chosen[0][1]


def word_tier(text: str) -> list[Interval]:
    """The first interval tier that is named for words, if there is one."""
    tiers = _interval_tiers(_Values(text))
    return next((intervals for name, intervals in tiers if _WORD_TIER.search(name)), [])


class _Values:
    """A file's quoted texts and free-standing numbers, in order."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._matches = (match for match in _VALUE.finditer(text) if match.lastindex)

    def text(self) -> str:
        return self._next(1, "a quoted text").replace('""', '"').strip()

    def number(self) -> float:
        return float(self._next(2, "a number").replace(",", "."))

    def count(self) -> range:
        count = self.number()
        require(count.is_integer(), f"is not a readable TextGrid: {count} is not a count")
        return range(int(count))

    def exhausted(self) -> bool:
        return next(self._matches, None) is None

    def _next(self, group: int, expected: str) -> str:
        match = next(self._matches, None)
        if match is None:
            raise HybridTTSError("is a truncated TextGrid: it has fewer entries than it declares")
        if match.lastindex != group:
            line = self._text.count("\n", 0, match.start()) + 1
            raise HybridTTSError(f"is not a readable TextGrid: line {line}: expected {expected}")
        return match[group]


def _interval_tiers(values: _Values) -> list[tuple[str, list[Interval]]]:
    _, kind = values.text(), values.text()
    require(kind == "TextGrid", f"is a Praat {kind[:40]}, not a TextGrid")
    values.number(), values.number()
    tiers = []
    for _ in values.count():
        kind, name, *_ = values.text(), values.text(), values.number(), values.number()
        if kind == "IntervalTier":
            intervals = [(values.number(), values.number(), values.text()) for _ in values.count()]
            tiers.append((name, intervals))
        else:
            for _ in values.count():
                values.number(), values.text()
    require(values.exhausted(), "is not a readable TextGrid: it has more entries than it declares")
    return tiers
