"""Common loans that espeak-ng reads by German rules."""

import re

from hybridtts.text.language import read_words
from hybridtts.text.normalisation.rewriting import one_of, table
from hybridtts.text.normalisation.spoken_word import Token
from hybridtts.text.pronunciation.transcription import Sounds, parse_ipa

_LOANS = read_words(__file__)["loans"]
_ENDINGS = table("=, s=s, n=n, e=ə, en=ən, in=ɪn, innen=ɪnən")
_INFLECTED = re.compile(f"({one_of(_LOANS)})({one_of(_ENDINGS)})")


def loan_sounds(token: Token, text: str, language: str) -> Sounds:
    found = _INFLECTED.fullmatch(token.text.lower())
    return parse_ipa(_LOANS[found[1]] + _ENDINGS[found[2]], language) if found else ()
