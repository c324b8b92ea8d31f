"""French, with the number words of Belgium and Switzerland."""

import re
from collections.abc import Sequence

from hybridtts.text.language import Language
from hybridtts.text.normalisation.numerals import Numerals, number_words
from hybridtts.text.normalisation.rewriting import rules, table
from hybridtts.text.normalisation.roman import ROMAN, roman_value

_MONTH = "janvier|février|mars|avril|mai|juin|juillet|août|septembre|octobre|novembre|décembre"
_CODES = {"fr-be": "fr_BE", "fr-ch": "fr_CH"}


def describe(dialect: str) -> Language:
    code = _CODES.get(dialect, "fr")

    def ordinal(number: int, ending: str = "") -> str:
        if number == 1:
            return "première" if ending.endswith("re") else "premier"
        stem = re.sub("(?<=vingt)s$|(?<=cent)s$|e$", "", number_words(number, code))
        return re.sub("f$", "v", re.sub("q$", "qu", stem)) + "ième"

    def read_ordinal(match: re.Match[str]) -> str:
        number = int(match[1]) if match[1].isdigit() else roman_value(match[1])
        return ordinal(number, match[2]) + match[3]

    def counted(number: int, forms: Sequence[str]) -> str:
        words = number_words(number, code)
        if forms[0] in ("heure", "livre"):
            words = re.sub(r"\bun$", "une", words)
        return f"{words} {forms[0 if number < 2 else -1]}"

    def date(year: str, month: int, day: int, before: str = "") -> str:
        spoken = "premier" if day == 1 else number_words(day, code)
        return f"{spoken} {_MONTH.split('|')[month - 1]} {year and number_words(int(year), code)}"

    def time(hour: int, minute: int) -> str:
        return (
            f"{counted(hour, ['heure', 'heures'])} {number_words(minute, code) if minute else ''}"
        )

    numerals = Numerals(
        code=code,
        comma="virgule",
        point="point",
        range="à",
        symbols=table("−=moins, +=plus, ==égale, ×=fois, &=et, %=pour cent, @=arobase"),
        currencies=table(
            "€=euro/euros;centime/centimes, $=dollar/dollars;cent/cents,"
            "£=livre/livres;penny/pence, CHF=franc/francs;centime/centimes"
        ),
        units=table(
            "°=degré/degrés, °C=degré Celsius/degrés Celsius, km=kilomètre/kilomètres,"
            "m=mètre/mètres, cm=centimètre/centimètres, mm=millimètre/millimètres, l=litre/litres,"
            "kg=kilogramme/kilogrammes, g=gramme/grammes, m^2=mètre carré/mètres carrés,"
            "km/h=kilomètre heure/kilomètres heure"
        ),
        counted=counted,
        date=date,
        time=time,
    )
    ordinals = rules(
        (rf"\b(\d{{1,9}}|(?!Ve\b){ROMAN})(er|è?re|i?[èe]me|e)(s?)\b(?<!Ire)(?<!Ver)(?<!Vers)",
         read_ordinal),
        (r"\b2nd(e?)\b", lambda m: f"second{m[1]}"),
        (rf"\b0?1(?= (?:{_MONTH})\b)", lambda m: "premier"),
        (r"\b([01]?\d|2[0-4]) ?h(?: ?([0-5]\d))?\b", lambda m: time(int(m[1]), int(m[2] or 0))),
    )  # fmt: skip
    return Language(
        rules=numerals.rules(ordinals),
        leading=table("Dr=docteur, M=monsieur, MM=messieurs, Mme=madame, Mlle=mademoiselle"),
        trailing=table("etc=et cetera"),
        numbered=table("p=page, art=article"),
        question_words="qui que qu quoi quand où comment pourquoi combien quel quelle quels "
        "quelles lequel laquelle",
        auxiliaries="est as avez es êtes peux pouvez veux voulez",
        openers="et mais alors à de d avec pour en dans depuis par sur",
        cardinal=numerals.number,
        ordinal=ordinal,
        date=date,
    )
