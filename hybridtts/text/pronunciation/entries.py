"""What the entries of a lexicon mean: a pronunciation, an analysis, or both."""

import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from hybridtts.errors import require
from hybridtts.text.morphology.morphemes import MARKER, Morphemes, respell, split_marked
from hybridtts.text.normalisation.casing import fold_case
from hybridtts.text.normalisation.tokens import tokenise
from hybridtts.text.pronunciation.espeak import pronounce_word
from hybridtts.text.pronunciation.lexicon import as_ipa
from hybridtts.text.pronunciation.stress_marks import ACUTE, restress
from hybridtts.text.pronunciation.transcription import Sounds, parse_ipa
from hybridtts.text.ssml.markup import Markup, Run


class Entry(NamedTuple):
    """What the user says about a word; a part left empty is found as usual."""

    sounds: Sounds = ()
    morphemes: Morphemes = ()


_UNLISTED = Entry()


class Entries:
    """A lexicon, parsed. `words` holds its words in lower case."""

    def __init__(self, lexicon: Mapping[str, str], language: str) -> None:
        self._language = language
        written = {_standard(word).rstrip("."): reading for word, reading in lexicon.items()}
        self._entries = {word: self._parse(word, reading) for word, reading in written.items()}
        self.words = frozenset(fold_case(word, language) for word in written)

    def find(self, word: str) -> Entry:
        """The entry for this spelling, or else for its lower case."""
        if not self._entries:
            return _UNLISTED
        entry = self._entries.get(word) or self._entries.get(fold_case(word, self._language))
        if entry and entry.morphemes:
            return entry._replace(morphemes=respell(entry.morphemes, word.replace(ACUTE, "")))
        return entry or _UNLISTED

    def _parse(self, word: str, reading: str) -> Entry:
        morphemes: Morphemes = ()
        if MARKER in reading:
            analysis, *rest = reading.split(maxsplit=1)
            morphemes, reading = split_marked(_standard(analysis)), "".join(rest)
            spelled = fold_case("".join(morphemes), self._language)
            require(
                spelled == fold_case(word, self._language) and MARKER not in reading,
                f"lexicon: the morphemes {analysis[:60]!r} do not spell {word!r}; "
                "write the morphemes first, and then any pronunciation",
            )
            if not reading:
                return Entry(morphemes=morphemes)
        sounds = self._sounds(reading)
        require(bool(sounds), f"lexicon: cannot pronounce {reading[:60]!r}, given for {word!r}")
        return Entry(sounds, morphemes)

    def _sounds(self, reading: str) -> Sounds:
        language = self._language
        if (ipa := as_ipa(reading)) is not None:
            return parse_ipa(ipa, language)
        return tuple(
            sound
            for token in tokenise(Markup([Run(reading)]), language, frozenset())[0]
            for sound in restress(pronounce_word(token.text, language), token.text, language)
        )


def _standard(word: str) -> str:
    return unicodedata.normalize("NFKC", word).replace("’", "'")
