"""Where an utterance's syllables and words lie among its phones."""

from dataclasses import dataclass
from itertools import groupby

from hybridtts.text import Script


@dataclass(frozen=True)
class Structure:
    """The number of phones in each syllable and in each word, a pause being one of either.

    Attributes:
        stress: of each phone's syllable, 0 to 2.
    """

    syllables: tuple[int, ...]
    words: tuple[int, ...]
    stress: tuple[int, ...]

    @classmethod
    def of(cls, script: Script) -> "Structure | None":
        """`None` for a script from a label file, which names no words."""
        if script.sentence is None:
            return None
        syllables, words, stress = [], [], []
        for word, phones in groupby(script.words):
            words.append(len(list(phones)))
            of_word = script.sentence.words[word].syllables
            sizes = [(words[-1], 0)] if word < 0 else [(len(s.phones), s.stress) for s in of_word]
            for size, level in sizes:
                syllables.append(size)
                stress += [level] * size
        return cls(tuple(syllables), tuple(words), tuple(stress))
