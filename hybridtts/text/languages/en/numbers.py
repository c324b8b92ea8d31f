"""Plain numbers, fractions, Roman numerals and signs, written out as a reader says them."""

import re

from hybridtts.text.language import read_words
from hybridtts.text.normalisation.numerals import LONGEST_CARDINAL, NEGATIVE, number_words
from hybridtts.text.normalisation.rewriting import SPELLED, one_of, rules, word_after, words_before
from hybridtts.text.normalisation.roman import ROMAN, roman_value

NUMBER = r"(?<!\d)(?:(?:[1-9]\d{0,2}(?>(?:,\d{3})+)(?!\d)|\d++)(?:\.\d++)?|(?<![\w.])\.\d++)"

_WORDS = read_words(__file__)
_SYMBOLS = _WORDS["symbols"]
_OPERATORS = {"-": "minus", "–": "minus", "*": "times", "x": "times", "/": "divided by"}
_POWERS = {"2": "squared", "3": "cubed"}
_PARTS = {2: "half/halves", 4: "quarter/quarters"}
_NO_FRACTIONS = {"24/7", "9/11", "7/11", "20/20", "50/50"}
_COUNTED, _RULERS = (set(_WORDS[name].split()) for name in ("counted_by_numerals", "rulers"))
_AFTER_PRONOUN = re.compile(
    r"(?:am|have|will|shall|think|know|knew|met|saw|love|mean|want|like|can|do|don|told|need|said)$"
)
_TELLING = re.compile("tell|told|ask|promis|assur|remind|show|thank|dear|oh")


def cardinal(number: int, kind: str = "cardinal") -> str:
    return number_words(number, "en", kind).replace("-", " ")


def ordinal(number: int) -> str:
    return cardinal(number, "ordinal")


def digits(written: str) -> str:
    return " ".join(cardinal(int(digit)) for digit in written if digit.isdigit())


def number(written: str) -> str:
    """A written number in words. One that starts with 0, or is very long, is read by digits."""
    whole, point, fraction = written.replace(",", "").partition(".")
    is_code = len(whole) > LONGEST_CARDINAL or (whole.startswith("0") and len(whole) > 1)
    spoken = digits(whole) if is_code or not whole else cardinal(int(whole))
    return f"{spoken} point {digits(fraction)}".strip() if point else spoken


def dotted(written: str) -> str:
    return " point ".join(map(number, written.split(".")))


def _suffixed(match: re.Match[str]) -> str:
    """An ordinal, unless the letters are not that number's."""
    words = ordinal(int(match[1].replace(",", "")))
    return words if words.endswith(match[2].lower()) else f"{number(match[1])} {SPELLED}{match[2]}"


def fraction(match: re.Match[str]) -> str:
    """A fraction in words, from a match of the whole number, numerator and denominator."""
    whole, above, below = match[1], int(match[2]), int(match[3])
    if f"{above}/{below}" in _NO_FRACTIONS:
        return f"{whole or ''} {cardinal(above)} {cardinal(below)}"
    if below < 2 or (above >= below and not whole):
        return match[0]
    forms = _PARTS.get(below, f"{ordinal(below)}/{ordinal(below)}s").removeprefix("one ")
    part = forms.split("/")[above != 1].removeprefix("one ")
    return f"{number(whole) + ' and' if whole else ''} {cardinal(above)} {part}"


def _operator(match: re.Match[str]) -> str:
    """A sign between numbers in words. A dash or a slash is arithmetic only in an equation."""
    near = match.string[max(0, match.start() - 30) : match.end() + 30]
    is_arithmetic = match[1] == "*" or re.search(r"[\d)] ?= ?[-\d(?]", near)
    return _OPERATORS[match[1]] if is_arithmetic else match[0]


def _roman(match: re.Match[str]) -> str:
    """A number after a word that counts, and an ordinal after a name. `I` is mostly the pronoun."""
    name, numeral, value = match[1], match[2], roman_value(match[2])
    is_told = _TELLING.match(words_before(match)[0])
    is_pronoun = numeral == "I" and (is_told or _AFTER_PRONOUN.match(word_after(match)))
    if name.lower() in _COUNTED and (len(numeral) > 1 or name[0].isupper()):
        return match[0] if is_pronoun else f"{name} {cardinal(value)}"
    titled = words_before(match)[0] in ("king", "queen", "pope", "emperor", "tsar", "prince")
    is_ruler = (titled or name in _RULERS) and not is_pronoun
    if name.istitle() and (is_ruler or len(numeral) > 1):
        return f"{name} the {ordinal(value)}"
    return match[0]


def _letters_or_numeral(match: re.Match[str]) -> str:
    """IV and XL are letters in running text, unless other numerals are near."""
    before, after = match.string[: match.start()], match.string[match.end() :]
    heads = not re.search(r"\w", before[-40:]) and not word_after(match)
    has_company = re.search(rf"\b(?=[IVX]{{2}}|V\b){ROMAN}\b", f"{before[-20:]} {after[:20]}")
    is_numeral = heads or has_company or before[-1:] + after[:1] == "()"
    return match[0] if is_numeral else SPELLED + match[0]


SIGN_RULES = rules(
    (r"(?<=[\d)]) ?([-–*x/]) ?(?=[\d(])", _operator),
    (NEGATIVE, lambda m: "minus"),
    (r"(?<=[\w)] )[<>]=?(?= [\w(-])|(?<![a-zA-Z<>-])[<>]=?(?= ?\d)",
     lambda m: ("less than" if "<" in m[0] else "greater than") + " or equal to" * ("=" in m[0])),
    (r"(?<=\d(?:st|nd|rd|th))[-–](?=\d)", lambda m: "to"),
    (r"#(?=\d)", lambda m: "number"),
    (r"~(?= ?[$€£]?\d)", lambda m: "about"),
)  # fmt: skip
RULES = rules(
    (r"(?i)(?<![\d,.])(\d{1,3}(?:,\d{3}){1,3}|\d{1,12})(st|nd|rd|th)\b", _suffixed),
    (r"(?<=[\w)])\^(-?\d+)",
     lambda m: _POWERS.get(m[1]) or f"to the power of {m[1].replace('-', 'minus ')}"),
    (NUMBER, lambda m: number(m[0])),
    (rf"\b([A-Za-z]{{3,15}}) ({ROMAN})\b(?!'[^s]|\.[A-Z]|-)"
     r"(?!(?<=[VX])(?<![IVX].)\. [A-Z][a-z]+\b)", _roman),
    (rf"(?<!{SPELLED})\b(?:IV|XL|XXX|iv|xl|xxx)\b", _letters_or_numeral),
    (r"\band/or\b", lambda m: "and or"),
    (r"\bw/(o\b)?", lambda m: "without" if m[1] else "with"),
    (r"(?<=\b[CF])#", lambda m: "sharp"),
    (one_of(_SYMBOLS), lambda m: _SYMBOLS[m[0]]),
)  # fmt: skip
