"""Which letters espeak-ng can read in a language. It would say the others' English names."""

import re
import unicodedata
from functools import lru_cache

from hybridtts.errors import require
from hybridtts.text.normalisation.rewriting import table
from hybridtts.text.pronunciation.espeak import falls_back_on_english
from hybridtts.text.pronunciation.phones import is_nucleus
from hybridtts.text.pronunciation.pronouncing import WITHOUT_ESPEAK, pronounce_word

# By the first word of a letter's Unicode name. Latin is read in every language.
_SCRIPTS = table(
    "CYRILLIC=ba be bg bs cv hr kk ky lfn mk nog ru sr tt uk uz, ARABIC=ar fa sd ug ur,"
    "DEVANAGARI=hi kok mr ne, BENGALI=as bn bpy, GREEK=el grc, ETHIOPIC=am ti, ARMENIAN=hy hyw,"
    "CJK=cmn yue, IDEOGRAPHIC=cmn yue, HIRAGANA=ja, KATAKANA=ja, MYANMAR=my shn, HANGUL=ko,"
    "HEBREW=he, THAI=th, GEORGIAN=ka, GUJARATI=gu, GURMUKHI=pa, KANNADA=kn, MALAYALAM=ml, ORIYA=or,"
    "SINHALA=si, TAMIL=ta, TELUGU=te, SHAVIAN=en"
)
_MOST_SOUNDS_A_LETTER = 7
_LAST_COMMON_LATIN = "\u017f"
_HEBREW_POINTS = re.compile("[\u0591-\u05c7]")


def scripts_of(language: str) -> list[str]:
    """The scripts besides Latin that espeak-ng reads in this language."""
    base = language.partition("-")[0]
    return [script for script, languages in _SCRIPTS.items() if base in languages.split()]


@lru_cache(maxsize=50_000)
def readable(word: str, language: str) -> tuple[str, str]:
    """The word as espeak-ng should be given it, and the letters that had to be left out."""
    if max(word) <= _LAST_COMMON_LATIN or language in WITHOUT_ESPEAK:
        return word, ""
    require(
        language != "ja" or all(script_of(letter) != "CJK" for letter in word),
        f"espeak-ng cannot read kanji, as in {word[:20]!r}; write Japanese in kana",
    )
    if len(word) == 1 and script_of(word) == "GREEK" and not falls_back_on_english(word, language):
        return word, ""  # a symbol such as π
    word = _HEBREW_POINTS.sub("", word)  # with them it spells the word out
    letters = [_in_alphabet(letter, language) for letter in word]
    if _is_named("".join(letters), language):
        rare = (n for n, letter in enumerate(letters) if letter > _LAST_COMMON_LATIN)
        for index in [n for n in rare if _is_unknown(letters[n], language)]:
            letters[index] = _without_accents(letters[index])
    dropped = (letter for letter, kept in zip(word, letters, strict=True) if not kept)
    return "".join(letters), "".join(dropped)


def _in_alphabet(letter: str, language: str) -> str:
    script = script_of(letter)
    if letter <= _LAST_COMMON_LATIN or script in ("COMBINING", "MODIFIER", *scripts_of(language)):
        return letter
    if script != "LATIN":
        return ""
    return _without_accents(letter) if language.startswith("en") else letter


def _is_unknown(letter: str, language: str) -> bool:
    """Whether espeak-ng cannot read a letter. Marks and lengtheners have no sound to judge."""
    is_letter = unicodedata.category(letter) in ("Lo", "Ll", "Lu")
    return is_letter and _is_named(letter, language)


def _is_named(word: str, language: str) -> bool:
    """Whether `word` has a letter unknown to espeak-ng, which names it in English or by code."""
    sounds = pronounce_word(word, language)
    if language.partition("-")[0] in _SCRIPTS["CJK"].split() and script_of(word[:1]) == "CJK":
        return sum(is_nucleus(sound.phone) for sound in sounds) != len(word)
    return falls_back_on_english(word, language) or len(sounds) > _MOST_SOUNDS_A_LETTER * len(word)


def _without_accents(letter: str) -> str:
    base = unicodedata.normalize("NFD", letter)[0]
    return base if base.isascii() else ""


def script_of(letter: str) -> str:
    return re.split("[ -]", unicodedata.name(letter or " ", ""))[0]
