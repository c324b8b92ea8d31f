"""Text to words, syllables and phones."""

import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from functools import lru_cache

from hybridtts.errors import HybridTTSWarning, require
from hybridtts.text.espeak import resolve_language, transcribe
from hybridtts.text.lexicon import as_ipa
from hybridtts.text.sentence import Break, Sentence, Word
from hybridtts.text.splitting import split_sentences
from hybridtts.text.stress_marks import ACUTE, restress
from hybridtts.text.syllables import syllabify
from hybridtts.text.tokens import Token, fold_case, tokenise
from hybridtts.text.transcription import Sounds, parse_espeak, parse_ipa
from hybridtts.text.word_boundaries import share_out

MAX_UTTERANCE_CHARS = 20_000
# espeak's clause buffer holds a few hundred characters, and it cuts wherever that fills.
_CLAUSE_WORDS = 30


class FrontEnd:
    """Pronounces text in one of espeak-ng's languages. Safe to share between threads.

    Args:
        lexicon: Words with their `/IPA/` or a respelling, which outrank espeak. An entry in
            lower case matches any case; one with capitals matches only itself.
    """

    def __init__(self, language: str = "en-us", lexicon: Mapping[str, str] | None = None) -> None:
        self.language = resolve_language(language)
        self._lexicon = {
            unicodedata.normalize("NFKC", word).replace("’", "'").rstrip("."): self._entry(
                word, say
            )
            for word, say in (lexicon or {}).items()
        }
        self._listed = frozenset(fold_case(word, self.language) for word in self._lexicon)

    def analyse(self, text: str) -> Sentence:
        """Pronounce `text` as one utterance, with a warning for anything that is skipped."""
        require(
            len(text) <= MAX_UTTERANCE_CHARS,
            f"one utterance of {len(text)} characters is over the limit of {MAX_UTTERANCE_CHARS}",
        )
        tokens, skipped = tokenise(text, self.language, self._listed)
        # espeak spells out some words in capitals (IT, US), which is wrong for a headline.
        shouted = text.isupper() and len(text.split()) > 2
        words = []
        for clause in _clauses(tokens):
            for token, sounds in zip(clause, self._pronounce(clause, shouted), strict=True):
                spelling = token.text.replace(ACUTE, "")
                if sounds:
                    words.append(Word(spelling, syllabify(sounds), token.break_after, (spelling,)))
                else:
                    skipped.append(spelling)
        require(bool(words), f"nothing to speak in {text[:60]!r}")
        _warn_of(skipped)
        return Sentence(text, tuple(words))

    def split(self, text: str) -> list[str]:
        """Sentences of at most 300 characters, each with something to speak; never none."""
        sentences, skipped = [], []
        for sentence in split_sentences(text, self.language):
            tokens, symbols = tokenise(sentence, self.language, self._listed)
            if any(_isolated(token.text, self.language) for token in tokens):
                sentences.append(sentence)
            else:
                skipped += symbols + [token.text for token in tokens]
        require(bool(sentences), f"nothing to speak in {text[:60]!r}")
        _warn_of(skipped)
        return sentences

    def _entry(self, word: str, reading: str) -> Sounds:
        if (ipa := as_ipa(reading)) is not None:
            sounds = parse_ipa(ipa, self.language)
        else:
            parts, _ = tokenise(reading, self.language, frozenset())
            sounds = tuple(
                sound
                for part, _ in parts
                for sound in restress(_isolated(part, self.language), part, self.language)
            )
        require(bool(sounds), f"lexicon: cannot pronounce {reading[:60]!r}, given for {word!r}")
        return sounds

    def _pronounce(self, clause: list[Token], shouted: bool) -> Iterator[Sounds]:
        language = self.language
        spellings = [fold_case(text, language) if shouted else text for text, _ in clause]
        plain = " ".join(spellings).replace(ACUTE, "")
        connected = parse_espeak(transcribe(plain, language), language)
        shares = share_out(connected, [_isolated(word, language) for word in spellings])
        for (text, _), sounds in zip(clause, shares, strict=True):
            listed = self._lexicon.get(text) or self._lexicon.get(fold_case(text, language))
            yield listed or (restress(sounds, text, language) if ACUTE in text else sounds)


def _clauses(tokens: list[Token]) -> Iterator[list[Token]]:
    start = 0
    for end, token in enumerate(tokens, 1):
        if token.break_after != Break.NONE or end - start == _CLAUSE_WORDS or end == len(tokens):
            yield tokens[start:end]
            start = end


@lru_cache(maxsize=50_000)
def _isolated(word: str, language: str) -> Sounds:
    groups = parse_espeak(transcribe(word.replace(ACUTE, ""), language), language)
    return tuple(sound for group in groups for sound in group)


def _warn_of(skipped: list[str]) -> None:
    if skipped:
        listed = " ".join(map(repr, list(dict.fromkeys(skipped))[:12]))
        warnings.warn(f"skipped what cannot be spoken: {listed}", HybridTTSWarning, stacklevel=3)
