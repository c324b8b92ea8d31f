"""German."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from hybridtts.text.language import Language, read_words
from hybridtts.text.normalisation.numerals import DAY, MONTH_NUMBER, Numerals, number_words
from hybridtts.text.normalisation.rewriting import one_of, rules, table, word_after, words_before
from hybridtts.text.normalisation.roman import ROMAN, roman_value
from hybridtts.text.normalisation.spoken_word import Token
from hybridtts.text.pronunciation.transcription import Sounds, parse_ipa

_WORDS = read_words(__file__)
_MONTH = "Januar|Februar|März|April|Mai|Juni|Juli|August|September|Oktober|November|Dezember"
_TAKES_EN = "am|im|vom|zum|zur|beim|dem|den|des|bis|ab|seit|und"
_PREPOSITIONS = {"in", "an", "auf", "aus", "bei", "mit", "nach", "seit", "von", "vor", "zu", "ab"}
_BEFORE_DATIVES = _PREPOSITIONS - {"auf", "an"}
_DETERMINER = r"(?:k?ein|[mds]ein|ihr|unser|jed|dies)(?:e[mnrs]?)?"
_BEFORE_YEARS = {"jahr", "jahre", "jahres", "seit", "anno", *_MONTH.lower().split("|")}
_FEMININE = re.compile(
    r"(?!.*(?:Ende|Auge|Name|Junge|Käse|Kunde|Gebäude|Kollege)$).*(?:e|ung|eit|schaft|ion|tät|ik"
    r"|erin|Uhr|Frau|Person|Nacht|Stadt|Zahl|Hand|Tür|Zwiebel|Kartoffel|Tochter|Mutter|Schwester)"
)
_NEUTER = re.compile(r"(?i).*(?:kilo|gramm|pfund|jahr|glas|stück|prozent|brot|ei|chen|lein|watt)")
_OPENS_SENTENCE = (
    "D(?:as|e[mnr]|ie|ann|a|ort|iese?[mnrs]?|a(?:nach|bei|für|mit|zu|her|mals)|och|u|eshalb)|E[rs]"
    "|[KMDS]?(?i:ein)(?:e[mnrs]?)?|Sie|Wir|Ich|Ihre?|Man|Und|Aber|Oder|Bitte|So|I[mn]|A[mnb]|Hier"
    "|W(?:ie|as|er|enn|o|ann|arum|eil)|Jetzt|Heute|Nun|Auch|Als|Auf|Aus|Bei|Mit|Nach|Vo[mnr]|Zu[mr]?"
    "|Für|Um|Seit|Alles?|Viele?|Nicht|Noch|Nur|Später|Außerdem|Leider|Ist|Hast|Haben|Sind"
)
_RULER = rf"\b([A-ZÄÖÜ][a-zäöüß]{{2,20}}) ({ROMAN})\."
# A stop after a number makes an ordinal before a month, or between an article and a word.
_ORDINAL = re.compile(
    rf"\b(?:(?i:am|im|vom|zu[mr]|beim|ins|de[mnrs]|die|das|{_DETERMINER}) \d{{1,3}}\."
    rf"(?= (?!(?:{_OPENS_SENTENCE})\b)\w|,)"
    rf"|\d\d?\.(?= ?(?:{_MONTH}|Jahrhunderts?|Jh|Jhd|Jan|Feb|Aug|Sept?|Okt|Nov|Dez)\b"
    r"| (?:bis|und) ))"
)
_LOANS, _LOAN_ENDINGS = _WORDS["loans"], table("=, s=s, n=n, e=ə, en=ən, in=ɪn, innen=ɪnən")
_LOAN = re.compile(f"({one_of(_LOANS)})({one_of(_LOAN_ENDINGS)})")


def _cardinal(number: int) -> str:
    """A word of more than 40 letters would be cut anywhere, so it is parted at its thousands."""
    words = number_words(number, "de").split()
    return " ".join(w.replace("tausend", "tausend ") if len(w) > 40 else w for w in words)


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


def _counted(number: int, forms: Sequence[str], before: str = "") -> str:
    if number != 1:
        return f"{_cardinal(number)} {forms[-1]}"
    is_feminine = _FEMININE.fullmatch(forms[0])
    if forms[0] == "Uhr":
        return "ein Uhr"
    if before in _BEFORE_DATIVES:
        return f"{'einer' if is_feminine else 'einem'} {forms[0]}"
    return f"{'eine' if is_feminine else 'ein'} {forms[0]}"


def _half(noun: str, before: str) -> str:
    """In the case that the word before suggests."""
    is_dative = before in _BEFORE_DATIVES
    if _FEMININE.fullmatch(noun):
        return "einer halben" if is_dative else "eine halbe"
    if is_dative or _NEUTER.fullmatch(noun):
        return "einem halben" if is_dative else "ein halbes"
    return "ein halber" if before in ("", "ist", "war", "sind") else "einen halben"


def _fraction(whole: int, above: int, below: int, forms: Sequence[str], before: str = "") -> str:
    noun = forms[-1 if whole else 0] if forms else ""
    count = _cardinal(whole).replace("eins", "ein")
    if (above, below) == (1, 2):
        half = _half(noun, before) if noun and not whole else f"{count * bool(whole)}einhalb"
        return f"{half} {noun}"
    part = "Halbe" if below == 2 else number_words(below, "de", "ordinal").capitalize() + "l"
    return f"{count + ' und' if whole else ''} {_counted(above, [part])} {noun}"


def _decade(match: re.Match[str]) -> str:
    return _year(match[1]).replace("einhundert", "hundert") + match[2]


def _with_last_stop(words: str, match: re.Match[str]) -> str:
    """The words for a match that ends in a stop, which stays if it ends the sentence too."""
    return words.rstrip() + "." * (match.end() == len(match.string))


def _ruler(match: re.Match[str]) -> str:
    if re.fullmatch(_NUMERALS.labels, match[1].lower()) or (len(match[2]) == 1 and match[2] != "I"):
        return match[0]
    before = words_before(match)[0]
    article = "dem" if before in (*_PREPOSITIONS, "unter") else "der"
    article = "die" if re.search("[ae]$|Elisabeth", match[1]) and article == "der" else article
    ordinal = _ordinal(roman_value(match[2]), "", article).capitalize()
    return _with_last_stop(f"{match[1]} {article} {ordinal}", match)


def _day_and_month(match: re.Match[str]) -> str:
    before = words_before(match)[0]
    if not re.fullmatch(_NUMERALS.before_dates, before):
        return match[0]
    return _with_last_stop(_date("", int(match[2]), int(match[1]), before), match)


def _time(hour: int, minute: int) -> str:
    return f"{_counted(hour, ['Uhr'])} {number_words(minute, 'de') if minute else ''}"


def _loan_sounds(token: Token, text: str, dialect: str) -> Sounds:
    found = _LOAN.fullmatch(token.text.lower())
    return parse_ipa(_LOANS[found[1]] + _LOAN_ENDINGS[found[2]], dialect) if found else ()


_NUMERALS: Numerals = Numerals(
    **_WORDS["numerals"],
    code="de",
    ratio="{} zu {}".format,
    fraction=lambda m: partial(_fraction, before=words_before(m)[0]),
    is_noun=re.compile(rf"(?!(?:{_MONTH}|Uhr)$)[A-ZÄÖÜ][a-zäöüß]+").fullmatch,
    cardinal=_cardinal,
    inflected=lambda m: replace(_NUMERALS, counted=partial(_counted, before=words_before(m)[0])),
    counted=_counted,
    date=_date,
    time=_time,
)


def describe(dialect: str) -> Language:
    clock = rules((r"\b(\d\d?)[:.]([0-5]\d) Uhr\b", lambda m: _time(int(m[1]), int(m[2]))))
    ordinals = rules(
        (rf"(?<![\d.]){DAY}\.{MONTH_NUMBER}\.(?!\d)", _day_and_month),
        (r"(?<=\bdes )(\d\d?\.) Jahrhundert\b", lambda m: f"{m[0]}s"),
        (r"(?<![\d.])(\d\d?\.) ?[-–] ?(?=\d\d?\.)", lambda m: f"{m[1]} bis"),
        (_ORDINAL.pattern, _read_ordinal),
        (_RULER, _ruler),
        (r"(?<![\w.,])'?([1-9]\d{0,3})[-']?(er(?:n|jahren?)?)\b", _decade),
    )
    years = rules((r"(?<![\w.,])1[1-9]\d\d(?![\w]|[.,]\d)", _year_or_count))
    return _NUMERALS.language(
        _WORDS,
        [*clock, *_NUMERALS.rules(ordinals, years)],
        sentence_openers=re.compile(rf"(?:{_OPENS_SENTENCE})\b"),
        ordinal_stops=_ORDINAL,
        ordinal=_ordinal,
        sounds_of=_loan_sounds,
    )
