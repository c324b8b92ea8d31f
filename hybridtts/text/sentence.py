"""What the front end makes of a sentence."""

from dataclasses import dataclass
from enum import IntEnum


class Break(IntEnum):
    """What punctuation follows a word. Voices store these numbers: never change one."""

    NONE = 0
    COMMA = 1
    CLAUSE = 2
    STATEMENT = 3
    EXCLAMATION = 4
    QUESTION = 5


@dataclass(frozen=True)
class Syllable:
    """Phones around one vowel.

    Attributes:
        nucleus: The vowel's index in `phones`; None in a word without one, such as Russian "в".
        stress: 0 none, 1 secondary, 2 primary.
        tone: espeak's tone number; 0 in a language without tones.
    """

    phones: tuple[str, ...]
    nucleus: int | None
    stress: int = 0
    tone: int = 0


@dataclass(frozen=True)
class Word:
    """One spoken word.

    Attributes:
        morphemes: Pieces that spell `text`, root first. A clitic has no root.
        suffixes: The morphemes after the root, in lower case and without an apostrophe.
        suffix_starts: For each of them, the index of its first phone in `phones`.
    """

    text: str
    syllables: tuple[Syllable, ...]
    break_after: Break
    morphemes: tuple[str, ...]
    suffixes: tuple[str, ...] = ()
    suffix_starts: tuple[int, ...] = ()

    @property
    def phones(self) -> tuple[str, ...]:
        """IPA, without stress marks."""
        return tuple(phone for syllable in self.syllables for phone in syllable.phones)

    @property
    def accented(self) -> bool:
        """Whether it keeps a primary stress in this sentence, as content words do."""
        return any(syllable.stress == 2 for syllable in self.syllables)


@dataclass(frozen=True)
class Sentence:
    """The text as given, and its spoken words."""

    text: str
    words: tuple[Word, ...]
