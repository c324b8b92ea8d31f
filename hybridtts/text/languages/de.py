"""German."""

import re
from collections.abc import Sequence

from hybridtts.text.language import Language
from hybridtts.text.normalisation.numerals import Numerals, number_words
from hybridtts.text.normalisation.rewriting import rules, table, word_after, words_before

_MONTH = "Januar|Februar|März|April|Mai|Juni|Juli|August|September|Oktober|November|Dezember"
_TAKES_EN = "am|im|vom|zum|zur|beim|dem|den|des|bis|ab|seit|und"
_PREPOSITIONS = {"in", "an", "auf", "aus", "bei", "mit", "nach", "seit", "von", "vor", "zu", "ab"}
_DETERMINER = r"(?:k?ein|[mds]ein|ihr|unser|jed|dies)(?:e[mnrs]?)?"
_BEFORE_YEARS = {"jahr", "jahre", "jahres", "seit", "anno", *_MONTH.lower().split("|")}
# A stop after a number makes an ordinal before a month, or between an article and a word.
_ORDINAL = re.compile(
    rf"\b(?:(?i:am|im|vom|zu[mr]|beim|ins|de[mnrs]|die|das|{_DETERMINER}) \d{{1,3}}\.(?= \w|,)"
    rf"|\d\d?\.(?= ?(?:{_MONTH}|Jahrhundert)\b| (?:bis|und) ))"
)


def _ordinal(number: int, earlier: str = "", before: str = "der") -> str:
    """With the ending that the two words before it call for."""
    stem = number_words(number, "de", "ordinal")
    if re.fullmatch(rf"{_TAKES_EN}|(?=.*e[mns]$|.*[nrd]er$){_DETERMINER}", before):
        return stem + "n"
    if before == "der" and earlier in _PREPOSITIONS:
        return stem + "n"
    return stem if re.fullmatch(rf"der|die|das|ins|(?=.*e$){_DETERMINER}", before) else stem + "r"


def _read_ordinal(match: re.Match[str]) -> str:
    *article, number = match[0].split()
    before = (*words_before(match, 2), *map(str.lower, article))[-2:]
    return " ".join([*article, _ordinal(int(number[:-1]), *before)])


def _year(written: str) -> str:
    return number_words(int(written), "de", "year" if 1100 <= int(written) < 2000 else "cardinal")


def _year_or_count(match: re.Match[str]) -> str:
    counts_a_noun = word_after(match)[:1].isupper() and words_before(match)[0] not in _BEFORE_YEARS
    return match[0] if counts_a_noun else _year(match[0])


def _date(year: str, month: int, day: int, before: str = "der") -> str:
    return f"{_ordinal(day, '', before)} {_MONTH.split('|')[month - 1]} {year and _year(year)}"


def _counted(number: int, forms: Sequence[str]) -> str:
    return f"ein {forms[0]}" if number == 1 else f"{number_words(number, 'de')} {forms[-1]}"


def _time(hour: int, minute: int) -> str:
    return f"{_counted(hour, ['Uhr'])} {number_words(minute, 'de') if minute else ''}"


_NUMERALS = Numerals(
    code="de",
    comma="Komma",
    point="Punkt",
    range="bis",
    symbols=table("−=minus, +=plus, ==gleich, ×=mal, &=und, %=Prozent, §=Paragraf, @=at"),
    currencies=table("€=Euro;Cent, $=Dollar;Cent, £=Pfund;Penny/Pence, CHF=Franken;Rappen"),
    units=table(
        "%=Prozent, °=Grad, °C=Grad Celsius, km=Kilometer, m=Meter, cm=Zentimeter, mm=Millimeter,"
        "kg=Kilogramm, g=Gramm, l=Liter, ml=Milliliter, m^2=Quadratmeter, Uhr=Uhr, Euro=Euro,"
        "km/h=Kilometer pro Stunde"
    ),
    counted=_counted,
    date=_date,
    time=_time,
)


def describe(dialect: str) -> Language:
    clock = rules((r"\b(\d\d?)[:.]([0-5]\d) Uhr\b", lambda m: _time(int(m[1]), int(m[2]))))
    years = rules((r"(?<![\w.,])1[1-9]\d\d(?![\w]|[.,]\d)", _year_or_count))
    return Language(
        rules=[*clock, *_NUMERALS.rules(rules((_ORDINAL.pattern, _read_ordinal)), years)],
        leading=table(
            "Dr=Doktor, Prof=Professor, z.B=zum Beispiel, d.h=das heißt, Nr=Nummer, ca=circa,"
            "bzw=beziehungsweise, vgl=vergleiche, u.a=unter anderem, St=Sankt, Hr=Herr"
        ),
        trailing=table("usw=und so weiter, Str=Straße, Mio=Millionen, Mrd=Milliarden"),
        ordinal_stops=_ORDINAL,
        question_words="wer wen wem wessen was wann wo woher wohin warum weshalb wieso wie wieviel "
        "welche welcher welches welchen welchem womit wofür wozu worum worüber wovon woran worauf",
        auxiliaries="ist sind bist war hat hast haben kann kannst können willst wird soll darf",
        openers="und aber oder also mit für von in an auf zu bei aus seit um über",
        cardinal=_NUMERALS.number,
        ordinal=_ordinal,
        date=_date,
    )
