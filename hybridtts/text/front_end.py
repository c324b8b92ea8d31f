"""Text to words, syllables and phones."""

from collections.abc import Iterator, Mapping

from hybridtts.errors import require, warn
from hybridtts.text.casing import fold_case
from hybridtts.text.english_endings import EnglishEndings
from hybridtts.text.entries import Entries
from hybridtts.text.espeak import pronounce, pronounce_word, resolve_language
from hybridtts.text.morphology import Morphology
from hybridtts.text.sentence import Break, Sentence, Word
from hybridtts.text.splitting import split_sentences
from hybridtts.text.stress_marks import ACUTE, restress
from hybridtts.text.syllables import syllabify
from hybridtts.text.tokens import Token, tokenise
from hybridtts.text.transcription import Sounds
from hybridtts.text.turkish.morphology import TurkishMorphology
from hybridtts.text.word_boundaries import share_out

MAX_UTTERANCE_CHARS = 20_000
# espeak's clause buffer holds a few hundred characters, and it cuts wherever that fills.
_CLAUSE_WORDS = 30
_ANALYSERS: dict[str, type[Morphology]] = {"en": EnglishEndings, "tr": TurkishMorphology}


class FrontEnd:
    """Pronounces text in one of espeak-ng's languages. Safe to share between threads.

    Args:
        lexicon: Words with their `/IPA/` or a respelling, which outrank espeak, or with their
            `mor¦pheme¦s`, which outrank the analyser. An entry in lower case matches any case;
            one with capitals matches only itself.
    """

    def __init__(self, language: str = "en-us", lexicon: Mapping[str, str] | None = None) -> None:
        self.language = resolve_language(language)
        analyser = _ANALYSERS.get(self.language.partition("-")[0], Morphology)
        self._morphology = analyser(self.language)
        self._entries = Entries(lexicon or {}, self.language)

    def analyse(self, text: str) -> Sentence:
        """Pronounce `text` as one utterance, with a warning for anything that is skipped."""
        require(
            len(text) <= MAX_UTTERANCE_CHARS,
            f"one utterance of {len(text)} characters is over the limit of {MAX_UTTERANCE_CHARS}",
        )
        tokens, skipped = tokenise(text, self.language, self._entries.words)
        # espeak spells out some words in capitals (IT, US), which is wrong for a headline.
        shouted = text.isupper() and len(text.split()) > 2
        words = []
        for clause in _clauses(tokens):
            for token, sounds in zip(clause, self._pronounce(clause, shouted), strict=True):
                if word := self._word(token, sounds):
                    words.append(word)
                else:
                    skipped.append(token.text)
        require(bool(words), f"nothing to speak in {text[:60]!r}")
        _warn_of(skipped)
        return Sentence(text, tuple(words))

    def split(self, text: str) -> list[str]:
        """Sentences of at most 300 characters, each with something to speak; never none."""
        sentences, skipped = [], []
        for sentence in split_sentences(text, self.language):
            tokens, symbols = tokenise(sentence, self.language, self._entries.words)
            if any(pronounce_word(token.text, self.language) for token in tokens):
                sentences.append(sentence)
            else:
                skipped += symbols + [token.text for token in tokens]
        require(bool(sentences), f"nothing to speak in {text[:60]!r}")
        _warn_of(skipped)
        return sentences

    def _pronounce(self, clause: list[Token], shouted: bool) -> list[Sounds]:
        language = self.language
        words = [fold_case(token.text, language) if shouted else token.text for token in clause]
        connected = pronounce(" ".join(words), language)
        return share_out(connected, [pronounce_word(word, language) for word in words])

    def _word(self, token: Token, sounds: Sounds) -> Word | None:
        text, entry = token.text.replace(ACUTE, ""), self._entries.find(token.text)
        if text != token.text:
            sounds = restress(sounds, token.text, self.language)
        if not (sounds := entry.sounds or sounds):
            return None
        last = token.break_after >= Break.CLAUSE
        morphemes = token.morphemes or entry.morphemes
        morphemes = morphemes or self._morphology.segment(text, sounds, last)
        if not entry.sounds:
            sounds = self._morphology.restress(morphemes, sounds, last)
        if len(morphemes) == 1:
            return Word(text, syllabify(sounds), token.break_after, morphemes)
        return Word(
            text,
            syllabify(sounds),
            token.break_after,
            tuple(filter(None, morphemes)),
            tuple(fold_case(suffix, self.language).strip("'") for suffix in morphemes[1:]),
            self._morphology.locate(morphemes, sounds),
        )


def _clauses(tokens: list[Token]) -> Iterator[list[Token]]:
    start = 0
    for end, token in enumerate(tokens, 1):
        if token.break_after != Break.NONE or end - start == _CLAUSE_WORDS or end == len(tokens):
            yield tokens[start:end]
            start = end


def _warn_of(skipped: list[str]) -> None:
    if skipped:
        listed = " ".join(map(repr, list(dict.fromkeys(skipped))[:12]))
        warn(f"skipped what cannot be spoken: {listed}")
