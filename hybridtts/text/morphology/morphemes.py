"""Cutting words into a root and suffixes, and finding each suffix among the word's phones."""

from itertools import accumulate

from hybridtts.text.pronunciation.pronouncing import pronounce_word
from hybridtts.text.pronunciation.transcription import Sounds
from hybridtts.text.pronunciation.word_boundaries import edit_costs

MARKER = "¦"

# Pieces that spell a word, root first. A clitic's root is "".
Morphemes = tuple[str, ...]


class Morphology:
    """Cuts words into morphemes. This base leaves them whole; an analyser overrides `segment`."""

    def __init__(self, language: str) -> None:
        self.language = language

    def segment(self, word: str, sounds: Sounds, ends_sentence: bool) -> Morphemes:
        """Cut a word that the user has not cut."""
        return (word,)

    def locate(self, morphemes: Morphemes, sounds: Sounds) -> tuple[int, ...]:
        """Each suffix's first phone: where the word stops sounding like the part before it."""
        starts = []
        for stem in accumulate(morphemes[:-1]):
            alone = pronounce_word(stem, self.language)
            # espeak names the letters of a stem that it cannot say, such as one without a vowel.
            if len(alone) > len(stem) + (len(stem) > 2):
                starts.append(min(len(stem), len(sounds)))
                continue
            costs = edit_costs(alone, sounds)[-1]
            starts.append(costs.index(min(costs)))
        return tuple(accumulate(starts, max))

    def restress(self, morphemes: Morphemes, sounds: Sounds, ends_sentence: bool) -> Sounds:
        """Correct espeak's stress, where it follows from the morphemes."""
        return sounds


def split_marked(marked: str) -> Morphemes:
    """A marked word's morphemes: `ev¦ler` has a suffix, `¦mi` is a clitic, `thing¦` is all root."""
    root, *suffixes = marked.split(MARKER)
    return root, *filter(None, suffixes)


def respell(morphemes: Morphemes, word: str) -> Morphemes:
    """Cut `word` where `morphemes` are cut. It is another spelling, such as one with capitals."""
    ends = list(accumulate(map(len, morphemes)))[:-1]
    return tuple(word[start:end] for start, end in zip([0, *ends], [*ends, None], strict=True))
