"""SSML's `say-as`: text rewritten so that it can be read in only one way."""

import re
from collections.abc import Mapping

from hybridtts.errors import warn
from hybridtts.text.language import Language
from hybridtts.text.normalisation.numerals import LONGEST_CARDINAL
from hybridtts.text.normalisation.rewriting import SPELLED


def said_as(text: str, attributes: Mapping[str, str], language: Language) -> str:
    """Rewrite `text` as `say-as` asks. If that cannot be done, warn and leave it as it is."""
    kind, text = attributes["interpret-as"], text.strip()
    whole = re.sub(r"(?<=\d)[,. ](?=\d{3}\b)", "", text)
    if kind in ("characters", "spell-out", "letters", "verbatim"):
        return " ".join(SPELLED * char.isalpha() + char for char in text if not char.isspace())
    if kind in ("digits", "telephone"):
        groups = re.findall(r"\d+|\+|[^\W\d_]+", text)
        return ", ".join(" ".join(group) if group.isdigit() else group for group in groups)
    if kind in ("cardinal", "number") and re.fullmatch(r"[-+]?\d[\d,.]*\d|[-+]?\d", text):
        sign, digits = (text[0], text[1:]) if text[0] in "-+" else ("", text)
        return f"{sign.replace('-', '−')} {language.cardinal(digits)}"
    number = re.fullmatch(rf"(\d{{1,{LONGEST_CARDINAL - 6}}})(?:\.|[^\W\d_]{{0,3}})", whole)
    if kind == "ordinal" and number and language.ordinal and int(number[1]):
        return language.ordinal(int(number[1]))
    if kind == "date" and (date := _date(text, attributes.get("format", ""), language)):
        return date
    if kind not in ("time", "currency", "unit", "fraction", "address"):
        warn(f"SSML: cannot say {text[:40]!r} as {kind!r}, so it is read as usual")
    return text


def _date(text: str, order: str, language: Language) -> str | None:
    parts = re.split(r"[-/. ]+", text)
    if not order or not all(part.isascii() and part.isdigit() and len(part) <= 4 for part in parts):
        return text if not order else None
    letters = "".join(dict.fromkeys(re.findall("[ymd]", order)))
    if len(letters) != len(parts) or language.date is None:
        return None
    fields = dict(zip(letters, parts, strict=True))
    month, day = int(fields.get("m", 0)), int(fields.get("d", 0))
    if letters == "y":
        return text
    if 1 <= month <= 12 and 1 <= day <= 31 and fields.get("y", "1").strip("0"):
        return language.date(fields.get("y", ""), month, day)
    return f"{fields['y']}-{month:02}" if set(letters) == {"y", "m"} else None
