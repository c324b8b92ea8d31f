"""Any other language: espeak-ng reads the digits, once they are in a form that it knows."""

import re

from hybridtts.text.language import Language, read_words
from hybridtts.text.normalisation.numerals import NEGATIVE
from hybridtts.text.normalisation.rewriting import rules
from hybridtts.text.pronunciation.pronouncing import WITHOUT_ESPEAK

_POINT_GROUPS_DIGITS = {"it", "nl", "da", "id", "ro", "sl", "sr", "hr", "bs", "vi", "ca", "el"}
_MINUS = read_words(__file__)["minus"]


def describe(dialect: str) -> Language:
    base = dialect.partition("-")[0]
    separator = "[. ]" if base in _POINT_GROUPS_DIGITS else " "
    readings = rules(
        (NEGATIVE, lambda m: _MINUS.get(base, "−")),
        (r"\b(\d\d?)\.(\d\d?)\.(\d{4})\b", lambda m: f"{int(m[1])} {int(m[2])} {m[3]}"),
        (rf"(?<![\d.,])[1-9]\d{{0,2}}(?>(?:{separator}\d{{3}})+)(?!\d)",
         lambda m: re.sub(r"\D", "", m[0])),
        (r"([$€£]) ?(\d+(?>(?:[.,]\d+)*))", lambda m: f"{m[2]} {m[1]}"),
        (r"(?<=\d):(?=\d)", lambda m: ""),
    )  # fmt: skip
    return Language(rules=readings, splits_hyphens=dialect in WITHOUT_ESPEAK)
