"""Articulatory features of phones, read off the IPA chart."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

from anyascii import anyascii

from hybridtts.errors import require
from hybridtts.text.normalisation.rewriting import table

PAUSE = "pau"

_VOWEL_CHART = {
    "close": "iyɨʉɯuɪʏʊᵻᵿ",
    "mid": "eøɘɵɤoəɚɛœɜɝɞʌɔ",
    "open": "æɐaɶɑɒ",
    "lax": "ɪʏʊᵻᵿəɚɛœɜɝɞʌɔæɐ",
    "front": "iyɪʏeøɛœæaɶ",
    "central": "ɨʉᵻᵿɘɵəɚɜɝɞɐ",
    "back": "ɯuʊɤoʌɔɑɒ",
    "rounded": "yʉuʏʊᵿøɵoœɞɔɶɒ",
    "reduced": "əɚɐᵻᵿ",
    "rhotic": "ɚɝ",
}
_CONSONANT_CHART = {
    "stop": "pbtdʈɖcɟkɡgqɢʔɓɗʄɠ",
    "nasal": "mɱnɳɲŋɴ",
    "fricative": "ɸβfvθðszʃʒʂʐɕʑçʝxɣχʁħʕhɦɬɮʍ",
    "sibilant": "szʃʒʂʐɕʑ",
    "liquid": "lɫɭʎʟrɾɽɹɻʀɺ",
    "lateral": "lɫɭʎʟɬɮɺ",
    "rhotic": "rɽɹɻʀʁ",
    "tap": "ɾɽɺrʀ",
    "glide": "jwɥɰʋ",
    "labial": "pbɓmɱɸβfvʋwɥʍ",
    "labiodental": "ɱfvʋ",
    "coronal": "tdɗnθðszʃʒʂʐɕʑʈɖɳlɫɭrɾɽɹɻɬɮɺ",
    "dental": "θð",
    "alveolar": "tdɗnszlɫrɾɹɬɮɺ",
    "postalveolar": "ʃʒʂʐɕʑʈɖɳɭɽɻ",
    "palatal": "cɟʄɲçʝjɥʎɕʑ",
    "dorsal": "kɡgɠŋxɣɰʟwʍɫqɢɴχʁʀ",
    "glottal": "ʔhɦħʕ",
    "voiceless": "ptʈckqʔɸfθsʃʂɕçxχħhɬʍ",
}
_DIACRITICS = table(
    "ː=long, ʲ=palatalised, ʰ=aspirated, ʷ=rounded, ˤ=pharyngealised, ʼ=ejective,"
    "\u0303=nasalised, \u0329=syllabic, \u032a=dental, \u0348=tense, \u0306=short"
)
VOWELS = frozenset("".join(_VOWEL_CHART.values()))
_CONSONANTS = frozenset("".join(_CONSONANT_CHART.values()))
_DIGRAPHS = {"sh": "ʃ", "zh": "ʒ", "ch": "tʃ", "shch": "ɕ", "kh": "x", "gh": "ɣ", "ng": "ŋ"}
_SONORITY = {"vowel": 5, "glide": 4, "liquid": 3, "nasal": 2, "fricative": 1}
# What a listener misses most when one phone stands in for another; other features weigh 1.
_WEIGHTS = {"pause": 20, "vowel": 4, "consonant": 4, "obstruent": 2, "nasal": 2, "stop": 1.5}


@lru_cache(maxsize=4096)
def features(phone: str) -> frozenset[str]:
    """The classes a phone belongs to. Those of another alphabet's letter are a guess."""
    if phone == PAUSE:
        return frozenset({"pause"})
    symbols = unicodedata.normalize("NFD", phone).replace("c\u0327", "ç")
    letters = [symbol for symbol in symbols if symbol in VOWELS or symbol in _CONSONANTS]
    if not letters:
        return frozenset() if phone.isascii() else features(_romanised(phone))
    vowels = [letter for letter in letters if letter in VOWELS]
    found = _vowel(vowels) if vowels else _consonant(letters)
    if vowels and letters[-1] not in VOWELS:  # as in Mandarin "er"
        found |= _classes(letters[-1], _CONSONANT_CHART) & {"rhotic"}
    return frozenset(found | {_DIACRITICS[mark] for mark in symbols if mark in _DIACRITICS})


def has_ipa_letter(phone: str) -> bool:
    return not (VOWELS | _CONSONANTS).isdisjoint(unicodedata.normalize("NFD", phone))


def is_nucleus(phone: str) -> bool:
    """Whether the phone carries a syllable."""
    return not features(phone).isdisjoint(("vowel", "syllabic"))


def sonority(phone: str) -> int:
    """A phone's rank on the sonority scale, from 0 for stops to 5 for vowels."""
    return max((rank for name, rank in _SONORITY.items() if name in features(phone)), default=0)


def phone_distance(phone: str, other: str) -> float:
    """The weighted count of the features in which two phones differ."""
    return sum(_WEIGHTS.get(name, 1) for name in features(phone) ^ features(other))


def nearest_phone(phone: str, known: Sequence[str]) -> str:
    """The phone among `known` that shares most features with `phone`."""
    require(len(known) > 0, f"no known phone can stand in for {phone!r}")

    def distance(other: str) -> tuple[bool, float, bool, str]:
        return other != phone, phone_distance(phone, other), other[:1] != phone[:1], other

    return min(known, key=distance)


def _romanised(letter: str) -> str:
    latin = re.sub("[^a-z]", "", anyascii(letter[0]).lower())
    latin = re.sub("(?<=.)h|^y(?=.)", "", _DIGRAPHS.get(latin, latin))
    return latin + "ʲ" * bool(latin and letter.endswith("ь"))


def _classes(letter: str, chart: dict[str, str]) -> set[str]:
    return {name for name, members in chart.items() if letter in members}


def _vowel(letters: list[str]) -> set[str]:
    found = {"vowel", "voiced", "sonorant", "continuant"} | _classes(letters[0], _VOWEL_CHART)
    if len(letters) > 1 and letters[-1] in VOWELS:
        target = _classes(letters[-1], _VOWEL_CHART) & {"front", "central", "back"}
        found |= {"diphthong", "long"} | {f"to_{place}" for place in target}
    return found


def _consonant(letters: list[str]) -> set[str]:
    first, last = (_classes(letter, _CONSONANT_CHART) for letter in (letters[0], letters[-1]))
    found = last | {"affricate", "stop"} if "stop" in first and "fricative" in last else first
    found |= {"consonant", "obstruent" if found & {"stop", "fricative"} else "sonorant"}
    if "voiceless" not in found:
        found.add("voiced")
    if not found & {"stop", "nasal"}:
        found.add("continuant")
    return found
