"""Money, measures and ranges, written out as a reader says them."""

import re

from hybridtts.text.language import read_words
from hybridtts.text.languages.en.numbers import NUMBER, cardinal, fraction, number
from hybridtts.text.normalisation.rewriting import one_of, rules, table, word_after, words_before

_WORDS = read_words(__file__)
_CURRENCIES = _WORDS["currencies"]
_SCALES = table("k=thousand, m=million, mn=million, b=billion, bn=billion, t=trillion, tn=trillion")
_UNITS = {
    other: _WORDS["units"][unit]
    for unit in _WORDS["units_in_any_case"].split()
    for other in (unit.upper(), unit.lower(), unit.capitalize())
} | _WORDS["units"]
_SIGN, _UNIT = one_of(_CURRENCIES), one_of(_UNITS)
_SCALE = rf"(?i: ?(?:thousand|[mb]illion|trillion)| ?(?:{one_of(_SCALES)}))\b"
_SCALE_WORD = "(?i: (?:hundred|thousand|[mb]illion|trillion))"
_PER = rf"(?:/({_UNIT}|day|week|month|year|hour|night|person)\b)?"
_NOT_NOUNS = re.compile(
    "of|in|on|at|to|for|and|or|but|is|was|are|were|per|from|with|by|away|ago|each|off|than|that"
    "|if|when|as|so|more|less|later|earlier|"
)


def _noun(entry: str, plural: bool) -> str:
    one, _, many = entry.partition("/")
    return (many or re.sub(r"^\S+", r"\g<0>s", one)) if plural else one


def _is_attributive(match: re.Match[str]) -> bool:
    """Whether a measure qualifies a noun, as in "a 16GB card", where the unit stays singular."""
    articles = {"a", "an", "the", "this", "my", "your", "his", "her", "our", "its", "their"}
    earlier, before = words_before(match, 2)
    adjective = before in ("new", "old", "single", "small", "large", "big", "full", "long")
    has_article = before in articles or (adjective and earlier in articles)
    return has_article and not _NOT_NOUNS.fullmatch(word_after(match))


def _per(unit: str | None) -> str:
    return f" per {_noun(_UNITS.get(unit, unit), plural=False)}" if unit else ""


def _money(sign: str, amount: str, scale: str | None, singular: bool = False) -> str:
    large, small = _CURRENCIES[sign].split(";")
    whole, _, cents = amount.partition(".")
    if scale or len(cents.rstrip("0")) > 2:
        scale = (scale or "").strip().lower()
        return f"{number(amount)} {_SCALES.get(scale, scale)} {_noun(large, not singular)}"
    count = int(cents[:2].ljust(2, "0"))
    parts = [f"{cardinal(count)} {_noun(small, count != 1 and not singular)}"] if count else []
    if whole.strip("0") or not count:
        parts.insert(0, f"{number(whole or '0')} {_noun(large, whole != '1' and not singular)}")
    return " and ".join(parts)


def _measure(match: re.Match[str]) -> str:
    amount, scale, hyphen, unit, power, per = match.groups()
    if unit in ("s", "g", "l", "L", "W", "V", "h") and match.string[match.end() :][:1] == "-":
        return match[0]
    plural = (amount != "1" or bool(scale)) and hyphen != "-" and not _is_attributive(match)
    shape = {"2": "square", "3": "cubic"}.get(power, "")
    return f"{number(amount)} {scale or ''} {shape} {_noun(_UNITS[unit], plural)}{_per(per)}"


def _after_a_word(match: re.Match[str]) -> str:
    """As in "a million km"."""
    return f"{match[1]}{match[2] or ''} {_noun(_UNITS[match[3]], plural=True)}{_per(match[4])}"


def _part_of_unit(match: re.Match[str]) -> str:
    spoken = fraction(match)
    if spoken == match[0] or not match[4]:
        return spoken
    return f"{spoken} {_noun(_UNITS[match[4]], plural=bool(match[1]))}"


RULES = rules(
    (rf"({_SIGN})({NUMBER})[-–]({NUMBER})({_SCALE})?",
     lambda m: f"{number(m[2])} to {_money(m[1], m[3], m[4])}"),
    (rf"(?<=[\dkKmMB%]) ?[-–] ?(?=(?:{_SIGN})\d)|(?<=\d%)[-–](?=\d)", lambda m: "to"),
    (rf"(?<![A-Za-z])({_SIGN}) ?({NUMBER})({_SCALE})?{_PER}",
     lambda m: _money(m[1], m[2], m[3], _is_attributive(m)) + _per(m[4])),
    (rf"({NUMBER})({_SCALE})? ?({_SIGN})(?!\w){_PER}",
     lambda m: _money(m[3], m[1], m[2]) + _per(m[4])),
    (rf"(?i:(?<![\d/.])(?:(\d{{1,9}}) )?([1-9]\d?)/([1-9]\d?|1000?)(?:th|nd|rd)?s?(?![\d/]))"
     rf"(?: ({_UNIT})\b)?", _part_of_unit),
    (rf"(?<![\d,.-])({NUMBER})(?:[-–]| [-–] )(?={NUMBER}(?!-\d))", lambda m: f"{m[1]} to"),
    (r"(?<=\d) ?x ?(?=\d)", lambda m: "by"),
    (r"(?<=\d)x\b", lambda m: "times"),
    (r"""\b(\d)'(\d\d?)(?:"|''|”)""", lambda m: f"{m[1]} foot {m[2]}"),
    (rf"(?<![A-Za-z])({NUMBER})(?:({_SCALE_WORD})(?= ))?([ -])?({_UNIT})"
     rf"(?:(?<=[mtidMT])\^?([23]))?{_PER}(?![\w'])", _measure),
    (rf"\b(?i:(hundred|thousand|[mb]illion|trillion)(s of)?) ({_UNIT})\b{_PER}(?![\w'-])",
     _after_a_word),
    (rf"(?<=\d)/({_UNIT})\b", lambda m: _per(m[1])),
    (rf"\b({NUMBER})[kK]\b", lambda m: f"{number(m[1])} {'K' if len(m[1]) == 1 else 'thousand'}"),
)  # fmt: skip
