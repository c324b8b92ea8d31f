"""Written text to the words a reader would say, each with the punctuation after it."""

import re
import unicodedata
from typing import NamedTuple

from hybridtts.text import english, numerals
from hybridtts.text.abbreviations import expand_abbreviations
from hybridtts.text.casing import fold_case
from hybridtts.text.morphology import MARKER, Morphemes, split_marked
from hybridtts.text.sentence import Break
from hybridtts.text.stress_marks import ACUTE, plus_to_acute
from hybridtts.text.turkish import numbers as turkish

_READERS = {"en": english.spell_out, "tr": turkish.spell_out}
_BREAKS = {
    mark: kind
    for marks, kind in (
        (",()[]—–―-、،", Break.COMMA),
        (";:؛", Break.CLAUSE),
        (".。।۔։።", Break.STATEMENT),
        ("!", Break.EXCLAMATION),
        ("?؟", Break.QUESTION),
    )
    for mark in marks
}
_SILENT = frozenset("\"'“”„‟«»‹›‚「」『』《》¿¡_/*•·" + MARKER)
_TYPOGRAPHY = str.maketrans("’‘ʼ`´‐‑⁄", "'''''--/", "\u00ad\u200b\u200c\u200d\u2060\ufeff\ufe0f")
# `\w` leaves out combining marks, with which Indic scripts write their vowels.
_MARKS = "".join(c for c in map(chr, range(0x300, 0x1E00)) if unicodedata.category(c)[0] == "M")
# espeak cuts a longer word short, so it is read in pieces.
_LETTERS = rf"{MARKER}?[^\W\d_](?:{MARKER}?[^\W\d_]|[{_MARKS}]){{0,39}}{MARKER}?"
_TOKEN = re.compile(
    rf"(?P<word>[^\W\d_](?:\.[^\W\d_](?!\w)){{1,8}}|{_LETTERS}(?:['-]{_LETTERS}){{0,3}}"
    r"|\d{1,12}(?:[.,]\d{1,12})?)|(?<=\w)-(?=\w)|(?P<mark>\S)"
)
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_SPELLED_WITH_DIGITS = re.compile(r"(?<![\w+#])\w+[+#]*")


class Token(NamedTuple):
    """A word to be spoken, with its morphemes if the text marks them."""

    text: str
    break_after: Break = Break.NONE
    morphemes: Morphemes | None = None


def tokenise(text: str, language: str, keep: frozenset[str]) -> tuple[list[Token], list[str]]:
    """The spoken words, and the symbols that were skipped.

    Args:
        keep: Words of the lexicon, in lower case, which stay as they are written.
    """
    text = _standardise(text, language)
    text = expand_abbreviations(text, language, keep)
    tokens: list[Token] = []
    skipped: list[str] = []
    start = 0
    for match in _SPELLED_WITH_DIGITS.finditer(text) if keep else ():
        if not match[0].isalpha() and fold_case(match[0], language) in keep:
            _scan(text[start : match.start()], language, keep, tokens, skipped)
            tokens.append(Token(match[0]))
            start = match.end()
    _scan(text[start:], language, keep, tokens, skipped)
    return tokens, skipped


def _standardise(text: str, language: str) -> str:
    text = _TERMINAL_COLOUR.sub("", text)
    text = re.sub("(?=[¼-¾⅐-⅞])", " ", text.translate(_TYPOGRAPHY)).replace("™", "")
    text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    if language.startswith("en"):
        text = text.replace("İ", "I").replace("ı", "i")
    return plus_to_acute(" ".join(text.split()))


def _scan(
    text: str, language: str, keep: frozenset[str], tokens: list[Token], skipped: list[str]
) -> None:
    base = language.partition("-")[0]
    text = _READERS.get(base, numerals.spell_out)(text, language)
    for match in _TOKEN.finditer(text):
        word, mark = match["word"], match["mark"]
        if word:
            whole = base not in _READERS or fold_case(word, language) in keep
            tokens.extend(map(_token, [word] if whole else word.split("-")))
        elif mark in _BREAKS:
            is_hyphen = mark == "-" and text[match.start() - 1 : match.end() + 1].count(" ") == 1
            if tokens and not (is_hyphen and "--" not in text[match.start() - 1 : match.end() + 1]):
                last = tokens[-1]
                tokens[-1] = last._replace(break_after=max(last.break_after, _BREAKS[mark]))
        elif mark and base not in _READERS and mark in numerals.SPOKEN_SYMBOLS:
            tokens.append(Token(mark))
        elif mark and mark not in _SILENT:
            skipped.append(mark)


def _token(word: str) -> Token:
    if MARKER not in word:
        return Token(word)
    return Token(word.replace(MARKER, ""), morphemes=split_marked(word.replace(ACUTE, "")))
