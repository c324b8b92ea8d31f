"""Written text to the words a reader would say, each with the punctuation after it."""

import re
import unicodedata

from hybridtts.errors import warn
from hybridtts.text.languages import rules_of
from hybridtts.text.morphology.morphemes import MARKER, split_marked
from hybridtts.text.normalisation.abbreviations import expand_abbreviations
from hybridtts.text.normalisation.casing import fold_case
from hybridtts.text.normalisation.layout import without_layout
from hybridtts.text.normalisation.rewriting import SPELLED, Rewritten, Span
from hybridtts.text.normalisation.roman import as_digits
from hybridtts.text.normalisation.splitting import LIST_NUMBER
from hybridtts.text.normalisation.spoken_word import Token
from hybridtts.text.normalisation.standard import ENTITIES, standardised
from hybridtts.text.pronunciation.alphabets import readable
from hybridtts.text.pronunciation.pronouncing import WITHOUT_ESPEAK
from hybridtts.text.pronunciation.stress_marks import ACUTE
from hybridtts.text.pronunciation.transcription import parse_ipa
from hybridtts.text.sentence import Break
from hybridtts.text.ssml.markup import Markup, Run
from hybridtts.text.ssml.say_as import said_as

_PUNCTUATION = {
    Break.COMMA: ",()[]—–―-、،፣",
    Break.CLAUSE: ";:؛፤",
    Break.STATEMENT: ".。।۔։።",
    Break.EXCLAMATION: "!",
    Break.QUESTION: "?؟፧",
}
_BREAKS = {mark: kind for kind, marks in _PUNCTUATION.items() for mark in marks}
_SILENT = frozenset("\"'“”„‟«»‹›‚「」『』《》¿¡•·・፡" + MARKER)
# What espeak-ng names in the language of the text, if no rule has taken it.
_SPOKEN_SYMBOLS = "%&+=@$€£"
# `\w` leaves out combining marks, with which Indic scripts write their vowels.
_MARKED = (*range(0x300, 0x1E00), *range(0xA670, 0xABF0), *range(0x1E944, 0x1E94B))
_MARKS = "".join(c for c in map(chr, _MARKED) if unicodedata.category(c)[0] == "M")
# espeak cuts a longer word short, so it is read in pieces.
_LETTERS = rf"{MARKER}?[^\W\d_](?:{MARKER}?[^\W\d_]|[{_MARKS}]){{0,39}}{MARKER}?"
_WORD = (
    rf"{SPELLED}?[^\W\d_](?:\.[^\W\d_](?!\w)){{1,8}}|{SPELLED}?{_LETTERS}(?:['-]{_LETTERS}){{0,3}}"
    r"|\d{1,12}(?:[.,]\d{1,12})?"
)
_TOKEN = rf"(?P<word>{{}}{_WORD.replace('{', '{{').replace('}', '}}')})|(?<=\w)-(?=\w)|(?P<mark>\S)"
_PLAIN_TOKEN = re.compile(_TOKEN.format(""))
# In romanised Chinese a digit after a syllable is its tone.
_TONED_TOKEN = re.compile(_TOKEN.format(r"[a-zA-Zü]{1,6}[1-6](?!\d)|"))
# Other spellings may have tone digits too.
_ANY_TOKEN = re.compile(_TOKEN.format(rf"(?:{_LETTERS}\d{{1,3}}(?!\d)){{1,12}}(?:{_LETTERS})?|"))
_SPELLED_WITH_DIGITS = re.compile(r"(?<![\w+#])\w+[+#]*")


def tokenise(markup: Markup, language: str, keep: frozenset[str]) -> tuple[list[Token], list[str]]:
    """The spoken words, and the signs and letters that were skipped.

    Args:
        keep: Words of the lexicon, in lower case, which stay as they are written.
    """
    scanner, whole, done = _Scanner(language, keep), Rewritten.of(markup.text), 0
    for span, run in markup.placed():
        if run.element not in ("", "mark") or (run.element and _parts_words(markup.text, span[0])):
            scanner.read(whole[done : span[0]], markup.is_ssml)
            scanner.read_element(run, span)
            done = span[1]
    scanner.read(whole[done:], markup.is_ssml)
    return scanner.tokens, scanner.skipped


