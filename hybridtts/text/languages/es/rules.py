"""Spanish."""

import re
from collections.abc import Sequence

from hybridtts.text.language import Language, read_words
from hybridtts.text.normalisation.notation import romance_fraction
from hybridtts.text.normalisation.numerals import Numerals, number_words
from hybridtts.text.normalisation.rewriting import rules, table

_WORDS = read_words(__file__)
_MONTH = "enero|febrero|marzo|abril|mayo|junio|julio|agosto|septiembre|octubre|noviembre|diciembre"
_FEMININE = re.compile(
    r"(?!(?:día|mapa|planeta|\w*(?:gram|tem|blem|iom|lim))a?s?$)\w*(?:as?|[cs]ión|[cs]iones|dad"
    r"|dades)|vez|veces|mujer(?:es)?|(?:noche|parte|calle|clase|mano|foto)s?"
)
_NOUN = re.compile(
    r"(?!(?:del|las?|los|por|para|con|sin|que|una?s?|más|menos|entre|hasta|hacia|desde|contra|sobre"
    r"|como|pero|son|era|eran|fue|está|están|será|hay|han|tiene|cada|est[aeo]s?|igual|barra|arroba"
    r"|punto|guion|elevado|dividido|cuando|ahora|nunca|\w+(?:aba|ó))$)[a-záéíóúñ]{3,}"
)
_PARTS = table("2=medio, 3=tercio, 100=centésimo, 1000=milésimo")


def _ordinal(number: int, ending: str = "º") -> str:
    words = number_words(number, "es", "ordinal")
    if ending in ("ª", "ra", "da"):
        return re.sub(r"o\b", "a", words)
    return re.sub("(?<=er)o$", "", words) if ending == "er" else words


def _counted(number: int, forms: Sequence[str]) -> str:
    words = number_words(number, "es")
    if _FEMININE.fullmatch(forms[0]):
        words = re.sub("uno$", "una", words).replace("ientos", "ientas")
    words = re.sub("uno$", "un", re.sub("veintiuno$", "veintiún", words))
    of = " de" if number and number % 10**6 == 0 else ""
    return f"{words}{of} {forms[0 if number == 1 else -1]}"


def _part(below: int) -> str:
    if str(below) in _PARTS or below <= 10:
        return _PARTS.get(str(below)) or _ordinal(below)
    stem = number_words(below, "es").replace(" y ", "i").replace(" ", "").removesuffix("a")
    return stem.translate(str.maketrans("éó", "eo")) + "avo"


def _half(noun: str, after_whole: bool) -> str:
    return "media" if _FEMININE.fullmatch(noun) else "medio"


def _date(year: str, month: int, day: int, before: str = "") -> str:
    spoken = "primero" if day == 1 else number_words(day, "es")
    spoken += f" de {_MONTH.split('|')[month - 1]}"
    return f"{spoken} de {number_words(int(year), 'es')}" if year else spoken


def _time(hour: int, minute: int) -> str:
    hours = re.sub("uno$", "una", number_words(hour, "es"))
    return f"{hours} y {number_words(minute, 'es')}" if minute else hours


_NUMERALS = Numerals(
    **_WORDS["numerals"],
    code="es",
    ratio="{} a {}".format,
    fraction=lambda m: romance_fraction(_counted, _part, _half, "y"),
    is_noun=_NOUN.fullmatch,
    counted=_counted,
    date=_date,
    time=_time,
)


def describe(dialect: str) -> Language:
    ordinal = r"\b([1-9]\d{0,2})\.?(º(?!C)|ª|(?:er|ro|do|ra|da|to)\b)"
    ordinals = rules(
        (r"\b[Nn]\.?[°º](?= ?\d)", lambda m: "número"),
        (ordinal, lambda m: _ordinal(int(m[1]), m[2])),
        (r"\b((?i:los|años)) '?((?:19|20)?\d0)'?s\b", lambda m: f"{m[1]} {m[2]}"),
    )
    return _NUMERALS.language(_WORDS, _NUMERALS.rules(ordinals), ordinal=_ordinal)
