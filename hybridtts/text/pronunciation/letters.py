"""The written letters of any alphabet as phones, for a language that espeak-ng lacks."""

import re
import unicodedata

from anyascii import anyascii

from hybridtts.text.pronunciation.stress_marks import ACUTE
from hybridtts.text.pronunciation.transcription import Sound, Sounds, with_tones

_SYLLABARY = re.compile("SYLLAB|HIRAGANA|KATAKANA|CHEROKEE|CJK")
_MODIFIER = re.compile("COMBINING|MODIFIER|(?:SOFT|HARD) SIGN|VIRAMA|NUKTA")


def sounds_of_letters(word: str) -> Sounds:
    """A phone for each letter with its accents. Digits after letters are tones.

    A sign for a whole syllable is too long for one phone, so it is spelt in Latin letters.
    """
    return with_tones(unicodedata.normalize("NFC", word.replace("İ", "i").lower()), _sounds)


def _sounds(letters: str) -> Sounds:
    sounds: list[Sound] = []
    for letter in letters:
        name = unicodedata.name(letter, "")
        if letter == ACUTE and sounds and "CYRILLIC" in unicodedata.name(sounds[-1].phone[0]):
            sounds[-1] = sounds[-1]._replace(stress=2)
        elif _MODIFIER.search(name) or letter == "'":
            if sounds:
                sounds[-1] = sounds[-1]._replace(phone=sounds[-1].phone + letter.replace("'", "ʼ"))
        elif _SYLLABARY.search(name):
            sounds += [Sound(latin) for latin in anyascii(letter).lower() if latin.isalpha()]
        elif unicodedata.category(letter)[0] in "LM":
            sounds.append(Sound(letter))
    return tuple(sounds)
