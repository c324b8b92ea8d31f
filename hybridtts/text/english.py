"""English numbers, money, dates, times and addresses, written out as a reader says them."""

import re
from collections.abc import Callable

from num2words import num2words

from hybridtts.text.roman import ROMAN, roman_value

# calendar.month_name follows the locale.
_MONTH = "January|February|March|April|May|June|July|August|September|October|November|December"
_MONTHS = _MONTH.split("|")
_NUMBER = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?"
_CURRENCIES = {
    "$": ("dollar", "dollars", "cent", "cents"),
    "£": ("pound", "pounds", "penny", "pence"),
    "€": ("euro", "euros", "cent", "cents"),
    "¥": ("yen", "yen", "sen", "sen"),
    "₹": ("rupee", "rupees", "paisa", "paise"),
    "₺": ("lira", "lira", "kurush", "kurush"),
}
_SIGN = f"[{''.join(_CURRENCIES)}]"
_SCALES = {"k": "thousand", "m": "million", "b": "billion", "bn": "billion"}
_UNITS = {
    "km": "kilometer", "cm": "centimeter", "mm": "millimeter", "kg": "kilogram",
    "mg": "milligram", "ml": "milliliter", "lb": "pound", "lbs": "pound", "oz": "ounce",
    "ms": "millisecond", "min": "minute", "MB": "megabyte", "GB": "gigabyte", "dB": "decibel",
    "mph": "mile per hour", "km/h": "kilometer per hour", "°C": "degree Celsius",
    "°F": "degree Fahrenheit", "°": "degree", "¢": "cent",
}  # fmt: skip
_INVARIABLE_UNITS = {"Hz": "hertz", "kHz": "kilohertz", "ft": "feet"}
_SYMBOLS = {"%": "percent", "&": "and", "+": "plus", "=": "equals", "@": "at", "×": "times"}
_ROMAN = rf"(?=[IVX]{{2}}){ROMAN}"
_COUNTED = "Chapter|Part|Volume|Book|Act|Scene|Section|War|Phase|Type"
_LONGEST_CARDINAL = 15


def spell_out(text: str, language: str) -> str:
    """Replace every digit and every symbol that has a reading by words."""
    if re.search(r"[\d%&+=@×]|\w\.\w|[IVX]{2}| I\b", text):
        text = re.sub(r"\b(\d\d?)/(\d\d?)/(\d{4}|\d\d)\b", lambda m: _slashed(m, language), text)
        for pattern, reading in _RULES:
            text = pattern.sub(reading, text)
    return text


def _words(number: int, kind: str = "cardinal") -> str:
    return str(num2words(number, to=kind)).replace(",", "").replace("-", " ")


def _digits(digits: str) -> str:
    return " ".join(_words(int(digit)) for digit in digits if digit.isdigit())


def _number(written: str) -> str:
    whole, *fractions = written.replace(",", "").split(".")
    is_code = len(whole) > _LONGEST_CARDINAL or (whole.startswith("0") and len(whole) > 1)
    spoken = _digits(whole) if is_code or not whole else _words(int(whole))
    return " point ".join([spoken, *map(_digits, fractions)])


def _year(written: str) -> str:
    return _words(int(written), "year") if len(written) == 4 else _number(written)


def _plural(words: str) -> str:
    return re.sub("y$", "ie", words) + "s"


def _money(sign: str, amount: str, scale: str | None = None) -> str:
    one, many, small_one, small_many = _CURRENCIES[sign]
    whole, _, cents = amount.partition(".")
    if scale or len(cents) > 2:
        scale = (scale or "").strip().lower()
        return f" {_number(amount)} {_SCALES.get(scale, scale)} {many} "
    small = int(cents.ljust(2, "0"))
    parts = [f"{_words(small)} {small_one if small == 1 else small_many}"] if small else []
    if whole.strip("0") or not small:
        parts.insert(0, f"{_number(whole)} {one if whole == '1' else many}")
    return f" {' and '.join(parts)} "


def _date(year: str, month: int, day: int, written: str) -> str:
    if not (1 <= month <= 12 and 1 <= day <= 31):
        return written
    return f"{_MONTHS[month - 1]} {_words(day, 'ordinal')} {_year(year)}"


def _slashed(match: re.Match[str], language: str) -> str:
    day, month = int(match[1]), int(match[2])
    if month > 12 or (language == "en-us" and day <= 12):
        day, month = month, day
    return _date(match[3], month, day, match[0])


def _time(match: re.Match[str]) -> str:
    hour, minute, second, half = match.groups()
    if minute in (None, "00"):
        minutes = "" if half else "o'clock" if 0 < int(hour) <= 12 else "hundred"
    else:
        minutes = ("oh " if minute[0] == "0" else "") + _words(int(minute))
    seconds = f" and {_words(int(second))} seconds" if second else ""
    return f"{_words(int(hour))} {minutes}{seconds}" + (f" {half.lower()}.m" if half else "")


