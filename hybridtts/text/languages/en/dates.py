"""Dates, years and times of day, written out as a reader says them."""

import re

from hybridtts.text.languages.en.numbers import cardinal, dotted, number, ordinal
from hybridtts.text.normalisation.numerals import DAY, MONTH_NUMBER
from hybridtts.text.normalisation.rewriting import SPELLED, Rule, rules, word_after, words_before

# calendar.month_name follows the locale.
_MONTH_NAMES = (
    "January|February|March|April|May|June|July|August|September|October|November|December"
)
_MONTHS = _MONTH_NAMES.split("|")
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
# In lower case, "may" and "march" are more often verbs.
_MONTH = rf"(?!ma(?:y|r|rch)\b)(?i:{_MONTH_NAMES}|sept|{'|'.join(name[:3] for name in _MONTHS)})"
_WEEKDAY = rf"(?:{'|'.join(_WEEKDAYS)}|Tues|Thurs?|{'|'.join(name[:3] for name in _WEEKDAYS)})"
_YEAR = r"(?:1\d|20)\d\d"
_HALF = r"(?i:([ap])(?:\.m|m))(?![a-zA-Z])"
_ZONE = r"(?i:[. ]?([ecmp]\.?[sd]\.?t|utc|gmt|cet|bst)\b)?"

_BEFORE_YEARS = re.compile(
    rf"in|since|until|till|during|year|circa|early|late|mid|ad|spring|summer|autumn|fall|winter"
    rf"|{_MONTH_NAMES.lower()}"
)
_BEFORE_COUNTS = re.compile(
    "than|only|nearly|almost|approximately|exactly|least|most|page|all|total"
)
_MEASURES = re.compile(
    "(?:year|month|week|day|hour|minute|second|mile|met(?:er|re)|kilo.*|yard|ton|pound|dollar|euro"
    "|time|word|page|step|calorie|point|acre|degree|gram|volt|watt)s|feet|percent|square|thousand"
    "|[mb]illion"
)
_PLURAL = re.compile(r"(?!(?:was|has|as|its|does|\w+wards|perhaps|always)$)[a-z]+[^siu]s|people"
                     r"|men|women|children|more|other|new|different")  # fmt: skip


def year(written: str) -> str:
    if len(written) == 2 and written[0] == "0":
        return f"oh {cardinal(int(written))}"
    return cardinal(int(written), "year") if len(written) == 4 else number(written)


def date(written_year: str, month: int, day: int, day_first: bool = False) -> str:
    name, spoken_year = _MONTHS[month - 1], written_year and year(written_year)
    spoken = f"the {ordinal(day)} of {name}" if day_first else f"{name} {ordinal(day)}"
    return f"{spoken} {spoken_year}"


def _named(short: str, names: list[str] | tuple[str, ...]) -> str:
    return next(name for name in names if name[:3].lower() == short[:3].lower())


def _month(written: str) -> int:
    return _MONTHS.index(_named(written, _MONTHS)) + 1


def _day_then_month(match: re.Match[str], day: int, month: int, written_year: str) -> str:
    spoken = date(written_year, month, day, day_first=True)
    return spoken.removeprefix("the ") if words_before(match)[0] == "the" else spoken


def _numeric(match: re.Match[str], month_first: bool) -> str:
    first, second = int(match[1]), int(match[3])
    # With points and a short year it is a version: 3.10.12.
    if min(first, second) > 12 or (match[2] == "." and len(match[4]) == 2):
        return match[0]
    if second > 12 or (month_first and first <= 12):
        return date(match[4], first, second)
    return _day_then_month(match, first, second, match[4])


def _month_or_range(match: re.Match[str]) -> str:
    """Read 2020-12 as a month, and 1914-18 as a span of years."""
    if int(match[2]) > int(match[1][2:]) or (match[1][2:] > "90" and match[2] < "01"):
        return f"{year(match[1])} to {year(match[2])}"
    is_month = 1 <= int(match[2]) <= 12
    return f"{_MONTHS[int(match[2]) - 1]} {year(match[1])}" if is_month else match[0]


def _time(match: re.Match[str]) -> str:
    hour, minute, second, half, zone = match.groups()
    if second:
        units = zip((hour, minute, second), ("hour", "minute", "second"), strict=True)
        parts = [f"{cardinal(int(n))} {unit}{'s' * (int(n) != 1)}" for n, unit in units]
        spoken = f"{parts[0]} {parts[1]} and {parts[2]}"
    elif minute in (None, "00"):
        rest = "" if half else "o'clock" if 0 < int(hour) <= 12 else "hundred"
        spoken = f"{cardinal(int(hour))} {rest}"
    else:
        spoken = f"{cardinal(int(hour))} {year(minute)}"
    letters = (half and f"{half}m", zone and zone.replace(".", ""))
    return " ".join([spoken, *(SPELLED + group.upper() for group in letters if group)])


