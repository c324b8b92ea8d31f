"""Russian. A number takes its case from the preposition before it and the noun after it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from hybridtts.text.language import Language, read_words
from hybridtts.text.languages.ru.morphology import RussianMorphology
from hybridtts.text.normalisation.numerals import DAY, Numerals, number_words
from hybridtts.text.normalisation.rewriting import one_of, rules, table, word_after, words_before
from hybridtts.text.normalisation.roman import ROMAN, roman_value

_WORDS = read_words(__file__)
_MONTH = "января|февраля|марта|апреля|мая|июня|июля|августа|сентября|октября|ноября|декабря"
_PLACES = ("десят", "сот", "тысячн")
_ENDINGS, _DECLENSIONS = _WORDS["ordinal_endings"], _WORDS["declensions"]
_YEAR_CASES = table("год=n, года=g, году=p, годом=i")
_CASES = {word: case for case, words in _WORDS["prepositions"].items() for word in words.split()}
_PREPOSITION = re.compile(
    rf"(?i)(?<![\w-])({one_of(_CASES)}) (?:\S*\d (?:\S+ )?(?:и|или|—) )?(?:минус |плюс |\+)*$"
)
# The endings of a noun that show which of its cases a preposition takes.
_NOUN_CASES = {"i": "[аяь]ми", "p": "[ая]х", "d": "[ая]м"}
_SINGULAR_CASES = {"i": "(?:[оеё][мй]|ью)", "p": "е"}
# Those that show any noun to be feminine, by the number's last digit and the case.
_FEMININE_ENDINGS = table("1n=[ая], 1g=[ыи], 1d=[еи], 1a=[ую], 1i=[ое]й|ью, 2n=[ыи], 2a=[ыи]")
_FEMININE_NOUN = re.compile(
    r"(?:минут|секунд|недел|тысяч|тонн|копе[ей]к|штук|книг|стран|страниц|комнат|машин|женщин"
    r"|девоч[е]?к|девуш[е]?к|чаш[е]?к|лож[е]?к|школ|квартир|задач|ноч|част)(?:[аяыиуюеь]|[ое]й)"
    r"|\w+(?:ая|ци[яию]|ост[ьи])"
)
_NOUN = re.compile(r"(?!почти|внутри|среди|ради|когда|тогда|всегда|\w+[аеиыя]л[аи]$)[а-яё]{4,}")


def _ordinal(number: int, form: str = "nm") -> str:
    case, gender = form[0], form[1]
    which = {"plural": True} if gender == "p" else {"gender": gender}
    words = number_words(number, "ru", "ordinal", case=case, **which)
    return words.removeprefix("одна ") if number > 1000 else words


def _with_ending(match: re.Match[str]) -> str:
    is_decade = match[2] == "е" and int(match[1]) % 10 == 0 and int(match[1]) > 30
    is_decade |= match[2] == "е" and word_after(match) in ("годы", "гг")
    return _ordinal(int(match[1]), "np" if is_decade else _ENDINGS[match[2]])


def _year(match: re.Match[str]) -> str:
    before, noun = words_before(match)[0], match[2]
    if noun.startswith("г."):
        noun = {"в": "году", "к": "году", "по": "год"}.get(before, "года" if before else "год")
        noun = "годом" if before in ("перед", "между") else noun
    case = "d" if before == "к" else _YEAR_CASES[noun]
    ends_text = match[2] == "г." and match.end() == len(match.string)
    return f"{_ordinal(int(match[1]), case + 'm')} {noun}{'.' * ends_text}"


def _years(match: re.Match[str]) -> str:
    """The first of two years is an ordinal too."""
    form = "pm" if words_before(match)[0] == "в" else "gm"
    first = f"{_ordinal(int(match[1]), form)} {match[2] or '—'}"
    if match[4] in (*_YEAR_CASES, "г."):
        return f"{first} {match[3]} {match[4]}"
    return f"{first} {_ordinal(int(match[3]), form)} {match[4]}"


def _of_years(match: re.Match[str]) -> str:
    """The plural of "year" that agrees with the ordinal before it."""
    before = words_before(match, 5)
    is_locative = before[-1].endswith("ом") or "в" in before
    return "годы" if before[-1].endswith("ые") else "годах" if is_locative else "годов"


def _place(match: re.Match[str]) -> str:
    """Before a singular noun, a number says which one: "на 2 этаже"."""
    gender = "f" if _FEMININE_NOUN.fullmatch(match[3]) else "m"
    return f"{match[1]} {_ordinal(int(match[2]), 'p' + gender)} {match[3]}"


def _day(day: int, before: str) -> str:
    if _CASES.get(before) in ("d", "i", "p"):
        return _ordinal(day, _CASES[before] + "n")
    return _ordinal(day, "nn" if before in ("сегодня", "завтра", "на", "по") else "gm")


def _date(year: str, month: int, day: int, before: str = "сегодня") -> str:
    spoken = f"{_day(day, before)} {_MONTH.split('|')[month - 1]}"
    return f"{spoken} {_ordinal(int(year), 'gm')} года" if year else spoken


def _cardinal(number: int, case: str = "n", gender: str = "m") -> str:
    # num2words would make the millions feminine too.
    gender = gender if number < 10**6 else "m"
    return number_words(number, "ru", case=case, gender=gender, animate=False)


def _declined(noun: str, case: str, is_plural: bool) -> str:
    """A unit in a case, from its nominative: any adjective, and then the noun."""
    word, _, rest = noun.partition(" ")
    ending = next(filter(word.endswith, _DECLENSIONS))
    new = _DECLENSIONS[ending].split("/")[is_plural].split()["gdaip".index(case)].strip("-")
    rest = _declined(rest, case, is_plural) if len(ending) == 2 and rest else rest
    return noun if word == "евро" else f"{word.removesuffix(ending)}{new} {rest}".strip()


def _counted(number: int, forms: Sequence[str], case: str = "n") -> str:
    """The forms are those after one, after two and after five; a lone one stays as it is."""
    last = 0 if 11 <= number % 100 <= 14 else number % 10
    noun = forms[0 if last == 1 else 1 if 2 <= last <= 4 and len(forms) > 1 else -1]
    gender = "f" if _FEMININE_NOUN.fullmatch(forms[0]) else "m"
    if len(forms) == 1:
        ending = _FEMININE_ENDINGS.get(f"{last}{case}")
        gender = "f" if ending and re.search(f"(?:{ending})$", noun) else gender
        case = "a" if case == "n" and gender == "f" and noun[-1] in "ую" else case
        gender = "n" if case in "na" and gender == "m" and noun[-1] in "оё" else gender
    elif number % 1000 == 0:  # "thousand" is a noun, and takes the genitive in any case
        noun = forms[-1]
    elif case == "g":
        noun = _declined(forms[0], case, False) if last == 1 and gender == "f" else forms[-1]
        noun = forms[1] if last == 1 and not forms[0].endswith("ая") else noun
    elif case != "n" and (case != "a" or last == 1):
        noun = _declined(forms[0], case, last != 1)
    return f"{_cardinal(number, case, gender)} {noun}"


def _decimal(whole: int, fraction: str, case: str = "n") -> str:
    place = _PLACES[len(fraction) - 1]
    parts = (whole, "цел"), (int(fraction), place)
    return " ".join(_counted(number, [f"{stem}ая", f"{stem}ых"], case) for number, stem in parts)


def _fraction(whole: int, above: int, below: int, forms: Sequence[str], case: str = "n") -> str:
    noun = forms[min(1, len(forms) - 1)] if forms else ""
    gender = "f" if forms and _FEMININE_NOUN.fullmatch(forms[0]) else "m"
    if whole and (above, below) == (1, 2):
        if whole == 1 and case in "na":
            return f"полтор{'ы' if gender == 'f' else 'а'} {noun}"
        count = _cardinal(whole, case, gender)
        noun = _counted(whole, forms, case) if forms else count
        return f"{count} с половиной {noun.removeprefix(count)}"
    is_one = above % 10 == 1 and above != 11
    form = case + "f" if is_one else ("g" if case in "na" else case) + "p"
    count = _counted(whole, ["целая", "целых"], case) if whole else ""
    return f"{count} {_cardinal(above, case, 'f')} {_ordinal(below, form)} {noun}"


def _time(hour: int, minute: int, case: str = "n") -> str:
    minutes = _cardinal(minute, case) if minute > 9 else _NUMERALS.digits(f"{minute:02}")
    return f"{_cardinal(hour, case)} {minutes}"


def _case(match: re.Match[str]) -> str:
    """The case of the number at a match."""
    found = _PREPOSITION.search(match.string, max(0, match.start() - 50), match.start())
    if found is None:
        return "n"
    preposition, rest = found[1].lower(), match.string[match.start() :][:60]
    if preposition == "в" and re.match(r"[\d ,]+к?м от\b", rest):  # at a distance
        return "p"
    counted = re.match(r"(\d[\d ,/]*?)(?:(?: —| и| или) \d+)? ([а-яё]{3,})", rest)
    if counted and (_CASES[preposition] == "a" or preposition in ("с", "со")):
        is_one = re.search("(?<!1)1$", counted[1])
        for case, ending in (_SINGULAR_CASES if is_one else _NOUN_CASES).items():
            if re.search(f"{ending}$", counted[2]):
                return case
    return _CASES[preposition]


def _inflected(match: re.Match[str]) -> Numerals:
    case = _case(match)
    return replace(
        _NUMERALS,
        cardinal=partial(_cardinal, case=case),
        counted=partial(_counted, case=case),
        decimal=partial(_decimal, case=case),
        time=partial(_time, case=case),
    )


def _century(match: re.Match[str]) -> str:
    before, noun = words_before(match)[0], match[2]
    if noun == "в.":
        noun = {"в": "веке", "к": "веку", "": "век"}.get(before, "века")
    case = {"век": "n", "века": "g", "веку": "d", "веком": "i", "веке": "p"}[noun]
    number = int(match[1]) if match[1].isdigit() else roman_value(match[1])
    ends_text = match[2] == "в." and match.end() == len(match.string)
    return f"{_ordinal(number, case + 'm')} {noun}{'.' * ends_text}"


_NUMERALS: Numerals = Numerals(
    **_WORDS["numerals"],
    code="ru",
    ratio="{} к {}".format,
    fraction=lambda m: partial(_fraction, case=_case(m)),
    is_noun=_NOUN.fullmatch,
    inflected=_inflected,
    counted=_counted,
    date=_date,
    time=_time,
    decimal=_decimal,
)


def describe(dialect: str) -> Language:
    ordinals = rules(
        (r"\b([2-4](?=-х)|[1-9]\d{0,2}(?=-ти)|[78](?=-ми))-(?:х|[тм]и)\b",
         lambda m: _cardinal(int(m[1]), "g")),
        (r"\b((?i:в|на)) ([1-9]\d{0,2})(?<!1) (?!\w+ше\b|также)([а-я]{3,}[б-джзк-нп-тх-ш]е)\b",
         _place),
        (rf"\b([1-9]\d{{0,5}})-({one_of(_ENDINGS)})\b", _with_ending),
        (rf"\b{DAY}(?= (?:{_MONTH})\b)", lambda m: _day(int(m[1]), words_before(m)[0])),
        (r"\b([12]\d{3})(?:( по| до| и) | ?[-–—] ?)([12]\d{3}) ?(гг\b|год\w{0,3}\b|г\.)", _years),
        (r"\b((?:19|20)(?!00)\d\d) ?г\b(?!\.)", lambda m: f"{m[1]} г."),
        (rf"\b([12]\d{{3}}|(?<=\b[вВ] )\d{{3}}(?= году| ?г\.)) ?((?:{one_of(_YEAR_CASES)})\b|г\.)",
         _year),
        (rf"\b({ROMAN}|\d\d?(?= веке\b)) (век(?:[ауе]|ом)?\b|в\.)", _century),
        (r"\bгг\b", _of_years),
    )  # fmt: skip
    every_rule = _NUMERALS.rules(ordinals)
    return _NUMERALS.language(_WORDS, every_rule, ordinal=_ordinal, morphology=RussianMorphology)
