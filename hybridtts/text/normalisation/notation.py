"""Signs that carry a number's meaning, read in any language from a table of its words."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from num2words import num2words

from hybridtts.text.normalisation.rewriting import Rule, one_of, rules, word_after, words_before

# From the whole part (or 0), the numerator, the denominator, and the forms of any noun.
Fraction = Callable[[int, int, int, Sequence[str]], str]

_LENGTHS = ("km", "m", "dm", "cm", "mm", "км", "м", "дм", "см", "мм")
_OTHER_DENOMINATORS = (12, 16, 32, 64, 100, 1000)
_TERM = r"[1-9]\d{0,2}(?:[., ]\d{3}){1,4}(?!\d)|\d{1,12}"
_SIXTIETHS = r"([0-5]?\d(?:[.,]\d{1,6})?) ?"
_ISBN = (
    r"\b(?:(ISBN(?:-1[03])?:?) ?((?:97[89][ -]?)?(?:\d[ -]?){9}[\dXx]|\d[\d-]{0,16}\d)"
    r"|(97[89](?=[\d-]{14}\b)(?:-\d{1,7}){4}|97[89]-\d(?:-\d{1,7}){0,3}))\b"
)
_DIALLING_CODE = r"\+\d{1,3}|8(?= \(|[ -]\d{3}[ -]\d{3}-)|\(?0\d{2,4}\)?|\(\d{2,3}\)"
_TELEPHONE = (
    rf"(?<![\w.,+/-])(?<!\d )(?:(?:{_DIALLING_CODE})(?:(?: ?/ ?|[ -])\(?\d{{1,8}}\)?){{1,5}}"
    r"|\d{3}-\d\d-\d\d)(?![\d,.]?\d)"
)


@dataclass(frozen=True, kw_only=True)
class Notation:
    """A language's words for notation. The digits that its rules leave are for later ones.

    Attributes:
        code: num2words's name for the language.
        words: for each sign. `^2` and `^3` follow a number, and `^` has a place for any power.
            `square` and `cubic` have one for each form of a unit; `per` joins two units. `'` and
            `"` are the keys in `units` of an angle's parts, and capitals are compass points.
        units: each one's forms, joined by `/`, the singular first.
        ratio: from its two terms, as written.
        scales: matches the words near which `1:50` is a ratio, and not a time or a score.
        fraction: how to read the one at a match, in the form that the words around it call for.
        is_noun: whether a word after a number is what it counts.
    """

    code: str
    words: Mapping[str, str]
    ratio: Callable[[str, str], str]
    scales: str
    units: Mapping[str, str] = field(default_factory=dict)
    fraction: Callable[[re.Match[str]], Fraction] | None = None
    is_noun: Callable[[str], object] = lambda word: False

    @cached_property
    def nouns(self) -> dict[str, str]:
        """The units, with the squares and cubes of lengths, and in capitals too."""
        nouns = dict(self.units)
        for unit in filter(nouns.__contains__, _LENGTHS):
            for power, shape in ("2", "square"), ("3", "cubic"):
                forms = zip(self.words[shape].split("/"), nouns[unit].split("/"), strict=True)
                noun = "/".join(shaped.format(form.lower()) for shaped, form in forms)
                nouns[f"{unit}^{power}"] = nouns[unit + power] = noun
        return {unit.upper(): noun for unit, noun in nouns.items() if len(unit) > 1} | nouns

    def digits(self, written: str) -> str:
        return " ".join(num2words(int(d), lang=self.code) for d in re.findall(r"\d", written))

    def codes(self) -> list[Rule]:
        """ISBNs, angles and ratios, which later rules would take for ranges, feet and times."""
        return rules(
            (_ISBN, lambda m: f"{(m[1] or '')[:4]} {self._groups(m[2] or m[3], 0)}"),
            (r"(?<=\d) ?° ([CF])\b", lambda m: f"°{m[1]}"),
            (rf"(?<=\d) ?[°º] ?{_SIXTIETHS}['′](?!['′])(?: ?{_SIXTIETHS}(?:[\"”]|''|′′))?"
             r"(?: ?([NSEWOKGDB])\b(?!'))?|(?<=\d)° ?([NSEWO])\b(?!')", self._angle),
            (rf"(?<![\w.,:/])(\d{{1,3}})( ?: ?|/)({_TERM})(?![:/]\d|\d)", self._ratio),
        )  # fmt: skip

    def signs(self) -> list[Rule]:
        """All but `codes` and `powers`."""
        units = one_of(self.nouns)
        bare = one_of(unit for unit in self.nouns if re.search(r"\^|°.", unit))
        signs = one_of(sign for sign in self.words if sign in "±‰≈≤≥≠÷∞√")
        return rules(
            (_TELEPHONE, self._telephone),
            (r"(?<![\w.,/])(?:([1-9]\d{0,2}) )?([1-9]\d?)/([1-9]\d{0,3})(?![.,/]?\d)"
             r"(?: ?([^\W\d_]{1,30}(?:\^?[23])?)(?![\w'/^]))?", self._fraction),
            (rf"(?<=\d)( ?)({units}|[€$£₽₺]) ?/ ?({units})(?![\w^])", self._per),
            (r"(?<=\d) ?/ ?(?=\d)", lambda m: self.words["/"]),
            (rf"(?<![\w/])(?<!\d )(?:{bare})(?!\w)", self._bare_unit),
            (r"\+/?[-−](?= ?\d)", lambda m: self.words["±"]),
            (r"~(?= ?\d)", lambda m: self.words["≈"]),
            (r"(?<=\d) ?[x*·] ?(?=\d)", lambda m: "×"),
            (r"(?<![<>=-])([<>])(=?)(?= ?-?\d)",
             lambda m: self.words[{"<=": "≤", ">=": "≥"}.get(m[0], m[1])]),
            (signs, lambda m: self.words[m[0]]),
        )  # fmt: skip

    def powers(self) -> list[Rule]:
        """For after the units, which have powers of their own."""

        def power(match: re.Match[str]) -> str:
            return self.words.get(match[0]) or self.words["^"].format(match[1].replace("-", "−"))

        return rules((r"(?<=[\w)])\^(-?\d+)", power))

    def _groups(self, code: str, longest_number: int) -> str:
        groups = re.findall(r"\d+|[Xx]", code)
        return ", ".join(self.digits(g) or g if len(g) > longest_number else g for g in groups)

    def _telephone(self, match: re.Match[str]) -> str:
        is_amount = re.fullmatch(r"\+\d+( \d{3})* 000( \d{3})*", match[0])
        if is_amount or sum(map(str.isdigit, match[0])) < 7:
            return match[0]
        return "+ " * match[0].startswith("+") + self._groups(match[0], 2)

    def _angle(self, match: re.Match[str]) -> str:
        parts = zip(match.groups(), "'\"", strict=False)
        sixtieths = (f"{re.sub('^0(?=[0-9])', '', n)} {self.words[s]}" for n, s in parts if n)
        point = match[3] or match[4] or ""
        return f"° {' '.join(sixtieths)} {self.words.get(point, point)}"

    def _ratio(self, match: re.Match[str]) -> str:
        first, sign, second = match[1], match[2], re.sub(r"\D", "", match[3])
        if sign != "/" and re.match(" ?=", match.string[match.end() :][:2]):
            return f"{first} ÷ {match[3]}"
        is_time = len(second) == 2 and int(second) < 60 and int(first) <= 24
        near = words_before(match, 1 if is_time and first != "1" else 3)
        is_named = re.search(self.scales, " ".join([*near, word_after(match)]))
        is_round = int(second) > 1000 and second.endswith("00")  # 1/2007 is a month
        is_large = is_round if sign == "/" else int(second) >= 60 and sign != ": "
        if (is_named and (sign != "/" or int(second) >= 20)) or (first == "1" and is_large):
            return self.ratio(first, second)
        is_score = sign == ":" and sign in self.words and not is_time
        return f"{first} {self.words[':']} {match[3]}" if is_score else match[0]

    def _fraction(self, match: re.Match[str]) -> str:
        whole, above, below, word = int(match[1] or 0), int(match[2]), int(match[3]), match[4] or ""
        is_usual = whole or above == 1 or below <= 10 or below in _OTHER_DENOMINATORS
        is_part = 1 < below <= 1000 and above != below and above < max(below, 10)
        if not (self.fraction and is_usual and is_part):
            return match[0]
        fraction = self.fraction(match)
        spelled = (noun for noun in self.units.values() if word in noun.split("/"))
        noun = self.nouns.get(word) or next(spelled, "")
        if noun or (not whole and self.is_noun(word)):
            return fraction(whole, above, below, (noun or word).split("/"))
        return f"{fraction(whole, above, below, ())} {word}"

    def _per(self, match: re.Match[str]) -> str:
        if f"{match[2]}/{match[3]}" in self.nouns:
            return match[0]
        return f"{match[2]} {self.words['per']} {self.nouns[match[3]].split('/')[0]}"

    def _bare_unit(self, match: re.Match[str]) -> str:
        is_one = words_before(match)[0] in (self.words["per"], "le", "el", "o", "au", "du", "за")
        return self.nouns[match[0]].split("/")[0 if is_one else -1]


def romance_fraction(
    counted: Callable[[int, Sequence[str]], str],
    part: Callable[[int], str],
    half: Callable[[str, bool], str],
    joint: str,
) -> Fraction:
    """Fractions as in "three quarters of litre" and "two litres and half".

    Args:
        part: the noun for a denominator.
        half: from the noun (or ""), and whether a whole number comes first.
    """

    def fraction(whole: int, above: int, below: int, forms: Sequence[str]) -> str:
        noun, name = forms[0] if forms else "", part(below)
        parts = counted(above, [name, name.removesuffix("s") + "s"])
        is_half = (above, below) == (1, 2)
        if whole:
            count = counted(whole, forms) if forms else whole
            return f"{count} {joint} {half(noun, True) if is_half else parts}"
        if is_half and noun:
            return f"{half(noun, False)} {noun}"
        return f"{parts} de {noun}" if noun else parts

    return fraction
