"""Turkish numbers, money, dates, times and measures, written out as a reader says them."""

import re
from collections.abc import Sequence

from hybridtts.text.language import read_words
from hybridtts.text.languages.tr.spelling import VOWELS, harmonise
from hybridtts.text.normalisation.notation import Notation
from hybridtts.text.normalisation.numerals import DAY, LONGEST_CARDINAL, MONTH_NUMBER
from hybridtts.text.normalisation.rewriting import Reading, Rule, one_of, table
from hybridtts.text.normalisation.roman import ROMAN, roman_value

_WORDS = read_words(__file__)["notation"]
_ONES = ["", "bir", "iki", "üç", "dört", "beş", "altı", "yedi", "sekiz", "dokuz"]
_TENS = ["", "on", "yirmi", "otuz", "kırk", "elli", "altmış", "yetmiş", "seksen", "doksan"]
_POWERS = {10**12: "trilyon", 10**9: "milyar", 10**6: "milyon", 1000: "bin", 100: "yüz"}
_MONTH = "ocak|şubat|mart|nisan|mayıs|haziran|temmuz|ağustos|eylül|ekim|kasım|aralık"
_CURRENCIES = {
    "₺": ("lira", "kuruş"), "TL": ("lira", "kuruş"), "YTL": ("yeni lira", "kuruş"),
    "$": ("dolar", "sent"), "USD": ("dolar", "sent"), "€": ("avro", "sent"),
    "EUR": ("avro", "sent"), "£": ("sterlin", "peni"),
}  # fmt: skip
_SYMBOLS = table("%=yüzde, ‰=binde, &=ve, +=artı, ==eşittir, ×=çarpı, @=et, −=eksi")
_WHOLE = r"(?:[1-9]\d{0,2}(?:\.\d{3}){1,4}(?!\d)|\d+)"
_NUMBER = rf"(?<!\d){_WHOLE}(?:[.,]\d+)?"
_SCALE = r"(?: (?:buçuk|bin|milyon|milyar|trilyon)\b)?"
_SUFFIX = r"(?:'([a-zçğıöşü]+))?"
_CURRENCY = "|".join(map(re.escape, _CURRENCIES))
# Turkish sentences end in a verb, so a stop after a short number almost always makes an ordinal.
ORDINAL = re.compile(
    rf"(?<![\w.,:/])(\d{{1,3}}|\d{{4}}(?=\. [a-zçğıöşü])|{ROMAN})\.(?= ?[^\W\d_]|'|, \d+\.)"
)


def cardinal(number: int) -> str:
    """A whole number in Turkish, each part a separate word; num2words runs them together."""
    for power, name in _POWERS.items():
        if number >= power:
            count, rest = divmod(number, power)
            times = "" if count == 1 and power <= 1000 else cardinal(count)
            return f"{times} {name} {cardinal(rest) if rest else ''}".strip()
    return f"{_TENS[number // 10]} {_ONES[number % 10]}".strip() or "sıfır"


def _ordinal(written: str) -> str:
    words = cardinal(int(written) if written.isdigit() else roman_value(written))
    return _suffixed(words, harmonise(words, "nci" if words[-1] in VOWELS else "inci"), joint="")


def _suffixed(words: str, suffixes: str | None, joint: str = "'") -> str:
    if not suffixes:
        return words
    if suffixes[0] in VOWELS:
        words = re.sub("dört$", "dörd", words)
    return words + joint + suffixes


def _whole(digits: str) -> str:
    if len(digits) > LONGEST_CARDINAL:
        return _NOTATION.digits(digits)
    rest = digits.lstrip("0")
    return " ".join(["sıfır"] * (len(digits) - len(rest)) + ([cardinal(int(rest))] if rest else []))


def _number(written: str) -> str:
    written = re.sub(f"^{_WHOLE}", lambda match: match[0].replace(".", ""), written)
    spoken = re.sub(r"\d+", lambda match: _whole(match[0]), written)
    return spoken.replace(",", " virgül ").replace(".", " nokta ")


def _part(above: int, below: int) -> str:
    """Three quarters are "three in four"."""
    return f"{cardinal(below)}{harmonise(cardinal(below), 'de')} {cardinal(above)}"


def _fraction(whole: int, above: int, below: int, forms: Sequence[str]) -> str:
    noun = forms[0] if forms else ""
    if (above, below) == (1, 2) and (whole or noun):
        return f"{cardinal(whole)} buçuk {noun}" if whole else f"yarım {noun}"
    return f"{cardinal(whole) + ' tam' if whole else ''} {_part(above, below)} {noun}"


def _ratio(first: str, second: str) -> str:
    if first == "1" and int(second) >= 10:
        return _part(1, int(second))
    words = cardinal(int(first))
    return f"{_suffixed(words, harmonise(words, 'e'), joint='')} {cardinal(int(second))}"


