"""Text that remembers, through every rewriting, where each character was written."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import takewhile

Span = tuple[int, int]
Reading = Callable[[re.Match[str]], str]
Rule = tuple[re.Pattern[str], Reading]

# Put before a word that is to be read letter by letter. It is from Unicode's private use area.
SPELLED = "\ue000"


@dataclass(frozen=True)
class Rewritten:
    """`text[n]` stands for the written characters from `starts[n]` up to `ends[n]`."""

    text: str
    starts: Sequence[int]
    ends: Sequence[int]

    @classmethod
    def of(cls, text: str, offset: int = 0) -> "Rewritten":
        end = offset + len(text)
        return cls(text, range(offset, end), range(offset + 1, end + 1))

    @classmethod
    def standing_for(cls, text: str, span: Span) -> "Rewritten":
        return cls(text, [span[0]] * len(text), [span[1]] * len(text))

    def __getitem__(self, part: slice) -> "Rewritten":
        return Rewritten(self.text[part], self.starts[part], self.ends[part])

    def span(self, start: int, end: int) -> Span:
        """Where these characters, of which there must be some, were written."""
        return self.starts[start], self.ends[end - 1]

    def rewritten(self, rules: Iterable[Rule]) -> "Rewritten":
        """This text after each of the rules in turn."""
        text = self
        for pattern, reading in rules:
            text = text.sub(pattern, reading)
        return text

    def sub(self, pattern: re.Pattern[str], reading: Reading) -> "Rewritten":
        pieces: list[Rewritten] = []
        done = 0
        for match in pattern.finditer(self.text):
            if (new := reading(match)) == match[0]:
                continue
            # Whole words at either end that the rule only looked at keep their own place.
            head = _shared_words(match[0], new)
            tail = _shared_words(match[0][head:][::-1], new[head:][::-1])
            if head + tail == len(match[0]):
                head = tail = 0
            start, end = match.start() + head, match.end() - tail
            changed = Rewritten.standing_for(new[head : len(new) - tail], self.span(start, end))
            pieces += [self[done:start], changed]
            done = end
        if not pieces:
            return self
        pieces.append(self[done:])
        return Rewritten(
            "".join(piece.text for piece in pieces),
            [at for piece in pieces for at in piece.starts],
            [at for piece in pieces for at in piece.ends],
        )


def rules(*readings: tuple[str, Reading]) -> list[Rule]:
    """Patterns and their readings, each of which is set apart from the characters beside it."""

    def spaced(reading: Reading) -> Reading:
        def read(match: re.Match[str]) -> str:
            words, text = " ".join(reading(match).split()), match.string
            if words == match[0]:
                return words
            before = text[max(0, match.start() - 1) : match.start()]
            after = text[match.end() : match.end() + 1]
            left = " " if before not in ("", " ", "-") else ""
            return left + words + (" " if after not in ("", " ", "-", "'", ".", ",") else "")

        return read

    return [(re.compile(pattern), spaced(reading)) for pattern, reading in readings]


def words_before(match: re.Match[str], count: int = 1) -> list[str]:
    """Up to `count` words before a match, in lower case, with "" for any that are missing."""
    near = match.string[max(0, match.start() - 20 * count) : match.start()].lower().split()
    return ([""] * count + near)[-count:]


def word_after(match: re.Match[str]) -> str:
    """The word that follows with no punctuation between, as written; or ""."""
    following = _NEXT_WORD.match(match.string, match.end())
    return following[1] if following else ""


def one_of(names: Iterable[str]) -> str:
    """A pattern for any of these, the longest first."""
    return "|".join(map(re.escape, sorted(names, key=len, reverse=True)))


def table(entries: str) -> dict[str, str]:
    """A dictionary from a string of the form `key=value, key=value`."""
    return dict(entry.strip().rsplit("=", 1) for entry in entries.split(","))


_NEXT_WORD = re.compile(r" ([^\W\d_]{1,30})")


def _shared_words(one: str, other: str) -> int:
    """The length of the whole words that both strings begin with."""
    alike = takewhile(lambda pair: pair[0] == pair[1], zip(one, other, strict=False))
    return "".join(character for character, _ in alike).rfind(" ") + 1
