"""Portuguese, of Portugal and of Brazil."""

import re
from collections.abc import Sequence

from hybridtts.text.language import Language
from hybridtts.text.normalisation.numerals import Numerals, number_words
from hybridtts.text.normalisation.rewriting import rules, table

_MONTH = "janeiro|fevereiro|março|abril|maio|junho|julho|agosto|setembro|outubro|novembro|dezembro"


def describe(dialect: str) -> Language:
    code = "pt_BR" if dialect == "pt-br" else "pt"

    def ordinal(number: int, ending: str = "º") -> str:
        words = number_words(number, code, "ordinal")
        return re.sub(r"o\b", "a", words) if ending == "ª" else words

    def counted(number: int, forms: Sequence[str]) -> str:
        words = number_words(number, code)
        if forms[0] in ("hora", "libra"):
            words = re.sub("um$", "uma", re.sub("dois$", "duas", words)).replace("entos", "entas")
        of = " de" if number and number % 10**6 == 0 else ""
        return f"{words}{of} {forms[0 if number == 1 else -1]}"

    def date(year: str, month: int, day: int, before: str = "") -> str:
        spoken = "primeiro" if (day, code) == (1, "pt_BR") else number_words(day, code)
        spoken += f" de {_MONTH.split('|')[month - 1]}"
        return f"{spoken} de {number_words(int(year), code)}" if year else spoken

    def time(hour: int, minute: int) -> str:
        hours = counted(hour, ["hora", "horas"])
        return f"{hours} e {number_words(minute, code)}" if minute else hours

    numerals = Numerals(
        code=code,
        comma="vírgula",
        point="ponto",
        range="a",
        symbols=table("−=menos, +=mais, ==igual a, ×=vezes, &=e, %=por cento, @=arroba"),
        currencies=table(
            "€=euro/euros;cêntimo/cêntimos, R$=real/reais;centavo/centavos,"
            "$=dólar/dólares;centavo/centavos, £=libra/libras;pêni/pence"
        ),
        units=table(
            "°=grau/graus, °C=grau Celsius/graus Celsius, km=quilômetro/quilômetros,"
            "m=metro/metros, cm=centímetro/centímetros, mm=milímetro/milímetros, kg=quilo/quilos,"
            "g=grama/gramas, l=litro/litros, m^2=metro quadrado/metros quadrados,"
            "km/h=quilômetro por hora/quilômetros por hora"
        ),
        counted=counted,
        date=date,
        time=time,
    )
    ordinals = rules(
        (r"\b([1-9]\d{0,2})\.?(º(?!C)|ª)", lambda m: ordinal(int(m[1]), m[2])),
        (r"\b([01]?\d|2[0-4])h([0-5]\d)?\b", lambda m: time(int(m[1]), int(m[2] or 0))),
    )
    return Language(
        rules=numerals.rules(ordinals),
        leading=table("Dr=doutor, Dra=doutora, Sr=senhor, Sra=senhora, Prof=professor, Av=avenida"),
        trailing=table("etc=etcétera"),
        numbered=table("pág=página, art=artigo"),
        question_words="que quê quem quando onde aonde como qual quais quanto quanta quantos "
        "quantas porque porquê",
        openers="e mas então o a de com por para em desde até",
        cardinal=numerals.number,
        ordinal=ordinal,
        date=date,
    )
