"""Spanish."""

import re
from collections.abc import Sequence

from hybridtts.text.language import Language
from hybridtts.text.normalisation.numerals import Numerals, number_words
from hybridtts.text.normalisation.rewriting import rules, table

_MONTH = "enero|febrero|marzo|abril|mayo|junio|julio|agosto|septiembre|octubre|noviembre|diciembre"


def _ordinal(number: int, ending: str = "º") -> str:
    words = number_words(number, "es", "ordinal")
    if ending in ("ª", "ra", "da"):
        return re.sub(r"o\b", "a", words)
    return re.sub("(?<=er)o$", "", words) if ending == "er" else words


def _counted(number: int, forms: Sequence[str]) -> str:
    words = number_words(number, "es")
    if forms[0] == "libra":
        words = re.sub("uno$", "una", words).replace("ientos", "ientas")
    words = re.sub("uno$", "un", re.sub("veintiuno$", "veintiún", words))
    of = " de" if number and number % 10**6 == 0 else ""
    return f"{words}{of} {forms[0 if number == 1 else -1]}"


def _date(year: str, month: int, day: int, before: str = "") -> str:
    spoken = (
        f"{'primero' if day == 1 else number_words(day, 'es')} de {_MONTH.split('|')[month - 1]}"
    )
    return f"{spoken} de {number_words(int(year), 'es')}" if year else spoken


def _time(hour: int, minute: int) -> str:
    hours = re.sub("uno$", "una", number_words(hour, "es"))
    return f"{hours} y {number_words(minute, 'es')}" if minute else hours


_NUMERALS = Numerals(
    code="es",
    comma="coma",
    point="punto",
    range="a",
    symbols=table("−=menos, +=más, ==igual a, ×=por, &=y, %=por ciento, @=arroba"),
    currencies=table(
        "€=euro/euros;céntimo/céntimos, $=dólar/dólares;centavo/centavos,"
        "£=libra/libras;penique/peniques"
    ),
    units=table(
        "°=grado/grados, °C=grado Celsius/grados Celsius, km=kilómetro/kilómetros, m=metro/metros,"
        "cm=centímetro/centímetros, mm=milímetro/milímetros, kg=kilogramo/kilogramos,"
        "g=gramo/gramos, l=litro/litros, m^2=metro cuadrado/metros cuadrados,"
        "km/h=kilómetro por hora/kilómetros por hora"
    ),
    counted=_counted,
    date=_date,
    time=_time,
)


def describe(dialect: str) -> Language:
    ordinal = r"\b([1-9]\d{0,2})\.?(º(?!C)|ª|(?:er|ro|do|ra|da|to)\b)"
    return Language(
        rules=_NUMERALS.rules(rules((ordinal, lambda m: _ordinal(int(m[1]), m[2])))),
        leading=table("Dr=doctor, Dra=doctora, Sr=señor, Sra=señora, Srta=señorita, Ud=usted"),
        trailing=table("etc=etcétera"),
        numbered=table("pág=página, núm=número, art=artículo"),
        question_words="qué quién quiénes cuándo dónde adónde cómo cuál cuáles cuánto cuánta "
        "cuántos cuántas",
        openers="y pero entonces a de con por para en desde hasta",
        cardinal=_NUMERALS.number,
        ordinal=_ordinal,
        date=_date,
    )
