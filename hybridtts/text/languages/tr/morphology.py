"""Turkish words cut into morphemes, and stressed accordingly."""

import re
from itertools import accumulate

from hybridtts.text.languages.tr.analyser import Analysis, shared_analyser
from hybridtts.text.languages.tr.disambiguation import ranked_analyses
from hybridtts.text.languages.tr.spelling import phone_at, plain
from hybridtts.text.languages.tr.stress import stress_limit
from hybridtts.text.morphology.morphemes import Morphemes, Morphology, respell
from hybridtts.text.pronunciation.phones import is_nucleus
from hybridtts.text.pronunciation.transcription import Sounds

# Written apart but spoken as suffixes (§7.3): "also", and the question particle with its endings.
_CLITIC = re.compile(
    r"(d[ae])|(m([ıiuü]))(?:(yd\3)(m|n|k|n\3z|l[ae]r)?|(ym\3ş)?(y?\3[mz]|s\3n|s\3n\3z)?([dt]\3r)?)"
)


class TurkishMorphology(Morphology):
    """Turkish morphemes and stress. An unknown word stays a root."""

    def __init__(self, language: str) -> None:
        super().__init__(language)
        shared_analyser()

    def segment(self, word: str, sounds: Sounds, ends_sentence: bool) -> Morphemes:
        """The morphemes of the likeliest analysis. An apostrophe goes with the suffix after it."""
        if clitic := _CLITIC.fullmatch(plain(word)):
            pieces = [piece for n, piece in enumerate(clitic.groups(), 1) if piece and n != 3]
            return respell(("", *pieces), word)
        if analyses := ranked_analyses(word, ends_sentence):
            return _spelled(analyses[0], word)
        name, apostrophe, suffixes = word.partition("'")
        return (name, apostrophe + suffixes) if suffixes else (word,)

    def locate(self, morphemes: Morphemes, sounds: Sounds) -> tuple[int, ...]:
        word, offsets = "".join(morphemes), accumulate(map(len, morphemes[:-1]))
        starts = (offset and phone_at(word, offset, sounds) for offset in offsets)
        return tuple(accumulate(starts, max))

    def restress(self, morphemes: Morphemes, sounds: Sounds, ends_sentence: bool) -> Sounds:
        word = "".join(morphemes)
        vowels = [index for index, sound in enumerate(sounds) if is_nucleus(sound.phone)]
        levels = {}
        if morphemes[0]:
            # espeak knows which short words are weak.
            if len(vowels) < 2:
                return sounds
            limit = phone_at(word, _stress_limit(morphemes, ends_sentence), sounds)
            main = max((vowel for vowel in vowels if vowel < limit), default=vowels[0])
            levels = {vowels[-1]: int(main < vowels[-2]), main: 2}
        return tuple(sound._replace(stress=levels.get(i, 0)) for i, sound in enumerate(sounds))


def _spelled(analysis: Analysis, word: str) -> Morphemes:
    pieces = re.match("".join(f"((?:'?.){{{len(part)}}})" for part in analysis.surfaces), word)
    return respell(pieces.groups(), word) if pieces else (word,)


def _stress_limit(morphemes: Morphemes, ends_sentence: bool) -> int:
    word = "".join(morphemes)
    analyses = [a for a in ranked_analyses(word, ends_sentence) if _spelled(a, word) == morphemes]
    root, suffixes = plain(morphemes[0]), plain("".join(morphemes[1:])).replace("'", "")
    unknown = Analysis(root, "Unknown", (("Noun", root), ("", suffixes)))
    analysis = next(iter(analyses), unknown)
    is_name = word[:2].istitle() and (analysis.kind in ("Prop", "Unknown") or "'" in word)
    limit = stress_limit(analysis, is_name)
    return limit + word[:limit].count("'")
