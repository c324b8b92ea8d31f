"""The suffixes of an utterance, with the contexts of Demiroğlu and Güner's Table 1."""

from dataclasses import dataclass
from itertools import pairwise

from hybridtts.text.script import Script
from hybridtts.text.sentence import Word


@dataclass(frozen=True)
class Suffix:
    """One suffix as it is spoken. A clitic counts as part of the word before it (§7.3).

    Attributes:
        text: Its letters, in lower case and without an apostrophe.
        first: The index of its first phone in `Script.phones`.
        count: Its phones, at least one.
        stress: The strongest on its vowels, 0 to 2; without a vowel, that of its syllable.
        word_final: Whether it ends its word.
        phrase_final: Whether a pause follows its word.
    """

    text: str
    first: int
    count: int
    stress: int
    word_final: bool
    phrase_final: bool


def find_suffixes(script: Script) -> tuple[Suffix, ...]:
    """Every suffix that has a phone, in order; none in a script made from labels."""
    if script.sentence is None:
        return ()
    words, owners = script.sentence.words, script.words
    firsts = {word: index for index, word in reversed(list(enumerate(owners)))}
    pause_after = {
        word for index, word in enumerate(owners[:-1])
        if owners[index + 1] < 0 and not script.optional[index + 1]
    }  # fmt: skip
    found: list[Suffix] = []
    leaned_on = phrase_final = False
    for number, word in reversed(list(enumerate(words))):
        leaned_on = leaned_on and number not in pause_after
        phrase_final = phrase_final if leaned_on else number in pause_after
        size = len(word.phones)
        spans = zip(word.suffixes, pairwise([*word.suffix_starts, size]), strict=True)
        for text, (start, end) in reversed(list(spans)):
            if start < end:
                stress, final = _stress(word, start, end), end == size and not leaned_on
                found.append(
                    Suffix(text, firsts[number] + start, end - start, stress, final, phrase_final)
                )
        leaned_on = len(word.suffixes) == len(word.morphemes)
    return tuple(reversed(found))


def _stress(word: Word, start: int, end: int) -> int:
    phones = [(s.stress, i == s.nucleus) for s in word.syllables for i in range(len(s.phones))]
    return max((stress for stress, vowel in phones[start:end] if vowel), default=phones[start][0])
