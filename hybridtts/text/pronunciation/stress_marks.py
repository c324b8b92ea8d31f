"""Stress marked in Cyrillic spelling (вол+ос, воло́с), which espeak ignores."""

import re

from hybridtts.text.normalisation.rewriting import Rule
from hybridtts.text.pronunciation.phones import is_nucleus
from hybridtts.text.pronunciation.transcription import Sound, Sounds

ACUTE = "\u0301"
_FULL_VOWELS = dict(zip("аяоёеэиыую", "ɑɑoɵeɛiyuu", strict=True))
_REDUCED_VOWELS = {"o": "ʌ", "ɑ": "a", "e": "i", "ɵ": "i"}
_VOWEL_LETTERS = "".join(_FULL_VOWELS) + "іїє"
# A plus before a vowel is written as an accent on it, so that it stays inside its word.
PLUS_TO_ACUTE: Rule = re.compile(rf"\+([{_VOWEL_LETTERS}])", re.I), lambda m: m[1] + ACUTE


def restress(sounds: Sounds, spelling: str, language: str) -> Sounds:
    """Move the stress to the accented vowel; in Russian, vowel reduction moves with it."""
    letters = re.findall(f"[{_VOWEL_LETTERS}]{ACUTE}?", spelling.lower())
    nuclei = [index for index, sound in enumerate(sounds) if is_nucleus(sound.phone)]
    if len(letters) != len(nuclei) or ACUTE not in "".join(letters):
        return sounds
    moved = list(sounds)
    for letter, index in zip(letters, nuclei, strict=True):
        phone, stress, _ = sounds[index]
        marked = letter.endswith(ACUTE)
        if language == "ru" and marked and stress < 2 and (letter[0], phone) != ("и", "y"):
            phone = _FULL_VOWELS.get(letter[0], phone)
        elif language == "ru" and stress and not marked:
            phone = _REDUCED_VOWELS.get(phone, phone)
        moved[index] = Sound(phone, 2 * marked)
    return tuple(moved)
