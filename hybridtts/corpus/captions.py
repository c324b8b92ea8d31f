"""What captions show that nobody said: markup, names, sounds, and lines that are shown again."""

import html
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

Lines = list[str]

# Ruby text tells how to read the letters under it, and may lack its closing tag.
_RUBY_TEXT = re.compile(r"<r[tp](?:[ .][^<>]*)?>[^<]*(?:</r[tp]>)?", re.I)
_TAG = re.compile(r"</?(?:[biuv]|c|font|lang|ruby|rb)(?:[ .][^<>]*)?>|<[\d:.]+>|\{\\[^{}]*\}", re.I)
_VOICE = re.compile(r"<v(?:\.\S+)? ([^<>]+)>")
_SOUND = re.compile(r"\[[^\[\]]*\]|^\s*[♪♫].*|[♪♫][^♪♫]*[♪♫]|(?<!\S)\*[^*]+(?:s|ing)\*(?!\w)", re.I)
_BRACKETED = re.compile(r"[(（]([^()（）]*)[)）]")
_LONGEST_SOUND = 4  # words
# An aside that was spoken has one of these, or a number.
_SPOKEN = re.compile(r"\d|[.?!]|^(?:and|or|but|as|if|which|who|that|see|not)\b|\b(?:I|we|you)\b")
_NEW_SPEAKER = re.compile(r"^\s*(?:>>+|[-–—](?=\s*\D))\s*")
_NAME = re.compile(r"([^\W\d_][\w'’.-]*(?: [\w'’.#-]+){0,2})\s*[:：](?:\s+|$)")


def spoken_captions(shown: Sequence[Lines]) -> list[tuple[str, str]]:
    """The words that each caption adds, and who is said to speak them, if anyone is."""
    voices = [_VOICE.search(" ".join(lines)) for lines in shown]
    captions = _unrolled([[*filter(None, map(_plain, lines))] for lines in shown])
    captions = [_without_sounds(lines) for lines in captions]
    names, spoken = _names([line for lines in captions for line in lines]), []
    for lines, voice in zip(captions, voices, strict=True):
        speaker, words = voice[1].strip() if voice else "", []
        for line in lines:
            if (named := _NAME.match(line)) and named[1] in names:
                speaker, line = speaker or named[1].title(), line[named.end() :]
            words += line.split()
        spoken.append((" ".join(words), speaker))
    return spoken


def _plain(line: str) -> str:
    return " ".join(html.unescape(_TAG.sub("", _RUBY_TEXT.sub("", line))).split())


def _unrolled(captions: list[Lines]) -> list[Lines]:
    """Without what each repeats of the one before, if that is a habit and not a refrain."""
    pairs = list(pairwise([[], *captions]))
    added = [_added(before, lines) for before, lines in pairs]
    repeats = [new for new, (_, lines) in zip(added, pairs, strict=True) if new != lines]
    is_rolling = any(repeats) and 2 * len(repeats) >= sum(bool(a and b) for a, b in pairs)
    return added if is_rolling else captions


def _added(before: Lines, lines: Lines) -> Lines:
    text = "\n".join(lines)
    for first in range(len(before)):
        again = " ".join(before[first:])
        if f"{' '.join(lines)} ".startswith(f"{again} "):
            return [*filter(None, text[len(again) :].strip().split("\n"))]
    return lines


def _without_sounds(lines: Lines) -> Lines:
    def aside(match: re.Match[str]) -> str:
        is_alone = not re.search(r"\w", text[: match.start()] + text[match.end() :])
        is_brief = len(match[1].split()) <= _LONGEST_SOUND
        return "" if (is_brief or is_alone) and not _SPOKEN.search(match[1]) else match[0]

    text = "\n".join(_NEW_SPEAKER.sub("", line) for line in lines)
    return [line.strip() for line in _SOUND.sub("", _BRACKETED.sub(aside, text)).split("\n")]


def _names(lines: Lines) -> set[str]:
    """Labels that are in capitals before other text, or that have capitals and come again."""
    labels = [(match[1], line[match.end() :]) for line in lines if (match := _NAME.match(line))]
    counts = Counter(label for label, _ in labels)
    return {
        label
        for label, rest in labels
        if (label.isupper() and (not rest.isupper() or " " not in label))
        or (counts[label] > 1 and not any(word[0].islower() for word in label.split()))
        or re.fullmatch(r"(?i)speaker \w+|narrator|interviewer", label)
    }
