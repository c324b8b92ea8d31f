"""Russian. Ordinals, dates and years are declined; a cardinal stays in the nominative."""

import re
from collections.abc import Sequence

from hybridtts.text.language import Language
from hybridtts.text.normalisation.numerals import Numerals, number_words
from hybridtts.text.normalisation.rewriting import one_of, rules, table, words_before

_MONTH = "января|февраля|марта|апреля|мая|июня|июля|августа|сентября|октября|ноября|декабря"
_FEMININE = ("целая", "десятая", "сотая", "тысячная", "копейка")
_PLACES = ("десят", "сот", "тысячн")
# What is written after an ordinal's hyphen, and its case and gender; `p` is the plural.
_ENDINGS = table(
    "й=nm, ый=nm, ий=nm, я=nf, ая=nf, е=nn, ое=nn, го=gm, ого=gm, му=dm, ому=dm, м=pm, ом=pm,"
    "ю=af, ую=af, ой=gf, х=gp, ых=gp, ые=np, ым=im"
)
_YEAR_CASES = table("год=n, года=g, году=p, годом=i")


def _ordinal(number: int, form: str = "nm") -> str:
    case, gender = form[0], form[1]
    which = {"plural": True} if gender == "p" else {"gender": gender}
    words = number_words(number, "ru", "ordinal", case=case, **which)
    return words.removeprefix("одна ") if number > 1000 else words


def _with_ending(match: re.Match[str]) -> str:
    is_decade = match[2] == "е" and int(match[1]) % 10 == 0 and int(match[1]) > 30
    return _ordinal(int(match[1]), "np" if is_decade else _ENDINGS[match[2]])


def _year(match: re.Match[str]) -> str:
    before, noun = words_before(match)[0], match[2]
    if noun.startswith("г."):
        noun = {"в": "году", "к": "году"}.get(before, "года" if before else "год")
    case = "d" if before == "к" else _YEAR_CASES[noun]
    ends_text = match[2] == "г." and match.end() == len(match.string)
    return f"{_ordinal(int(match[1]), case + 'm')} {noun}{'.' * ends_text}"


def _day(day: int, before: str) -> str:
    return _ordinal(day, "nn" if before in ("сегодня", "завтра", "на", "по") else "gm")


def _date(year: str, month: int, day: int, before: str = "сегодня") -> str:
    spoken = f"{_day(day, before)} {_MONTH.split('|')[month - 1]}"
    return f"{spoken} {_ordinal(int(year), 'gm')} года" if year else spoken


def _counted(number: int, forms: Sequence[str]) -> str:
    """The forms are those after one, after two and after five."""
    last = 0 if 11 <= number % 100 <= 14 else number % 10
    words = number_words(number, "ru", gender="f" if forms[0] in _FEMININE else "m")
    return f"{words} {forms[0 if last == 1 else 1 if 2 <= last <= 4 else -1]}"


def _decimal(whole: int, fraction: str) -> str:
    place = _PLACES[len(fraction) - 1]
    parts = (whole, "цел"), (int(fraction), place)
    return " ".join(_counted(number, [f"{stem}ая", f"{stem}ых"]) for number, stem in parts)


_NUMERALS: Numerals = Numerals(
    code="ru",
    comma="запятая",
    point="точка",
    range="—",
    symbols=table("−=минус, +=плюс, ==равно, ×=умножить на, &=и, %=процент, @=собака, №=номер"),
    currencies=table(
        "₽=рубль/рубля/рублей;копейка/копейки/копеек, €=евро/евро;цент/цента/центов,"
        "$=доллар/доллара/долларов;цент/цента/центов, £=фунт/фунта/фунтов;пенс/пенса/пенсов"
    ),
    units=table(
        "%=процент/процента/процентов, °=градус/градуса/градусов, м=метр/метра/метров,"
        "°C=градус Цельсия/градуса Цельсия/градусов Цельсия, км=километр/километра/километров,"
        "см=сантиметр/сантиметра/сантиметров, кг=килограмм/килограмма/килограммов,"
        "л=литр/литра/литров, рублей=рубль/рубля/рублей"
    ),
    counted=_counted,
    date=_date,
    time=lambda hour, minute: f"{_NUMERALS.number(str(hour))} {_NUMERALS.number(f'{minute:02}')}",
    decimal=_decimal,
)


def describe(dialect: str) -> Language:
    ordinals = rules(
        (rf"\b([1-9]\d{{0,5}})-({one_of(_ENDINGS)})\b", _with_ending),
        (rf"\b(0?[1-9]|[12]\d|3[01])(?= (?:{_MONTH})\b)",
         lambda m: _day(int(m[1]), words_before(m)[0])),
        (rf"\b([12]\d{{3}}) ?((?:{one_of(_YEAR_CASES)})\b|г\.)", _year),
    )  # fmt: skip
    return Language(
        rules=_NUMERALS.rules(ordinals),
        leading=table("т.е=то есть, т.к=так как, ул=улица, проф=профессор, напр=например"),
        trailing=table("т.д=так далее, т.п=тому подобное, др=другие, руб=рублей"),
        question_words="кто кого кому кем что чего чему чем где куда откуда когда почему зачем как "
        "какой какая какое какие каком который сколько чей чья чьё",
        openers="а и но ну в на с о у к за для",
        cardinal=_NUMERALS.number,
        ordinal=_ordinal,
        date=_date,
    )
