"""Finding the text's words in espeak's reading of a sentence, which merges and splits them."""

from collections.abc import Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from itertools import islice

from hybridtts.text.pronunciation.phones import is_nucleus
from hybridtts.text.pronunciation.transcription import Sound, Sounds

_BOUNDARY = Sound("|")
# Beyond this many sounds the two readings have nothing in common, and matching is quadratic.
_LONGEST_MISMATCH = 300


def share_out(connected: list[Sounds], isolated: Sequence[Sequence[Sounds]]) -> list[Sounds]:
    """The connected reading, cut into the words that were read in isolation.

    espeak may read a word as several. Where the two readings cannot be matched, a word is said as
    it is alone, so that none is ever lost.
    """
    parts = [part for word in isolated for part in word]
    old, new = ([tuple(s.phone for s in word) for word in each] for each in (parts, connected))
    matcher = SequenceMatcher(None, old, new, autojunk=False)
    for kind, first, last, start, end in matcher.get_opcodes():
        if kind == "equal":
            parts[first:last] = connected[start:end]
        elif kind == "replace":
            parts[first:last] = _recut(tuple(connected[start:end]), tuple(parts[first:last]))
    waiting = iter(parts)
    return [
        tuple(sound for part in islice(waiting, len(word)) for sound in part) for word in isolated
    ]


def edit_costs(expected: Sequence[Sound], heard: Sequence[Sound]) -> list[list[float]]:
    """At [i][j], the cost of turning the first i sounds expected into the first j heard."""
    cost = [[float(i + j) for j in range(len(heard) + 1)] for i in range(len(expected) + 1)]
    for i, wanted in enumerate(expected, 1):
        for j, sound in enumerate(heard, 1):
            swap = cost[i - 1][j - 1] + _difference(wanted.phone, sound.phone)
            cost[i][j] = min(swap, cost[i - 1][j] + 1, cost[i][j - 1] + 1)
    return cost


@lru_cache(maxsize=10_000)
def _recut(connected: tuple[Sounds, ...], isolated: tuple[Sounds, ...]) -> tuple[Sounds, ...]:
    """Carry the word boundaries across along the cheapest edit path."""
    heard, expected = (
        [sound for word in words for sound in (_BOUNDARY, *word)][1:]
        for words in (connected, isolated)
    )
    if max(len(heard), len(expected)) > _LONGEST_MISMATCH:
        return isolated
    cost = edit_costs(expected, heard)
    cut: list[list[Sound]] = [[]]
    i, j = len(expected), len(heard)
    while i or j:
        # On a tie a boundary is crossed first, so a linking sound stays with the word before.
        is_deleted = i and (not j or cost[i][j] == cost[i - 1][j] + 1)
        if is_deleted or (i and cost[i][j] != cost[i][j - 1] + 1):
            i -= 1
            if expected[i] == _BOUNDARY:
                cut.append([])
        if not is_deleted:
            j -= 1
            if heard[j] != _BOUNDARY:
                cut[-1].append(heard[j])
    return tuple(tuple(word[::-1]) for word in cut[::-1]) if all(cut) else isolated


@lru_cache(maxsize=10_000)
def _difference(one: str, other: str) -> float:
    if one == other:
        return 0
    if _BOUNDARY.phone in (one, other):
        return 9
    return 0.75 if is_nucleus(one) == is_nucleus(other) else 1.75
