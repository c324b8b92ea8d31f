"""Cutting long text into sentences of bounded length."""

import re
from collections.abc import Iterator
from itertools import pairwise

from hybridtts.text.normalisation.abbreviations import inner_stops
from hybridtts.text.normalisation.layout import blocks
from hybridtts.text.normalisation.rewriting import Rewritten, Span
from hybridtts.text.normalisation.standard import SINGLE_SPACES

MAX_SENTENCE_CHARS = 300
LIST_NUMBER = re.compile(r"\s*\d{1,3}[.)](?=\s+[^\s\d])")

_ITEM = re.compile(r"(?<!\S)(?:(\d{1,3})[.)](?=[ \t]+[^\s\d])|[-*•+](?=[ \t]+\S))")
_END = re.compile(
    r"(?<![.!?…])[.!?…؟।۔።]++[\"'”’»)\]*_]*+(?>(?:\[[\d, –-]{1,12}\])*)(?= |$)|[。！？]++[」』”]*"
)
# From the best place to cut an overlong sentence to the worst.
_CUTS = [re.compile(cut) for cut in (r"[;:] |[—；]", r", |[，、]", r"(?<![\d$£€]) ", " ")]


def sentence_spans(text: str, language: str) -> Iterator[Span]:
    """Where each sentence lies. A block or a list item ends one; a line break does not."""
    for first, last in blocks(text):
        items = dict.fromkeys(_items(text, first, last))
        for start, end in pairwise([first, *items, last]):
            start += start < end and text[start] == "+" and start in items  # else it is spoken
            block = Rewritten.of(text[start:end], start).sub(*SINGLE_SPACES)
            for begin, stop in _sentences(block.text, language):
                sentence = block.text[begin:stop]
                if stripped := sentence.strip():
                    begin += len(sentence) - len(sentence.lstrip())
                    yield block.span(begin, begin + len(stripped))


def between_words(text: str, end: int, start: int) -> int:
    """Where to part two words: a comma stays with the first, an opening quote with the second."""
    spaces = [at for at in range(end, start) if text[at].isspace()]
    return spaces[-1] + 1 if spaces else start


def _items(text: str, start: int, end: int) -> Iterator[int]:
    """Where a list's items begin: on a line of their own, or in turn after an item 1."""
    expected = None
    for match in _ITEM.finditer(text, start, end):
        before = text[max(start, match.start() - 40) : match.start()].rstrip(" \t")
        opens_line, number = before[-1:] in ("", "\n", "\r"), int(match[1] or 0)
        follows_stop = before.rstrip()[-1:] in ("", ".", ":", "!", "?")
        if not match[1]:
            is_item = opens_line and not before.rstrip()[-1:].isdigit()  # else arithmetic
        else:
            is_item = number == expected or (number == 1 and (opens_line or follows_stop))
            is_item |= opens_line and follows_stop
        if is_item:
            expected = number + 1 if match[1] else expected
            yield match.start()


def _sentences(block: str, language: str) -> Iterator[Span]:
    inner = inner_stops(block, language)
    if item := LIST_NUMBER.match(block):
        inner.add(item.end() - 1)
    start, has_capitals = 0, not block.islower()
    for end in _END.finditer(block):
        following = block[end.end() : end.end() + 2].strip()[:1]
        # All-lower-case text still has sentences; elsewhere a small letter continues one.
        if end.start() not in inner and not (following.islower() and has_capitals):
            yield from _bounded(block, start, end.end())
            start = end.end()
    yield from _bounded(block, start, len(block))


def _bounded(block: str, start: int, end: int) -> Iterator[Span]:
    while end - start > MAX_SENTENCE_CHARS:
        window = start + MAX_SENTENCE_CHARS // 3, start + MAX_SENTENCE_CHARS
        places = ([match.end() for match in cut.finditer(block, *window)] for cut in _CUTS)
        cut_at = next((found[-1] for found in places if found), window[1])
        yield start, cut_at
        start = cut_at
    yield start, end
