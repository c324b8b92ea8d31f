"""Telling what a lexicon's reading is: IPA, spaced phones, ARPAbet or a respelling."""

import re

from hybridtts.text.normalisation.rewriting import table
from hybridtts.text.pronunciation.transcription import is_one_phone

_IPA_ONLY = re.compile("[\u0250-\u02bb\u02c8\u02cc\u02d0˥-˩ᵻ]")
# As espeak-ng writes American English. A second form is the unstressed one.
_VOWELS = table(
    "AA=ɑː, AE=æ, AH=ʌ/ə, AO=ɔː, AW=aʊ, AX=ə, AXR=ɚ, AY=aɪ, EH=ɛ, ER=ɜː/ɚ, EY=eɪ, IH=ɪ, IX=ᵻ,"
    "IY=iː/i, OW=oʊ, OY=ɔɪ, UH=ʊ, UW=uː"
)
_CONSONANTS = {letter: letter.lower() for letter in "BDFKLMNPSTVWZ"} | table(
    "CH=tʃ, DH=ð, DX=ɾ, G=ɡ, HH=h, JH=dʒ, NG=ŋ, R=ɹ, SH=ʃ, TH=θ, Y=j, ZH=ʒ"
)
_ARPABET = re.compile(rf"({'|'.join(_VOWELS)})([012]?)|{'|'.join(_CONSONANTS)}")


def as_ipa(reading: str, word: str = "") -> str | None:
    """The IPA in an entry for `word`, or None if it is a respelling."""
    if reading[:1] + reading[-1:] in ("//", "[]"):
        return reading.strip("/[] ")
    if _IPA_ONLY.search(reading):
        return reading
    units = reading.split()
    if is_arpabet(units):
        # Two letters in lower case, such as "ay em", are likelier a respelling.
        is_sure = reading[-1].isdigit() or len(units) > (1 if reading.isupper() else 2)
        is_sure |= any(unit[-1].isdigit() for unit in units)
        return from_arpabet(units) if is_sure and not spells(reading, word) else None
    is_spaced = len(units) > 1 and all(map(is_one_phone, units)) and not units[0].isdigit()
    return reading if is_spaced and not spells(reading, word) else None


def spells(reading: str, word: str) -> bool:
    """Whether the reading is only the word's own letters, set apart."""
    return re.sub(r"\W", "", reading).lower() == re.sub(r"\W", "", word).lower()


def is_arpabet(units: list[str]) -> bool:
    matches = [_ARPABET.fullmatch(unit.upper()) for unit in units]
    return all(matches) and any(match and match[1] for match in matches)


def from_arpabet(units: list[str]) -> str:
    def ipa(unit: str) -> str:
        vowel, stress = unit.rstrip("012"), unit[-1]
        if vowel not in _VOWELS:
            return _CONSONANTS[unit]
        return {"1": "ˈ", "2": "ˌ"}.get(stress, "") + _VOWELS[vowel].split("/")[-(stress == "0")]

    return " ".join(ipa(unit.upper()) for unit in units)
