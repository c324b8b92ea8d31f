"""A check of a language against espeak-ng's own phonemes.

It reads the numbers to 100 and some seeded nonsense words in its own letters. Every phoneme must
become exactly one phone, that phone must have features, and no two phonemes may share one.
"""

import random
import re
import unicodedata
from collections import defaultdict
from functools import cache

from hybridtts.text.pronunciation.alphabets import scripts_of
from hybridtts.text.pronunciation.espeak import phonemes
from hybridtts.text.pronunciation.phones import features
from hybridtts.text.pronunciation.transcription import CUT_BY_TABLE, TONAL, parse_espeak

WORDS = 300


@cache
def letters_of(script: str) -> list[str]:
    found = (chr(n) for n in range(0x61, 0xD7A4) if chr(n).isalpha() and not chr(n).isupper())
    return [letter for letter in found if unicodedata.name(letter, "").startswith(script)]


def sample_words(language: str, count: int = WORDS) -> list[str]:
    chance, scripts = random.Random(0), scripts_of(language)
    alphabets = [letters_of(script) for script in scripts if letters_of(script)]
    alphabets = alphabets or [list("abcdefghijklmnopqrstuvwxyz" + "aeiou" * 3)]
    words = ["".join(chance.choices(chance.choice(alphabets), k=4)) for _ in range(count)]
    return [*map(str, range(101)), *words]


def faults_of(language: str, count: int = WORDS) -> list[str]:
    """What becomes of espeak-ng's phonemes that should not."""
    base, units = language.partition("-")[0], set()
    for word in sample_words(language, count):
        if "(" not in (ipa := phonemes(word, language)):
            units |= set(re.split("[_ ]", re.sub("[ˈˌ]", "", ipa)))
    faults, sources = [], defaultdict(set)
    for unit in sorted(filter(lambda own: re.search(r"[^\W\d_ʲːʰ]", own), units)):
        phones = [sound.phone for word in parse_espeak(unit, language) for sound in word]
        if not phones or (len(phones) > 1 and base not in CUT_BY_TABLE):
            faults.append(f"{unit} becomes {phones}")
        elif not all(map(features, phones)):
            faults.append(f"{unit} has no features")
        elif base not in CUT_BY_TABLE:
            toneless = re.sub("(?<=.)[ɜ0-9]+", "", unit) if base in TONAL else unit
            sources[phones[0]].add(toneless.translate(str.maketrans("g:ε", "ɡːɛ")))
    merged = (own for own in sources.values() if len({re.sub(r"[-\d]", "", u) for u in own}) > 1)
    return faults + [f"{' and '.join(sorted(own))} are one phone" for own in merged]
