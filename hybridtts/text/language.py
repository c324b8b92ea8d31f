"""What the front end knows of a language beyond espeak-ng's pronunciations."""

import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridtts.text.normalisation.rewriting import Rule, table

if TYPE_CHECKING:  # these read a language's rules themselves
    from hybridtts.text.morphology.morphemes import Morphology
    from hybridtts.text.normalisation.spoken_word import Token
    from hybridtts.text.pronunciation.transcription import Sounds


@dataclass(frozen=True, kw_only=True)
class Language:
    """A language's rules for reading text, all optional. espeak-ng reads the digits they leave.

    Attributes:
        rules: write out numbers, dates and signs. Each takes its text before a later one sees it.
        leading: abbreviations that stand before what they qualify, and so end no sentence.
        trailing: those that may end one. One that starts with a hyphen is the end of any word.
        numbered: those that count only before a number, in lower case.
        counted: those that count only after one. Their readings may be units for `rules`.
        sentence_openers: where nouns have capitals, matches the words that show that an
            abbreviation has ended a sentence.
        ordinal_stops: matches what ends in a full stop that makes an ordinal.
        question_words: open a question that falls, and `auxiliaries` one that rises. A language
            with no question words gets no rise by rule.
        openers: may come before either, as conjunctions and prepositions do.
        cardinal, ordinal, date: for SSML's `say-as`. A date is given as year, month and day.
        splits_hyphens: each part of a hyphenated word is a word.
        morphology: cuts words into morphemes.
        is_letter: whether the token at an index is a letter's name, given the sentence's text.
        sounds_of: a token's sounds where espeak-ng would misjudge them, and otherwise none. It is
            given the sentence's text and the dialect.
    """

    rules: Sequence[Rule] = ()
    leading: Mapping[str, str] = field(default_factory=dict)
    trailing: Mapping[str, str] = field(default_factory=dict)
    numbered: Mapping[str, str] = field(default_factory=dict)
    counted: Mapping[str, str] = field(default_factory=dict)
    sentence_openers: re.Pattern[str] | None = None
    ordinal_stops: re.Pattern[str] | None = None
    question_words: str = ""
    auxiliaries: str = ""
    openers: str = ""
    cardinal: Callable[[str], str] = str
    ordinal: Callable[[int], str] | None = None
    date: Callable[[str, int, int], str] | None = None
    splits_hyphens: bool = False
    morphology: "type[Morphology] | None" = None
    is_letter: "Callable[[Sequence[Token], int, str], bool]" = lambda tokens, index, text: False
    sounds_of: "Callable[[Token, str, str], Sounds]" = lambda token, text, dialect: ()


def read_words(beside: str) -> dict[str, Any]:
    """The `words.toml` beside a module. A value that holds `=` is read as a `table`."""
    return _read_toml(Path(beside).with_name("words.toml"))


@cache
def _read_toml(path: Path) -> dict[str, Any]:
    def parsed(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: parsed(item) for key, item in value.items()}
        return table(value) if "=" in value else value

    return parsed(tomllib.loads(path.read_text("utf-8")))
