"""Rules for numbers in a language with a decimal comma, made from a table of its words."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from num2words import num2words

from hybridtts.text.language import Language
from hybridtts.text.normalisation.notation import Notation
from hybridtts.text.normalisation.rewriting import Rule, one_of, rules, words_before

# A dash before a number is a sign unless it follows a word or a number.
NEGATIVE = r"(?<![^\s(=:])(?<!\d )[-–](?=[$€£]?\.?\d)|−"
LONGEST_CARDINAL = 15
DAY, MONTH_NUMBER = r"(0?[1-9]|[12]\d|3[01])", r"(0?[1-9]|1[0-2])"

# Atomic groups, since Python before 3.11.5 repeats a possessive group wrongly.
_WHOLE = r"(?:[1-9]\d{0,2}(?>(?:\.\d{3})+|(?: \d{3})+)(?!\d)|\d++)"
_NUMBER = rf"(?<!\d){_WHOLE}(?:[.,]\d++)?"
_SCALE = r"(?i:mil|mille|mil[hl]\w{2,6}|tausend|тысяч\w?|милли\w{2,5})(?: de)?"


def number_words(number: int, language: str, kind: str = "cardinal", **forms: object) -> str:
    return str(num2words(number, lang=language, to=kind, **forms)).replace(",", "")


@dataclass(frozen=True, kw_only=True)
class Numerals(Notation):
    """A language's words for numbers. A noun is its forms, joined by `/`: `euro/euros`.

    Attributes:
        of: the word between a million and its noun.
        counted: a whole number with a noun, each in the form that the other needs.
        date: from the year (or ""), the month, the day and the word before.
        time: from the hour and the minute.
        currencies: for each sign, its noun and that of its hundredth, joined by `;`.
        decimal: from the whole part and the digits after the comma, if `comma` will not do.
        cardinal: a whole number alone, if num2words's will not do.
        before_dates: matches the words after which `3/4` is a day and a month.
        labels: matches the words after which a number is a name, and counts nothing.
        inflected: these numerals in the form that the words around a match call for.
    """

    comma: str
    point: str
    range: str
    of: str = ""
    symbols: Mapping[str, str]
    currencies: Mapping[str, str]
    counted: Callable[[int, Sequence[str]], str]
    date: Callable[[str, int, int, str], str]
    time: Callable[[int, int], str]
    decimal: Callable[[int, str], str] | None = None
    cardinal: Callable[[int], str] | None = None
    before_dates: str
    labels: str
    inflected: Callable[[re.Match[str]], "Numerals"] | None = None

    def number(self, written: str) -> str:
        """A number in words. Points or spaces group its thousands; a comma starts its fraction."""
        grouped = re.match(_WHOLE, written)
        if grouped is None:
            return written
        whole, rest = re.sub(r"\D", "", grouped[0]), written[grouped.end() :]
        is_code = len(whole) > LONGEST_CARDINAL or (len(whole) > 1 and whole[0] == "0")
        if rest and self.decimal and not is_code and len(rest) <= 4:
            return self.decimal(int(whole), rest[1:])
        spoken = self.digits(whole) if is_code else self._cardinal(int(whole))
        if not rest:
            return spoken
        is_pair = len(rest) == 3 and self.code != "de"  # 3,14 is "three comma fourteen"
        fraction = self.number(rest[1:]) if is_pair else self.digits(rest)
        return f"{spoken} {self.comma if rest[0] == ',' else self.point} {fraction}"

    def language(self, words: Mapping[str, Any], rules: Sequence[Rule], **parts: Any) -> Language:
        """The language of a `words.toml`, whose numbers and dates these are."""
        parts |= {"cardinal": self.number, "date": self.date}
        return Language(**words["language"], rules=rules, **parts)

    def _cardinal(self, number: int) -> str:
        return self.cardinal(number) if self.cardinal else number_words(number, self.code)

    def _at(self, match: re.Match[str]) -> "Numerals":
        return self.inflected(match) if self.inflected else self

    def _count(self, match: re.Match[str]) -> str:
        """A number that agrees with the noun after it, which stays as it is written."""
        if not self.is_noun(match[2]) or re.fullmatch(self.labels, words_before(match)[0]):
            return match[0]
        return self._at(match).counted(int(match[1]), [match[2]])

    def _day_and_month(self, match: re.Match[str]) -> str:
        before = words_before(match)[0]
        if not re.fullmatch(self.before_dates, before) or match[3] in self.nouns:
            return match[0]
        return self.date("", int(match[2]), int(match[1]), before)

    def measure(self, written: str, noun: str) -> str:
        forms, digits = noun.split("/"), re.sub(r"\D", "", written)
        if re.fullmatch(_WHOLE, written) and len(digits) <= LONGEST_CARDINAL:
            return self.counted(int(digits), forms)
        return f"{self.number(written)} {forms[min(1, len(forms) - 1)]}"

    def money(self, written: str, sign: str) -> str:
        noun, hundredth = self.currencies[sign].split(";")
        if not (parts := re.fullmatch(rf"({_WHOLE})[.,](\d\d)", written)):
            return self.measure(written, noun)
        whole, cents = parts[1], int(parts[2])
        large = self.measure(whole, noun) if whole != "0" or not cents else ""
        return f"{large} {self.measure(str(cents), hundredth) if cents else ''}"

    def rules(self, ordinals: Sequence[Rule], years: Sequence[Rule] = ()) -> list[Rule]:
        """All the rules for numbers, with the language's `ordinals` and `years` in their places."""
        nouns, at = self.nouns, self._at
        signs, units = one_of(self.currencies), one_of(nouns)
        counted = {**nouns, **self.currencies}.items()
        plurals = {sign: noun.split(";")[0].split("/")[-1] for sign, noun in counted}

        def date(match: re.Match[str], year: int, day: int) -> str:
            before = match.string[max(0, match.start() - 12) : match.start()].lower().split()
            return self.date(match[year], int(match[2]), int(match[day]), "".join(before[-1:]))

        def after_scale(match: re.Match[str]) -> str:
            needs_of = self.of and re.fullmatch(r"mil[hl]\w{2,6}", match[1])
            return f"{match[1]} {self.of if needs_of else ''} {plurals[match[2]]}"

        first = rules(
            (NEGATIVE, lambda m: self.symbols["−"]),
            (rf"(?<![\d.]){DAY}[./-]{MONTH_NUMBER}[./-](\d{{4}})\b", lambda m: date(m, 3, 1)),
            (rf"\b(\d{{4}})-{MONTH_NUMBER}-{DAY}\b", lambda m: date(m, 1, 3)),
            (rf"(?<![\d/]){DAY}/{MONTH_NUMBER}\b(?!/)(?= ?(\w*))", self._day_and_month),
            (r"\b([01]?\d|2[0-4]):([0-5]\d)\b(?!:)", lambda m: at(m).time(int(m[1]), int(m[2]))),
        )
        amounts = rules(
            (r"(?<=\d) ?[-–] ?(?=\d+(?:,\d+)? ?=)", lambda m: self.symbols["−"]),
            (r"(?<![\d-])(\d++)[-–](?=\d++(?!-))", lambda m: f"{m[1]} {self.range}"),
            (rf"({signs}) ?({_NUMBER} (?:{_SCALE}|Mio|Mrd|млн|млрд|тыс))\b",
             lambda m: f"{m[2]} {m[1]}"),
            (rf"({_NUMBER}) ?({signs})(?![\w$])", lambda m: at(m).money(m[1], m[2])),
            (rf"({signs}) ?({_NUMBER})", lambda m: at(m).money(m[2], m[1])),
            (rf"({_NUMBER}) ?({units})(?![\w/^'])", lambda m: at(m).measure(m[1], nouns[m[2]])),
            (rf"\b({_SCALE}) ({signs}|{units})(?![\w/^'])", after_scale),
        )  # fmt: skip
        last = rules(
            (r"(?<![\d.])\d++(?:\.\d{1,2}+(?!\d)){2,}",
             lambda m: f" {self.point} ".join(map(self.number, m[0].split(".")))),
            (r"(?<![\w.,])(?<!\d )([1-9]\d{0,2}) ([^\W\d_]{2,30})\b(?!')", self._count),
            (_NUMBER, lambda m: at(m).number(m[0])),
            (one_of(self.symbols), lambda m: self.symbols[m[0]]),
        )  # fmt: skip
        early = [*self.codes(), *first, *ordinals, *self.signs()]
        return [*early, *amounts, *self.powers(), *years, *last]
