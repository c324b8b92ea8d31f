"""Addresses, file names, telephone numbers and postcodes, which are not read as amounts."""

import re

from hybridtts.text.language import read_words
from hybridtts.text.languages.en.numbers import cardinal, digits, dotted, number
from hybridtts.text.normalisation.notation import Notation
from hybridtts.text.normalisation.rewriting import SPELLED, rules, table

_STATES = read_words(__file__)["states"]
_DOMAINS = "com|org|net|edu|gov|io|uk|de|fr|ca|info|dev|ai"
_EXTENSIONS = (
    "txt|pdf|docx?|xlsx?|pptx?|csv|tsv|json|ya?ml|xml|html?|css|js|ts|py|cpp|rs|sh|md|log|cfg|ini"
    "|toml|exe|dll|zip|tar|gz|png|jpe?g|gif|svg|wav|flac|mp[34]"
)
_SAID_AS_WORDS = {"com", "org", "net", "gov", "info", "dev", "doc", "json", "yaml", "log", "toml"}
_SAID_AS_WORDS |= {"zip", "tar", "gif", "jpeg", "wav", "flac", "exe"}
_MARKS = table(".=dot, /=slash, _=underscore, -=dash, :=colon, @=at, ?=question mark, #=hash")
_STREETS = "(?i:street|avenue|road|boulevard|drive|lane|way|court|place)"


def _address(match: re.Match[str]) -> str:
    def part(found: re.Match[str]) -> str:
        word, is_ending = found[0], found.string[: found.start()].endswith(".")
        known = is_ending and re.fullmatch(f"{_DOMAINS}|{_EXTENSIONS}|mp", word.lower())
        if word in ("www", "http", "https") or (known and word.lower() not in _SAID_AS_WORDS):
            return f" {' '.join(SPELLED + letter for letter in word)} "
        return f" {number(word) if word.isdigit() else _MARKS.get(word, word)} "

    return re.sub(r"[^\W\d_]+|\d+|\S", part, match[0])


def _telephone(match: re.Match[str]) -> str:
    groups = re.findall(r"\d+", match[0])
    spoken = ("eight hundred" if group == "800" else digits(group) for group in groups)
    return "plus " * match[0].startswith("+") + ", ".join(spoken)


def _local_number(match: re.Match[str]) -> str:
    """Read 555-0123 as a telephone number, but leave 500-1000, which is a range."""
    return match[0] if re.fullmatch(r"\d\d0-[1-9]\d[05]0", match[0]) else _telephone(match)


def _letters_and_digits(written: str) -> str:
    return " ".join(digits(char) or SPELLED + char for char in written if char.isalnum())


def _house(match: re.Match[str]) -> str:
    hundreds, rest = divmod(int(match[0]), 100)
    if rest == 0:
        return cardinal(int(match[0]), "year")
    return f"{cardinal(hundreds)} {'oh' * (rest < 10)} {cardinal(rest)}"


_NOTATION = Notation(
    code="en",
    words=table("'=min, \"=sec, N=north, S=south, E=east, W=west"),
    ratio="{} to {}".format,
    scales=r"\b(?:scale|ratio|odds)\b",
)
RULES = _NOTATION.codes() + rules(
    (r"\bhttps?://[^\s<>\"]{0,200}[\w/]", _address),
    (rf"(?<![\w.@-])[\w@-]{{1,60}}+(?:\.[\w@-]{{1,60}}+){{0,6}}?\.(?:{_DOMAINS}|{_EXTENSIONS}|{_EXTENSIONS.upper()})\b"
     r"(?!\.\w)(?:/[\w/.-]{0,100}\w)?", _address),
    (r"\b([vV]|(?:[Vv]ersion|Python|release|Ubuntu|iOS|macOS) ) ?(\d+(?>(?:\.\d+)+))",
     lambda m: f"{'version' if m[1] in ('v', 'V') else m[1]} {dotted(m[2])}"),
    (r"(?<![\w+])\+\d{1,3}(?:[ .-]\(?\d{1,4}\)?){2,5}\b(?<=\d{2})", _telephone),
    (r"(?<![\w-])(?:1[-. ])?(?:\(\d{3}\) ?|\d{3}[-.])\d{3}[-.]\d{4}\b", _telephone),
    (r"\b\d{3}-\d\d-\d{4}\b|\b0\d{2,4}(?: \d{3,6}){1,2}\b|\b\d{4}(?:[ -]\d{4}){3}\b", _telephone),
    (r"(?<![\w$-])\d{3}-\d{4}\b(?!-)", _local_number),
    (r"(?i)\b((?:call|dial|phon|ring|text)(?:e?[sd]?|ing)) (9\d\d|[1-8]11|112|\d{5,11})\b"
     r"(?![.,]\d| (?:people|times))", lambda m: f"{m[1]} {digits(m[2])}"),
    (r"(?i)\b((?:zip|postal code|postcode|code|pin|extension)(?: is|:)?) (\d{3,10})\b(?![.,]\d)",
     lambda m: f"{m[1]} {digits(m[2])}"),
    (rf"\b({'|'.join(_STATES)}) (\d{{5}})(?:-(\d{{4}}))?\b",
     lambda m: f"{_STATES[m[1]]} {digits(m[2])}" + (f", {digits(m[3])}" if m[3] else "")),
    (r"\b([A-Z]{1,2}\d[A-Z\d]?) (\d[A-Z]{2})\b|\b([A-Z]\d[A-Z]) (\d[A-Z]\d)\b",
     lambda m: ", ".join(map(_letters_and_digits, filter(None, m.groups())))),
    (rf"(?<![\w$,.])[1-9]\d{{2,3}}(?= (?:[A-Z][a-z]+ ){{1,2}}{_STREETS}\b)", _house),
)  # fmt: skip
