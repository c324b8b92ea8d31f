"""Portuguese, of Portugal and of Brazil."""

import re
from collections.abc import Sequence

from hybridtts.text.language import Language, read_words
from hybridtts.text.normalisation.notation import romance_fraction
from hybridtts.text.normalisation.numerals import Numerals, number_words
from hybridtts.text.normalisation.rewriting import rules

_WORDS = read_words(__file__)
_MONTH = "janeiro|fevereiro|março|abril|maio|junho|julho|agosto|setembro|outubro|novembro|dezembro"
_FEMININE = re.compile(
    r"(?!(?:dia|mapa|planeta|\w*(?:gram|tem|blem|iom|lim))a?s?$)\w*(?:as?|ção|ções|dades?|age[mn]s?)"
    r"|vez|vezes|(?:mulher|colher)(?:es)?|(?:noite|parte|foto)s?"
)
_NOUN = re.compile(
    r"(?!(?:[dn][ao]s|pel[ao]s?|por|para|com|sem|que|umas?|mais|menos|entre|até|desde|contra|sobre"
    r"|como|mas|são|era|foi|está|estão|será|tem|cada|es[st][ae]s?|igual|barra|arroba|ponto|ainda"
    r"|agora|nunca|elevado|dividido|\w+(?:ava|ou))$)[a-zà-ú]{3,}"
)


def describe(dialect: str) -> Language:
    code = "pt_BR" if dialect == "pt-br" else "pt"

    def ordinal(number: int, ending: str = "º") -> str:
        words = number_words(number, code, "ordinal")
        return re.sub(r"o\b", "a", words) if ending == "ª" else words

    def counted(number: int, forms: Sequence[str]) -> str:
        words = number_words(number, code)
        if _FEMININE.fullmatch(forms[0]):
            words = re.sub("um$", "uma", re.sub("dois$", "duas", words)).replace("entos", "entas")
        of = " de" if number and number % 10**6 == 0 else ""
        return f"{words}{of} {forms[0 if number == 1 else -1]}"

    def part(below: int) -> str:
        if below > 10 and below not in (100, 1000):
            return f"{number_words(below, code)} avos"
        return {2: "meio", 3: "terço"}.get(below) or ordinal(below)

    def half(noun: str, after_whole: bool) -> str:
        return "meia" if _FEMININE.fullmatch(noun) else "meio"

    def date(year: str, month: int, day: int, before: str = "") -> str:
        spoken = "primeiro" if (day, code) == (1, "pt_BR") else number_words(day, code)
        spoken += f" de {_MONTH.split('|')[month - 1]}"
        return f"{spoken} de {number_words(int(year), code)}" if year else spoken

    def time(hour: int, minute: int) -> str:
        hours = counted(hour, ["hora", "horas"])
        return f"{hours} e {number_words(minute, code)}" if minute else hours

    numerals = Numerals(
        **_WORDS["numerals"],
        code=code,
        ratio="{} para {}".format,
        fraction=lambda m: romance_fraction(counted, part, half, "e"),
        is_noun=_NOUN.fullmatch,
        counted=counted,
        date=date,
        time=time,
    )
    ordinals = rules(
        (r"\b[Nn]\.?[°º](?= ?\d)", lambda m: "número"),
        (r"\b([1-9]\d{0,2})\.?(º(?!C)|ª)", lambda m: ordinal(int(m[1]), m[2])),
        (r"\b([01]?\d|2[0-4])h([0-5]\d)?\b", lambda m: time(int(m[1]), int(m[2] or 0))),
        (r"\b((?i:anos|os)) '?((?:19|20)?\d0)'?s\b", lambda m: f"{m[1]} {m[2]}"),
    )
    return numerals.language(_WORDS, numerals.rules(ordinals), ordinal=ordinal)