def _parts_words(text: str, offset: int) -> bool:
    """Whether an element at `offset` has letters on both sides, and so divides two words."""
    return offset > 0 and text[offset - 1 : offset + 1].isalnum()


class _Scanner:
    def __init__(self, language: str, keep: frozenset[str]) -> None:
        self._language, self._keep, self._known = language, keep, rules_of(language)
        self._token = _TONED_TOKEN if language[:3] in ("cmn", "hak") else _PLAIN_TOKEN
        self._token = _ANY_TOKEN if language in WITHOUT_ESPEAK else self._token
        self.tokens: list[Token] = []
        self.skipped: list[str] = []

    def read(self, text: Rewritten, is_ssml: bool) -> None:
        text = text if is_ssml else without_layout(text).sub(*ENTITIES)
        text = standardised(text, self._language)
        text, start = expand_abbreviations(text, self._language, self._keep), 0
        for match in _SPELLED_WITH_DIGITS.finditer(text.text) if self._keep else ():
            if not match[0].isalpha() and fold_case(match[0], self._language) in self._keep:
                self._scan(text[start : match.start()])
                self.tokens.append(Token(match[0], text.span(*match.span())))
                start = match.end()
        self._scan(text[start:])

    def read_element(self, run: Run, span: Span) -> None:
        text, given = Rewritten.standing_for(run.text, span), run.attributes
        if run.element == "sub":
            self.read(Rewritten.standing_for(given["alias"], span), is_ssml=True)
        elif run.element == "say-as":
            reading = said_as(standardised(text, self._language).text, given, self._known)
            self._scan(Rewritten.standing_for(reading, span))
        elif run.element == "phoneme":
            is_ipa = given.get("alphabet", "ipa") == "ipa"
            if sounds := parse_ipa(given["ph"].strip("/[] "), self._language) if is_ipa else ():
                self.tokens.append(Token(run.text.strip() or given["ph"], span, sounds=sounds))
            else:
                warn(f"SSML: {given['ph'][:40]!r} is not IPA, so its text is read as usual")
                self.read(text, is_ssml=True)

    def _scan(self, written: Rewritten) -> None:
        item = None if self.tokens else LIST_NUMBER.match(written.text)
        item_end = written.ends[item.end() - 1] if item else 0
        text = written.rewritten(self._known.rules)
        for match in self._token.finditer(text.text):
            if match["word"]:
                self._add_word(text, match)
            elif match["mark"] == "." and text.starts[match.start()] < item_end:
                self._break(Break.COMMA)
            elif match["mark"]:
                self._add_mark(text, match)

    def _add_word(self, text: Rewritten, match: re.Match[str]) -> None:
        start, word = match.start(), match["word"]
        whole = not self._known.splits_hyphens or fold_case(word, self._language) in self._keep
        for part in [word] if whole else word.split("-"):
            span, start = text.span(start, start + len(part)), start + len(part) + 1
            spoken = part.removeprefix(SPELLED)
            if fold_case(spoken, self._language) not in self._keep:
                spoken = spoken if part[0] == SPELLED else as_digits(spoken, self._language)
                spoken, lost = readable(spoken, self._language)
                self.skipped += [lost] if lost else []
            morphemes = split_marked(spoken.replace(ACUTE, "")) if MARKER in spoken else None
            if plain := spoken.replace(MARKER, ""):
                self.tokens.append(Token(plain, span, Break.NONE, morphemes, part[0] == SPELLED))

    def _add_mark(self, text: Rewritten, match: re.Match[str]) -> None:
        mark, around = match["mark"], text.text[max(0, match.start() - 1) : match.end() + 1]
        if mark in _BREAKS:
            is_hyphen = mark == "-" and around.count(" ") == 1 and "--" not in around
            if not is_hyphen:
                self._break(_BREAKS[mark])
        elif mark in _SPOKEN_SYMBOLS:
            self.tokens.append(Token(mark, text.span(*match.span())))
        elif mark not in _SILENT:
            self.skipped.append(mark)

    def _break(self, kind: Break) -> None:
        if self.tokens:
            last = self.tokens[-1]
            self.tokens[-1] = last._replace(break_after=max(last.break_after, kind))
