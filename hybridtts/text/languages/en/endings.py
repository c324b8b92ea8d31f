"""English suffixes, recognised by their spelling and their sound together."""

import re
from functools import lru_cache

from hybridtts.text.language import read_words
from hybridtts.text.morphology.morphemes import Morphemes, Morphology, respell
from hybridtts.text.pronunciation.phones import is_nucleus
from hybridtts.text.pronunciation.transcription import Sounds

_TABLE = read_words(__file__)["suffixes"]
_ENDINGS = [
    (ending, re.compile(f"{stem}{ending}$"), re.compile(f" ({sound})$"))
    for ending, stem, sound in _TABLE
]
_SPELLINGS = tuple(ending for ending, _, _ in _TABLE)
_INFLECTIONS = ("'s", "es", "s", "ed", "est")
_WHOLE = frozenset(read_words(__file__)["without_suffix"].split())


class EnglishEndings(Morphology):
    """An unstressed ending is cut off when what remains still has a vowel."""

    def segment(self, word: str, sounds: Sounds, ends_sentence: bool) -> Morphemes:
        return _analyse(word, sounds)[0]

    def locate(self, morphemes: Morphemes, sounds: Sounds) -> tuple[int, ...]:
        found, starts = _analyse("".join(morphemes), sounds)
        return starts if found == morphemes else super().locate(morphemes, sounds)


@lru_cache(maxsize=50_000)
def _analyse(word: str, sounds: Sounds) -> tuple[Morphemes, tuple[int, ...]]:
    stem, endings, starts = word.lower(), list[str](), list[int]()
    while stem.endswith(_SPELLINGS) and stem not in _WHOLE:
        ending, start = _last_ending(stem, sounds, is_last=not endings)
        if not ending:
            break
        stem, sounds = stem[: -len(ending)], sounds[:start]
        endings.insert(0, ending)
        starts.insert(0, start)
    return respell((stem, *endings), word), tuple(starts)


def _last_ending(word: str, sounds: Sounds, is_last: bool) -> tuple[str, int]:
    """The ending and its first phone; "" if there is none."""
    phones = "".join(f" {sound.phone}" for sound in sounds)
    for ending, spelled, sounded in _ENDINGS:
        if not word.endswith(ending) or (ending in _INFLECTIONS and not is_last):
            continue
        if spelled.search(word) and (heard := sounded.search(phones)):
            start = len(sounds) - len(heard[1].split())
            stem = word[: -len(ending)]
            is_sayable = any(is_nucleus(sound.phone) for sound in sounds[:start])
            has_vowel = is_sayable and re.search("[aeiouy]", stem)
            stressed = any(sound.stress == 2 for sound in sounds[start:])
            if has_vowel and len(stem) > 1 and not stressed:
                return ending, start
    return "", 0
