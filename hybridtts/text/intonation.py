"""Which questions end in a rise."""

import re
from collections.abc import Sequence
from dataclasses import replace

from hybridtts.text.language import Language
from hybridtts.text.sentence import Break, Sentence, Word


def with_rises(words: Sequence[Word], language: Language) -> tuple[Word, ...]:
    """The words, with the last of each yes-or-no question marked as `rising`."""
    marked, clauses = list(words), [0]
    for index, word in enumerate(words):
        if word.break_after == Break.QUESTION and language.question_words:
            openings = [words[start : min(start + 4, index + 1)] for start in clauses]
            marked[index] = replace(word, rising=_asks_yes_or_no(openings, language))
        if word.break_after:
            clauses = [*clauses[-3:], index + 1] if word.break_after == Break.COMMA else [index + 1]
    return tuple(marked)


def as_spoken(sentence: Sentence, has_learnt_rises: bool) -> Sentence:
    """The sentence with a full stop for each question to be spoken as a statement.

    Such a question either falls, or has its rise added by rule.
    """
    words = list(sentence.words)
    for index, word in enumerate(words):
        if word.rising is not None and not (word.rising and has_learnt_rises):
            words[index] = replace(word, break_after=Break.STATEMENT)
    return replace(sentence, words=tuple(words))


def _asks_yes_or_no(openings: Sequence[Sequence[Word]], language: Language) -> bool:
    """Whether a question is yes-or-no, by its last clause that opens as one. "You came?" is."""
    for opening in reversed(openings):
        stems = (re.split("['-]", word.text.lower())[0] for word in opening)
        first = next((stem for stem in stems if stem not in language.openers.split()), "")
        if first in language.question_words.split():
            return False
        if first in language.auxiliaries.split():
            return True
    return True