def _decade(match: re.Match[str]) -> str:
    return re.sub("y$", "ie", year(match[1])) + "s"


def _year_or_count(match: re.Match[str]) -> str:
    before, after = words_before(match)[0], word_after(match)
    is_cued = bool(_BEFORE_YEARS.fullmatch(before)) or after in ("AD", "BC", "CE", "BCE")
    counts_things = _PLURAL.fullmatch(after) and before not in ("the", "his", "her", "its", "their")
    if _MEASURES.fullmatch(after) or _BEFORE_COUNTS.fullmatch(before):
        return match[0]
    is_unlikely = match[0] < "1100" and before not in ("of", "from", "to", "by", "before", "after")
    return match[0] if (counts_things or is_unlikely) and not is_cued else year(match[0])


def date_rules(month_first: bool) -> list[Rule]:
    """The rules that read dates and times. With `month_first`, 01/02/2003 is in January."""
    clock = r"(?:\d\d?(?::\d\d)?(?: ?[apAP]\.?[mM]\.?)|\d\d?:\d\d)"
    days = rf"{DAY}(?:st|nd|rd|th)?"
    return rules(
        (rf"\b(\d{{4}})([-/.]){MONTH_NUMBER}\2{DAY}\b(?![-/.]\d)",
         lambda m: date(m[1], int(m[3]), int(m[4]))),
        (rf"(?<![\w./-]){DAY}([-/.]){DAY}\2(\d{{4}}|\d\d)\b(?![-/.]\d)",
         lambda m: _numeric(m, month_first)),
        (r"(?<![\w.])\d++(?:\.\d++){2,}", lambda m: dotted(m[0])),
        (rf"\b({_WEEKDAY}) ?[-–] ?({_WEEKDAY})\b",
         lambda m: f"{_named(m[1], _WEEKDAYS)} to {_named(m[2], _WEEKDAYS)}"),
        (rf"\b({_WEEKDAY})\b\.?(?=,? (?:{_MONTH}\b|\d))", lambda m: _named(m[1], _WEEKDAYS)),
        (rf"\b({_MONTH}) ?[-–] ?({_MONTH})\b",
         lambda m: f"{_named(m[1], _MONTHS)} to {_named(m[2], _MONTHS)}"),
        (rf"\b({clock}|\d\d?) ?[-–] ?(?={clock})", lambda m: f"{m[1].rstrip('.')} to"),
        (rf"(?<![\d.:$])([01]?\d)(?:[:.]([0-5]\d))?(?::([0-5]\d))? ?{_HALF}{_ZONE}", _time),
        (rf"(?<![\d:])([01]?\d|2[0-4]):([0-5]\d)(?::([0-5]\d))?\b(?!:)(){_ZONE}", _time),
        (r"(?<=\d):(?=\d)", lambda m: "to"),
        (rf"\b({_MONTH}) +{days} ?[-–] ?{days}\b",
         lambda m: f"{date('', _month(m[1]), int(m[2]))} to {ordinal(int(m[3]))}"),
        (rf"(?<![\d-]){days} ?[-–] ?(?={days} (?:of )?{_MONTH}\b)",
         lambda m: f"{'the' * (words_before(m)[0] != 'the')} {ordinal(int(m[1]))} to"),
        (rf"\b({_MONTH})(?: +|-){days}\b(?![.,:]\d)(?:,? +({_YEAR})\b)?",
         lambda m: date(m[3] or "", _month(m[1]), int(m[2]))),
        (rf"(?<![\w.,]){days}[ -](?:of )?({_MONTH})\b(?:,?[ -]+({_YEAR})\b)?",
         lambda m: _day_then_month(m, int(m[1]), _month(m[2]), m[3] or "")),
        (rf"\b({_MONTH}) +({_YEAR})\b", lambda m: f"{_named(m[1], _MONTHS)} {year(m[2])}"),
        (rf"(?<![\w$.,-])({_YEAR})[-–](\d\d)\b(?![-.,]\d)", _month_or_range),
        (r"(?<=\d0s) ?[-–] ?(?='?\d+0s)", lambda m: "to"),
        (r"(?<![\w.])'?(\d\d\d0|[1-9]0)'?s\b", _decade),
    )  # fmt: skip


YEAR_RULES = rules((rf"(?<![\w.,]){_YEAR}(?![\w%]|[.,]\d)", _year_or_count))