_NOTATION = Notation(
    code="tr",
    words=_WORDS["words"],
    units=_WORDS["units"] | {sign: names[0] for sign, names in _CURRENCIES.items()},
    ratio=_ratio,
    scales=_WORDS["scales"],
    fraction=lambda m: _fraction,
    is_noun=re.compile("kilo|bardak|kaşık|ekmek|limon|çay|su|yemek|tatlı|paket|demet").fullmatch,
)
_UNITS = _NOTATION.nouns
_UNIT = one_of(_UNITS)


def _with_suffixes(shared: list[Rule]) -> list[Rule]:
    """Rules that also fit any suffixes after their match to the words that they give."""

    def fitted(reading: Reading) -> Reading:
        def read(match: re.Match[str]) -> str:
            words, suffixes = reading(match), match["suffixes"]
            if not suffixes or words == match[0]:
                return words
            stem = words.rstrip()
            if not stem[-1:].isalpha():
                return f"{stem}'{suffixes}"
            # After a fraction, a high vowel is the possessive: 2/3'ü is "üçte ikisi".
            is_possessive = "/" in match[0] and stem[-1] in VOWELS and suffixes[0] in "ıiuü"
            return _suffixed(stem, harmonise(stem, "s" * is_possessive + suffixes)) + " "

        return read

    suffixes = "(?:'(?P<suffixes>[a-zçğıöşü]+))?"
    return [(re.compile(f"(?:{rule.pattern}){suffixes}"), fitted(read)) for rule, read in shared]


def _measure(amount: str, scale: str, unit: str, suffixes: str | None) -> str:
    words = f"{_number(amount)}{scale} {_UNITS[unit]}"
    whole, _, small = amount.partition(",")
    if unit in _CURRENCIES and len(small) == 2 and not scale:
        parts = [f"{cardinal(int(small))} {_CURRENCIES[unit][1]}"] if int(small) else []
        if whole.strip("0") or not parts:
            parts.insert(0, f"{_number(whole)} {_UNITS[unit]}")
        words = " ".join(parts)
    return f" {_suffixed(words, suffixes and harmonise(words, suffixes))} "


def _date(day: str, month: str, year: str) -> str:
    return f"{int(day)} {_MONTH.split('|')[int(month) - 1]} {year}"


def _time(match: re.Match[str]) -> str:
    hour, minute, suffixes = match.groups()
    words = cardinal(int(hour)) + ("" if minute == "00" else f" {_whole(minute)}")
    return _suffixed(words, suffixes and harmonise(words, suffixes))


_READINGS: list[tuple[str | re.Pattern[str], Reading]] = [
    *_with_suffixes(_NOTATION.codes()),
    (rf"\b{DAY}[./-]{MONTH_NUMBER}[./-](\d{{4}})\b", lambda m: _date(m[1], m[2], m[3])),
    (rf"\b(\d{{4}})-{MONTH_NUMBER}-{DAY}\b", lambda m: _date(m[3], m[2], m[1])),
    (r"\b0 ?\(?\d{3}\)? \d{3} \d\d \d\d\b", lambda m: ", ".join(re.findall(r"\d+", m[0]))),
    (r"(?:(?<=[\s(])|^)-(?=[%₺$€£]?\d)|−", lambda m: " eksi "),
    *_with_suffixes(_NOTATION.signs()),
    (rf"([₺$€£]) ?({_NUMBER})({_SCALE}){_SUFFIX}", lambda m: _measure(m[2], m[3], m[1], m[4])),
    (rf"({_NUMBER})({_SCALE}) ?({_UNIT})(?![\w^])(?:\.(?='| [a-zçğıöşü]))?{_SUFFIX}",
     lambda m: _measure(m[1], m[2], m[3], m[4])),
    *_NOTATION.powers(),
    (rf"(?<!\w)({_CURRENCY})(?![\w{{]){_SUFFIX}",
     lambda m: _suffixed(_UNITS[m[1]], m[2] and harmonise(_UNITS[m[1]], m[2]))),
    (rf"({_NUMBER})(?:%(?!\d)| %(?! ?\d))", lambda m: f"%{m[1]}"),
    (rf"(?<![\d.,%])(?:(?<=[Ss]aat )|(?=\d\d?:|\d\d\.\d\d'|0\d\.))([01]?\d|2[0-4])[.:]([0-5]\d)"
     rf"(?![.,:]?\d){_SUFFIX}", _time),
    (ORDINAL, lambda m: _ordinal(m[1]) + ("" if m.string.startswith("'", m.end()) else " ")),
    (r"(?<![\d.,])(\d{1,12})'?[ıiuü]?nc[ıiuü]", lambda m: _ordinal(m[1])),
    (r"(?<=\d)[-–:](?=\d)", lambda m: " "),
    (rf"({_NUMBER}(?:\.\d+)*){_SUFFIX}", lambda m: f" {_suffixed(_number(m[1]), m[2])} "),
    (f"[{''.join(_SYMBOLS)}]", lambda m: f" {_SYMBOLS[m[0]]} "),
]  # fmt: skip
# In order: each rule takes its digits before a more general one sees them.
RULES = [(re.compile(pattern), reading) for pattern, reading in _READINGS]
