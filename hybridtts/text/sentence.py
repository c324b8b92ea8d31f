"""What the front end makes of a sentence."""

from dataclasses import dataclass, field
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
        tone: From 1, as the language counts them; 0 in a language without tones.
    """

    phones: tuple[str, ...]
    nucleus: int | None
    stress: int = 0
    tone: int = 0


@dataclass(frozen=True)
class Style:
    """How SSML asks for a word to be said, against the voice's own way.

    Attributes:
        rate: multiplies the speaking rate.
        semitones: shift the pitch, and `db` the level.
        base_hz: takes the place of the speaker's usual pitch, and `hz` is added to that.
    """

    rate: float = 1.0
    semitones: float = 0.0
    db: float = 0.0
    base_hz: float | None = None
    hz: float = 0.0


@dataclass(frozen=True)
class Word:
    """One spoken word.

    Attributes:
        morphemes: Pieces that spell `text`, root first. A clitic has no root.
        suffixes: The morphemes after the root, in lower case and without an apostrophe.
        suffix_starts: For each of them, the index of its first phone in `phones`.
        span: The characters of its sentence's text that it was read from.
        rising: For the last word of a question, whether that is a yes-or-no question. `None`
            elsewhere, and in a language whose question words are not listed.
    """

    text: str
    syllables: tuple[Syllable, ...]
    break_after: Break
    morphemes: tuple[str, ...]
    suffixes: tuple[str, ...] = ()
    suffix_starts: tuple[int, ...] = ()
    span: tuple[int, int] = field(default=(0, 0), compare=False)
    rising: bool | None = None
    style: Style = Style()

    @property
    def phones(self) -> tuple[str, ...]:
        """The word's phones in IPA, without stress marks."""
        return tuple(phone for syllable in self.syllables for phone in syllable.phones)

    @property
    def accented(self) -> bool:
        """Whether it keeps a primary stress in this sentence, as content words do."""
        return any(syllable.stress == 2 for syllable in self.syllables)


@dataclass(frozen=True)
class Sentence:
    """The text as given, less any SSML tags, and its spoken words.

    Attributes:
        start: Where it begins, if it is a part of a longer text.
        pauses: The seconds of each SSML break, by the number of words before it.
        marks: The name of each SSML mark, by the number of words before it.
    """

    text: str
    words: tuple[Word, ...]
    start: int = 0
    pauses: tuple[tuple[int, float], ...] = ()
    marks: tuple[tuple[int, str], ...] = ()
