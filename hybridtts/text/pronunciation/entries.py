"""What the entries of a lexicon mean: a pronunciation, an analysis, or both."""

import unicodedata
from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

from hybridtts.errors import require, warn
from hybridtts.text.morphology.morphemes import MARKER, Morphemes, respell, split_marked
from hybridtts.text.normalisation.casing import fold_case
from hybridtts.text.normalisation.tokens import tokenise
from hybridtts.text.pronunciation.phones import has_ipa_letter
from hybridtts.text.pronunciation.pronouncing import LEXICON, WITHOUT_ESPEAK, pronounce_word
from hybridtts.text.pronunciation.readings import as_ipa
from hybridtts.text.pronunciation.stress_marks import ACUTE, restress
from hybridtts.text.pronunciation.transcription import Sounds, parse_ipa
from hybridtts.text.ssml.markup import Markup, Run


class Entry(NamedTuple):
    """What the user says about a word; a part left empty is found as usual."""

    sounds: Sounds = ()
    morphemes: Morphemes = ()


# The rest of a whole dictionary is parsed as its words are met, so that a voice opens quickly.
_CHECKED_AT_ONCE = 2000


class Entries:
    """A lexicon, parsed. `words` holds its words in lower case."""

    def __init__(self, lexicon: Mapping[str, str], language: str) -> None:
        self._language = language
        written = {_standard(word).rstrip("."): reading for word, reading in lexicon.items()}
        self._readings, self._entries = written, dict[str, Entry]()
        self.words = frozenset(fold_case(word, language) for word in written)
        for word in islice(written, _CHECKED_AT_ONCE):
            self._entry(word)

    def _entry(self, word: str) -> Entry | None:
        if word in self._readings and word not in self._entries:
            self._entries[word] = self._parse(word, self._readings[word])
        return self._entries.get(word)

    def find(self, word: str) -> Entry:
        """The entry for this spelling, or else for its lower case."""
        if not self._readings:
            return Entry()
        entry = self._entry(word) or self._entry(fold_case(word, self._language))
        if entry is None and ACUTE in word and self._language == LEXICON:
            return self.find(word.replace(ACUTE, ""))
        if entry and entry.morphemes:
            return entry._replace(morphemes=respell(entry.morphemes, word.replace(ACUTE, "")))
        return entry or Entry()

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
        sounds = self._sounds(reading, word)
        require(bool(sounds), f"lexicon: cannot pronounce {reading[:60]!r}, given for {word!r}")
        phones = (sound.phone for sound in sounds if self._language not in WITHOUT_ESPEAK)
        if odd := [p for p in phones if p != p.lower() or not has_ipa_letter(p)]:
            warn(f"lexicon: {odd[0]!r} is not IPA; for another phone set, use language={LEXICON}")
        return Entry(sounds, morphemes)

    def _sounds(self, reading: str, word: str) -> Sounds:
        language, ipa = self._language, as_ipa(reading, word)
        if ipa is not None or language == LEXICON:
            return parse_ipa(ipa or reading, language)
        return tuple(
            sound
            for token in tokenise(Markup([Run(reading)]), language, frozenset())[0]
            for sound in restress(pronounce_word(token.text, language), token.text, language)
        )


def _standard(word: str) -> str:
    return unicodedata.normalize("NFKC", word).replace("’", "'")
