"""Cutting long text into sentences of bounded length."""

import re
from collections.abc import Iterator

from hybridtts.text.abbreviations import inner_stops

MAX_SENTENCE_CHARS = 300

_END = re.compile(r"(?<![.!?…])[.!?…؟।۔]+[\"'”’»)\]]*(?= |$)|[。！？]+[」』”]*")
# From the best place to cut an overlong sentence to the worst.
_CUTS = [re.compile(cut) for cut in (r"[;:] |[—；]", r", |[，、]", r"(?<![\d$£€]) ", " ")]


def split_sentences(text: str, language: str) -> Iterator[str]:
    """Sentences in order. A blank line ends one; a single line break does not."""
    for paragraph in re.split(r"\n[^\S\n]*\n", text):
        paragraph = " ".join(paragraph.split())
        inner = inner_stops(paragraph, language)
        start, has_capitals = 0, not paragraph.islower()
        for end in _END.finditer(paragraph):
            following = paragraph[end.end() : end.end() + 2].strip()[:1]
            # All-lower-case text still has sentences; elsewhere a small letter continues one.
            continues = following.islower() and has_capitals
            if end.start() not in inner and not continues:
                yield from _bounded(paragraph[start : end.end()])
                start = end.end()
        yield from _bounded(paragraph[start:])


def _bounded(sentence: str) -> Iterator[str]:
    start = 0
    while len(sentence) - start > MAX_SENTENCE_CHARS:
        window = start + MAX_SENTENCE_CHARS // 3, start + MAX_SENTENCE_CHARS
        places = ([match.end() for match in cut.finditer(sentence, *window)] for cut in _CUTS)
        end = next((found[-1] for found in places if found), window[1])
        yield sentence[start:end].strip()
        start = end
    yield sentence[start:].strip()
