"""Text in one form, whatever its typography, before any language's rules see it."""

import html.entities
import re
import unicodedata

from hybridtts.text.normalisation.rewriting import SPELLED, Rewritten, Rule
from hybridtts.text.pronunciation.stress_marks import PLUS_TO_ACUTE

_INVISIBLE = "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\ufe0f"
_TYPOGRAPHY = str.maketrans("’‘ʼ`´‐‑⁄" + SPELLED, "'''''--/\ufffd", _INVISIBLE)
# Compatibility forms would turn these into other words or numbers: 1º, 10², ™.
_KEPT = re.compile("([ºª™№])")
_SUPERSCRIPTS = "[⁻⁰¹²³⁴-⁹]+"


def _normalised(match: re.Match[str]) -> str:
    parts = _KEPT.split(match[0].translate(_TYPOGRAPHY))
    parts[::2] = (unicodedata.normalize("NFKC", part) for part in parts[::2])
    text = "".join(parts).translate(_TYPOGRAPHY)
    return re.sub(r"\d", lambda digit: str(unicodedata.decimal(digit[0])), text)


def _power(match: re.Match[str]) -> str:
    return "^" + unicodedata.normalize("NFKC", match[0]).replace("−", "-")


# HTML's `&amp;` and the like, as the characters that they stand for.
ENTITIES: Rule = (
    re.compile(r"&(?:#\d{1,7}|#[xX][\da-fA-F]{1,6}|\w{2,10});"),
    lambda m: html.unescape(m[0]) if m[0][1] == "#" or m[0][1:] in html.entities.html5 else m[0],
)
SINGLE_SPACES: Rule = re.compile(r"\s{2,}|[^\S ]"), lambda m: " "
_RULES: list[Rule] = [
    (re.compile(r"\x1b\[[\d;]*m"), lambda m: ""),  # a terminal's colours
    (re.compile("[¼-¾⅐-⅞]"), lambda m: f" {m[0]}"),
    (re.compile(_SUPERSCRIPTS), _power),
    (re.compile(r"(?:(?<=\d)|(?<=\d ))º(?= ?[CF]\b)"), lambda m: "°"),
    (re.compile(r"[A-Za-z]?[^\s\x00-\x5f\x61-\x7f]+"), _normalised),
    SINGLE_SPACES,
    PLUS_TO_ACUTE,
]
_DOTTED_I: Rule = re.compile("[İı]"), lambda m: "I" if m[0] == "İ" else "i"


def standardised(text: Rewritten, language: str) -> Rewritten:
    text = text.rewritten(_RULES)
    return text.sub(*_DOTTED_I) if language.startswith("en") else text
