"""Text to words, syllables and phones."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from hybridtts.errors import HybridTTSError, require, warn
from hybridtts.text.intonation import with_rises
from hybridtts.text.languages import rules_of
from hybridtts.text.morphology.morphemes import Morphology
from hybridtts.text.normalisation.capitals import without_shouting
from hybridtts.text.normalisation.casing import fold_case
from hybridtts.text.normalisation.spoken_word import Token
from hybridtts.text.normalisation.tokens import tokenise
from hybridtts.text.pronunciation import pronouncing
from hybridtts.text.pronunciation.entries import Entries
from hybridtts.text.pronunciation.pronouncing import LETTERS, LEXICON, pronounce, pronounce_alone
from hybridtts.text.pronunciation.stress_marks import ACUTE, restress
from hybridtts.text.pronunciation.syllables import syllabify
from hybridtts.text.pronunciation.transcription import PHONE_EDITION, Sounds
from hybridtts.text.pronunciation.word_boundaries import share_out
from hybridtts.text.sentence import Break, Sentence, Word
from hybridtts.text.ssml.markup import Markup
from hybridtts.text.ssml.parsing import read_markup, written
from hybridtts.text.ssml.values import within_longest_break

MAX_UTTERANCE_CHARS = 20_000
# espeak's clause buffer holds a few hundred characters, and it cuts wherever that fills.
_CLAUSE_WORDS = 30
_CURES = {LETTERS: " (write numbers and signs in words)", LEXICON: " (not in the lexicon)"}


class FrontEnd:
    """Pronounces plain text or SSML in one language. Safe to share between threads.

    Args:
        language: One of espeak-ng's; `letters`, to take each written letter for a phone; or
            `lexicon`, to know only the lexicon's words.
        lexicon: Words with their `/IPA/` or a respelling, which outrank espeak, or with their
            `mor¦pheme¦s`, which outrank the analyser. An entry in lower case matches any case;
            one with capitals matches only itself.
        phone_edition: 1 cuts espeak's output into the phones that voices of format 1 learnt.

    Example:
        >>> [word.text for word in FrontEnd("en-us").analyse("Dr. Lee paid $2.").words]
        ['doctor', 'Lee', 'paid', 'two', 'dollars']
    """

    def __init__(
        self,
        language: str = "en-us",
        lexicon: Mapping[str, str] | None = None,
        *,
        phone_edition: int = PHONE_EDITION,
    ) -> None:
        self.language, self._edition = pronouncing.resolve_language(language), phone_edition
        self._known = rules_of(self.language)
        self._morphology = (self._known.morphology or Morphology)(self.language)
        require(
            bool(lexicon) or self.language != LEXICON,
            f"language={LEXICON} needs lexicon=FILE, with every word's pronunciation",
        )
        self._entries = Entries(lexicon or {}, self.language)

    def analyse(self, text: str) -> Sentence:
        """Pronounce `text` as one utterance, with a warning for anything that is skipped."""
        require(
            len(text) <= MAX_UTTERANCE_CHARS,
            f"one utterance of {len(text)} characters is over the limit of {MAX_UTTERANCE_CHARS}",
        )
        (sentence,) = self._spoken(text, [read_markup(text, self.language)])
        return sentence

    def split(self, text: str) -> list[str]:
        """Sentences of at most 300 characters, each with something to speak; never none.

        Those of an SSML text are SSML texts themselves.
        """
        sentences, skipped = [], []
        for markup in read_markup(text, self.language).sentences(self.language):
            tokens, symbols = tokenise(markup, self.language, self._entries.words)
            if any(map(self._can_say, tokens)):
                sentences.append(written(markup))
            else:
                skipped += symbols + [token.text for token in tokens]
        if not sentences:
            raise _nothing_to_speak(text, skipped, self.language)
        _warn_of(skipped, self.language)
        return sentences

    def sentences(self, text: str) -> Iterator[Sentence]:
        """Pronounce `text` sentence by sentence, each with its `start` in the whole text."""
        yield from self._spoken(text, read_markup(text, self.language).sentences(self.language))

    def unknown_words(self, text: str) -> list[str]:
        """The words of `text` that have no pronunciation, and would be skipped."""
        markup = read_markup(text, self.language)
        tokens, rest = tokenise(markup, self.language, self._entries.words)
        foreign = [word for word in rest if any(map(str.isalnum, word))]
        return foreign + [token.text for token in tokens if not self._can_say(token)]

    def _spoken(self, text: str, parts: Iterable[Markup]) -> Iterator[Sentence]:
        skipped: list[str] = []
        any_spoken = False
        for markup in parts:
            if sentence := self._sentence(markup, skipped):
                _warn_of(skipped, self.language)
                skipped, any_spoken = [], True
                yield sentence
        if not any_spoken:
            raise _nothing_to_speak(text, skipped, self.language)
        _warn_of(skipped, self.language)

    def _can_say(self, token: Token) -> bool:
        given = token.sounds or self._entries.find(token.text).sounds
        return bool(given or pronouncing.pronounce_word(token.text, self.language))

    def _sentence(self, markup: Markup, skipped: list[str]) -> Sentence | None:
        """Pronounce one sentence, or `None` if none of it can be. Omissions go into `skipped`."""
        tokens, symbols = tokenise(markup, self.language, self._entries.words)
        skipped += symbols
        shouted = markup.text.isupper() and len(markup.text.split()) > 2
        connected = [word for part in _clauses(tokens) for word in self._pronounce(part, shouted)]
        words = []
        for index, (token, sounds) in enumerate(zip(tokens, connected, strict=True)):
            if word := self._word(token, self._in_context(tokens, index, markup.text) or sounds):
                words.append(replace(word, span=token.span, style=markup.style_at(token.span[0])))
            else:
                skipped.append(token.text)
        if not words:
            return None
        sentence = Sentence(markup.text, with_rises(words, self._known), markup.start)
        return _with_breaks_and_marks(sentence, markup) if markup.is_ssml else sentence

    def _pronounce(self, clause: list[Token], shouted: bool) -> list[Sounds]:
        language, edition = self.language, self._edition
        words = without_shouting([token.text for token in clause], language, shouted)
        alone = [pronounce_alone(word, language, edition) for word in words]
        return share_out(pronounce(" ".join(words), language, edition), alone)

    def _in_context(self, tokens: list[Token], index: int, text: str) -> Sounds:
        """The sounds of a letter, a homograph or a loan, which espeak may misjudge; else none."""
        token = tokens[index]
        if token.spelled or self._known.is_letter(tokens, index, text):
            names = (pronounce_alone(char, self.language, self._edition) for char in token.text)
            return tuple(sound for name in names for group in name for sound in group)
        return self._known.sounds_of(token, text, self.language)

    def _word(self, token: Token, sounds: Sounds) -> Word | None:
        text, entry = token.text.replace(ACUTE, ""), self._entries.find(token.text)
        if text != token.text and self.language != LETTERS:
            sounds = restress(sounds, token.text, self.language)
        given = token.sounds or entry.sounds
        if not (sounds := given or sounds):
            return None
        last = token.break_after >= Break.CLAUSE
        morphemes = token.morphemes or entry.morphemes
        morphemes = morphemes or self._morphology.segment(text, sounds, last)
        if not given:
            sounds = self._morphology.restress(morphemes, sounds, last)
        word = Word(text, syllabify(sounds), token.break_after, tuple(filter(None, morphemes)))
        if len(morphemes) == 1:
            return word
        suffixes = tuple(fold_case(suffix, self.language).strip("'") for suffix in morphemes[1:])
        starts = self._morphology.locate(morphemes, sounds)
        return replace(word, suffixes=suffixes, suffix_starts=starts)


def _with_breaks_and_marks(sentence: Sentence, markup: Markup) -> Sentence:
    starts, ends = zip(*(word.span for word in sentence.words), strict=True)
    pauses: dict[int, float] = {}
    marks = []
    for (at, _), run in markup.placed():
        if run.element == "break":
            before = bisect_left(starts, at)
            total = pauses.get(before, 0) + float(run.attributes["time"])
            pauses[before] = within_longest_break(total)
        elif run.element == "mark":
            marks.append((bisect_right(ends, at), run.attributes["name"]))
    return replace(sentence, pauses=tuple(pauses.items()), marks=tuple(marks))


def _clauses(tokens: list[Token]) -> Iterator[list[Token]]:
    start = 0
    for end, token in enumerate(tokens, 1):
        if token.break_after != Break.NONE or end - start == _CLAUSE_WORDS or end == len(tokens):
            yield tokens[start:end]
            start = end


def _nothing_to_speak(text: str, skipped: list[str], language: str) -> HybridTTSError:
    has_letters = any(map(str.isalnum, skipped))
    cause = f"espeak-ng cannot read {_listed(skipped)} in {language}"
    cause = f"{_listed(skipped)}{_CURES[language]}" if language in _CURES else cause
    return HybridTTSError(f"nothing to speak in {text[:60]!r}" + f": {cause}" * has_letters)


def _warn_of(skipped: list[str], language: str) -> None:
    if skipped:
        cure = _CURES.get(language, "") if any(map(str.isalnum, skipped)) else ""
        warn(f"skipped what cannot be spoken: {_listed(skipped)}{cure}")


def _listed(skipped: list[str]) -> str:
    return " ".join(map(repr, dict.fromkeys(skipped)))
