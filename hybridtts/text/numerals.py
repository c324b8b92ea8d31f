"""Numbers in languages other than English. What is left as digits, espeak reads itself."""

import re

from num2words import CONVERTER_CLASSES, num2words

# Symbols that espeak names in the language of the text.
SPOKEN_SYMBOLS = "%&+=@$€£"
_DECIMAL_COMMA = {"de", "tr", "es", "it", "pt", "nl", "da", "id", "ro", "sl", "sr", "vi", "ca"}


def spell_out(text: str, language: str) -> str:
    """Write whole numbers as words, where num2words knows the language."""
    base = language.partition("-")[0]
    separator = r"[. ]" if base in _DECIMAL_COMMA else " "
    grouped = rf"(?<![\d.,])\d{{1,3}}(?:{separator}\d{{3}})+(?!\d)"
    text = re.sub(grouped, lambda match: re.sub(r"\D", "", match[0]), text)
    text = re.sub(r"([$€£]) ?(\d+(?:[.,]\d+)*)", r"\2 \1", text)
    text = re.sub(r"(?<=\d):(?=\d)", " ", text)
    text = re.sub(
        r"\b(\d\d?)\.(\d\d?)\.(\d{4})\b", lambda m: f"{int(m[1])} {int(m[2])} {m[3]}", text
    )
    if base not in CONVERTER_CLASSES:
        return text
    whole = r"(?<!\d)(?<!\d[.,])(?:0|[1-9]\d{0,11})(?![.,]?\d)('?)"
    return re.sub(whole, lambda m: f" {_words(m[0].rstrip(m[1]), base)}{m[1] or ' '}", text)


def _words(digits: str, language: str) -> str:
    try:
        words = str(num2words(int(digits), lang=language))
    except Exception:  # Its converters fail in many ways on numbers they do not cover.
        return digits
    return words.replace(",", "").strip() or digits
