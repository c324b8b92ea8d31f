"""French, with the number words of Belgium and Switzerland."""

import re
from collections.abc import Sequence

from hybridtts.text.language import Language, read_words
from hybridtts.text.normalisation.notation import romance_fraction
from hybridtts.text.normalisation.numerals import Numerals, number_words
from hybridtts.text.normalisation.rewriting import rules
from hybridtts.text.normalisation.roman import ROMAN, roman_value

_WORDS = read_words(__file__)
_MONTH = "janvier|février|mars|avril|mai|juin|juillet|août|septembre|octobre|novembre|décembre"
_CODES = {"fr-be": "fr_BE", "fr-ch": "fr_CH"}
_FEMININE = re.compile(
    r"(?!mille|musée|lycée)(?:heure|minute|seconde|tonne|tasse|cuillère|personne|femme|semaine"
    r"|page|place|chambre|pomme|nuit|maison|voiture|part|\w+(?:tion|ette|ée|ance|ence|ille))s?|fois"
)
_NOUN = re.compile(
    r"(?!(?:des|les|aux|par|pour|avec|sans|sur|dans|que|qui|une|plus|moins|est|sont|ont|font|fait"
    r"|était|sera|vaut|mais|soit|égale?|entre|vers|environ|seulement|ces|cette)$)[a-zà-ÿ]{3,}"
)
_FRACTION_ENDING = rules((r"(\d/\d[\d ]{0,10})(?<=\d)(?:i?[èe]me|e)s?\b", lambda m: m[1]))
_ELISION = rules((r"\bde (heure|euros)\b", lambda m: f"d'{m[1]}"))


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
        if list(forms) == ["livre", "livres"] or _FEMININE.fullmatch(forms[0]):
            words = re.sub(r"\bun$", "une", words)
        return f"{words} {forms[0 if number < 2 else -1]}"

    def part(below: int) -> str:
        return {2: "demi", 3: "tiers", 4: "quart"}.get(below) or ordinal(below)

    def half(noun: str, after_whole: bool) -> str:
        ending = "e" * bool(_FEMININE.fullmatch(noun))
        return f"demi{ending}" if after_whole else f"un{ending} demi"

    def date(year: str, month: int, day: int, before: str = "") -> str:
        spoken = "premier" if day == 1 else number_words(day, code)
        return f"{spoken} {_MONTH.split('|')[month - 1]} {year and number_words(int(year), code)}"

    def time(hour: int, minute: int) -> str:
        minutes = number_words(minute, code) if minute else ""
        return f"{counted(hour, ['heure', 'heures'])} {minutes}"

    numerals = Numerals(
        **_WORDS["numerals"],
        code=code,
        ratio="{} pour {}".format,
        fraction=lambda m: romance_fraction(counted, part, half, "et"),
        is_noun=_NOUN.fullmatch,
        counted=counted,
        date=date,
        time=time,
    )
    ordinals = rules(
        (r"\b[Nn]\.?[°º](?= ?\d)", lambda m: "numéro"),
        (r"(?<=nnées )(\d{1,3}0)'?s\b", lambda m: m[1]),
        (rf"\b(\d{{1,9}}|(?!Ve\b){ROMAN})(er|è?re|i?[èe]me|e)(s?)\b(?<!Ire)(?<!Ver)(?<!Vers)",
         read_ordinal),
        (r"\b2nd(e?)\b", lambda m: f"second{m[1]}"),
        (rf"\b0?1(?= (?:{_MONTH})\b)", lambda m: "premier"),
        (r"(?<![\w/,])([01]?\d|2[0-4]) ?h(?: ?([0-5]\d))?\b",
         lambda m: time(int(m[1]), int(m[2] or 0))),
    )  # fmt: skip
    every_rule = [*_FRACTION_ENDING, *numerals.rules(ordinals), *_ELISION]
    return numerals.language(_WORDS, every_rule, ordinal=ordinal)
