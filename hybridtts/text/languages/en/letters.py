"""Telling the letter A from the article."""

from collections.abc import Sequence

from hybridtts.text.language import read_words
from hybridtts.text.normalisation.spoken_word import Token
from hybridtts.text.sentence import Break

_NAMED_BY_LETTERS = frozenset(read_words(__file__)["named_by_letters"].split())
_NEVER_AFTER_AN_ARTICLE = frozenset("is was and or to has of in for".split())  # noqa: SIM905


def is_letter_a(tokens: Sequence[Token], index: int, text: str) -> bool:
    """Whether the token at `index` is the letter A, and not the article or another word."""
    if (token := tokens[index]).text not in ("A", "a"):
        return False
    before = tokens[index - 1] if index else None
    after = tokens[index + 1].text if index + 1 < len(tokens) else ""
    start, end = token.span
    left, right = text[max(0, start - 1) : start], text[end : end + 1]
    if left.isdigit() or right.isdigit() or after in _NEVER_AFTER_AN_ARTICLE:
        return True
    if token.text == "a":
        return False
    is_initial = text[start:end].endswith(".")
    if is_initial or right in (".", "-", "+", "/", "&") or not after or token.break_after:
        return True
    if before is None or before.break_after != Break.NONE or left in "\"“'‘(":
        return False
    if before.text.lower() in _NAMED_BY_LETTERS:
        return True
    return not (before.text[0].isupper() and after[0].isupper())  # as in a title
