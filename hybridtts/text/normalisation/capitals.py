"""Telling shouted words from initials. espeak-ng spells IT and US wherever they are in capitals."""

from collections.abc import Sequence

from hybridtts.text.normalisation.casing import fold_case
from hybridtts.text.pronunciation.phones import is_nucleus
from hybridtts.text.pronunciation.pronouncing import pronounce_word

_BEFORE_INITIALS = ("the", "a", "an", "our", "their", "my", "your", "its")


def without_shouting(words: Sequence[str], language: str, all_shouted: bool) -> list[str]:
    """A clause's words, with the shouted ones in lower case."""

    def is_shouted(n: int) -> bool:
        if words[n] not in ("IT", "US"):
            return all_shouted
        if n and words[n - 1].lower() in _BEFORE_INITIALS:
            return False
        if words[n] == "US" and n == 0:
            return False
        beside = words[max(0, n - 1) : n + 2 * (words[n] == "IT")]
        return all_shouted or any(_is_a_word_in_capitals(word, language) for word in beside)

    return [fold_case(word, language) if is_shouted(n) else word for n, word in enumerate(words)]


def _is_a_word_in_capitals(word: str, language: str) -> bool:
    """Initials have a syllable for each letter."""
    if not word.isupper():
        return False
    return sum(is_nucleus(sound.phone) for sound in pronounce_word(word, language)) < len(word)