def _fraction(match: re.Match[str]) -> str:
    above, below = int(match[2]), int(match[3])
    if above >= below:
        return match[0]
    part = {2: "half", 4: "quarter"}.get(below) or _words(below, "ordinal")
    whole = f"{match[1]} and " if match[1] else ""
    return f"{whole}{_words(above)} {part}{'s' * (above > 1)}"


def _measure(match: re.Match[str]) -> str:
    if match[2] in _INVARIABLE_UNITS:
        return f"{_number(match[1])} {_INVARIABLE_UNITS[match[2]]}"
    unit, _, rest = _UNITS[match[2]].partition(" ")
    return f"{_number(match[1])} {unit}{'s' * (match[1] != '1')} {rest}"


def _address(match: re.Match[str]) -> str:
    return re.sub(r"^https?://", "", match[0]).replace(".", " dot ").replace("/", " slash ")


_READINGS: list[tuple[str, Callable[[re.Match[str]], str]]] = [
    (r"(?<![\w.-])(?:https?://)?(?:[\w-]+\.)+(?:com|org|net|edu|gov|io|uk)\b(?:/[\w/-]+)?",
     _address),
    (r"\b(\d{4})-(\d\d)-(\d\d)\b", lambda m: _date(m[1], int(m[2]), int(m[3]), m[0])),
    (r"(?:\(\d{3}\) ?|\b\d{3}-)\d{3}-\d{4}\b|\b\d{3}-\d{4}\b",
     lambda m: ", ".join(map(_digits, re.findall(r"\d+", m[0])))),
    (rf"(?:(?<=[\s(])|^)-(?={_SIGN}?\.?\d)|−", lambda m: " minus "),
    (rf"({_SIGN}) ?({_NUMBER})((?i: ?(?:thousand|[mb]illion|trillion)|bn|[kmb])\b)?",
     lambda m: _money(m[1], m[2], m[3])),
    (rf"(?<![\d,.])({_NUMBER}) ?({_SIGN})", lambda m: _money(m[2], m[1])),
    (r"(?i)(?<![\d.:])([01]?\d)(?:[:.]([0-5]\d))?(?::([0-5]\d))? ?([ap])\.?m\b", _time),
    (r"\b([01]?\d|2[0-4]):([0-5]\d)(?::([0-5]\d))?()\b", _time),
    (rf"\b({_MONTH}) +([12]?\d|3[01]|0\d)(?:st|nd|rd|th)?\b(?:,(?= \d{{4}}\b))?",
     lambda m: f"{m[1]} {_words(int(m[2]), 'ordinal')}"),
    (rf"\b(?:([Tt]he) )?([12]?\d|3[01])(?:st|nd|rd|th)? (?:of )?({_MONTH})\b",
     lambda m: f"{m[1] or 'the'} {_words(int(m[2]), 'ordinal')} of {m[3]}"),
    (r"(?i)\b(\d{1,3}(?:,\d{3}){1,3}|\d{1,12})(?:st|nd|rd|th)\b",
     lambda m: _words(int(m[1].replace(",", "")), "ordinal")),
    (r"\b(\d\d\d0|\d0)'?s\b", lambda m: _plural(_year(m[1]))),
    (r"(?<![\d/])(?:(\d+) )?([1-9])/(10|[2-9])(?![\d/])", _fraction),
    (r"(?<![\d-])(\d+)[-–](?=\d+(?![\d-]))", lambda m: f"{m[1]} to "),
    (rf"(?<![\d,.])({_NUMBER}) ?({'|'.join([*_UNITS, *_INVARIABLE_UNITS])})(?![\w/])", _measure),
    (r"#(?=\d)", lambda m: " number "),
    (r"(?<![\w.,])(1[1-9]\d\d|20\d\d)(?![\w%]|[.,]\d)", lambda m: _year(m[1])),
    (rf"(?:{_NUMBER}|(?<![\w.])\.\d+)(?:\.\d+)*", lambda m: f" {_number(m[0])} "),
    (rf"\b((?i:{_COUNTED})) ({_ROMAN}|[VX]|(?<=War )I|(?<=Chapter )I|(?<=Part )I)\b(?<! )",
     lambda m: f"{m[1]} {_words(roman_value(m[2]))}"),
    (rf"\b([A-Z][a-z]+) ({_ROMAN})\b(?<! )",
     lambda m: f"{m[1]} the {_words(roman_value(m[2]), 'ordinal')}"),
    (f"[{''.join(_SYMBOLS)}]", lambda m: f" {_SYMBOLS[m[0]]} "),
]  # fmt: skip
# In order: each rule takes its digits before a more general one sees them.
_RULES = [(re.compile(pattern), reading) for pattern, reading in _READINGS]
