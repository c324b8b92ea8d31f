"""Full-context labels as Festival writes them for the HTS English demo.

Its question file is written for Festival's habits, so they are all kept: the counts that start at
1, the first syllable of a phrase that is never counted as stressed, and 0 for "none".
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from hybridtts.errors import require
from hybridtts.text.contexts.phone_contexts import phone_contexts
from hybridtts.text.language import read_words
from hybridtts.text.pronunciation.phones import PAUSE, nearest_phone
from hybridtts.text.script import Script
from hybridtts.text.sentence import Syllable, Word

_FUNCTION_WORDS = read_words(__file__)["function_words"]
_PART_OF = {word: part for part, words in _FUNCTION_WORDS.items() for word in words.split()}
FESTIVAL_PHONES = read_words(__file__)["phones"] | {PAUSE: PAUSE}


def hts_labels(script: Script, *, festival_phones: bool = False) -> list[str]:
    """A label for each phone: the script's own, or else one with IPA phones.

    Args:
        festival_phones: name each by the nearest of Festival's US English phones instead.
    """
    if script.labels is not None:
        return list(script.labels)
    require(script.sentence is not None, "full-context labels need a script that came from text")
    layout, labels, done = _Utterance.of(script), [], 0
    phones = phone_contexts(script)
    if festival_phones:
        phones = {slot: [*map(festival_phone, names)] for slot, names in phones.items()}
    places = [(n, k) for n, unit in enumerate(layout.syllables) for k in range(len(unit.phones))]
    for index, word in enumerate(script.words):
        ll, left, centre, right, rr, vowel = (column[index] or "x" for column in phones.values())
        if word < 0:
            context = layout.at_pause(places[done][0] if done < len(places) else None)
        else:
            context, done = layout.in_syllable(*places[done], vowel), done + 1
        labels.append(f"{ll}^{left}-{centre}+{right}={rr}@{context}/J:{layout.totals}")
    return labels


def festival_phone(phone: str) -> str:
    return phone and FESTIVAL_PHONES[nearest_phone(phone, tuple(FESTIVAL_PHONES))]


@dataclass(frozen=True)
class _Utterance:
    """`word_of` is each syllable's word. A phrase ends at a pause or at punctuation."""

    words: Sequence[Word]
    syllables: list[Syllable]
    word_of: list[int]
    phrases: list[range]

    @classmethod
    def of(cls, script: Script) -> "_Utterance":
        words = script.sentence.words if script.sentence else ()
        ends = {word + 1 for word, after in pairwise(script.words) if after < 0}
        ends |= {n + 1 for n, word in enumerate(words) if word.break_after}
        return cls(
            words,
            [syllable for word in words for syllable in word.syllables],
            [n for n, word in enumerate(words) for _ in word.syllables],
            [range(*span) for span in pairwise(sorted({0, *ends}))],
        )

    @property
    def totals(self) -> str:
        return f"{len(self.syllables)}+{len(self.words)}-{len(self.phrases)}"

    def in_syllable(self, number: int, phone: int, vowel: str) -> str:
        word, size = self.word_of[number], len(self.syllables[number].phones)
        phrase = self._phrase_of(word)
        in_word, words = self._syllables_of([word]), self.phrases[phrase]
        in_phrase = self._syllables_of(words)
        stresses = _counts([self._marks(n)[0] for n in in_phrase], in_phrase.index(number), 1)
        accents = _counts([self._marks(n)[1] for n in in_phrase], in_phrase.index(number), 1)
        content = _counts([self._part(n) == "content" for n in words], words.index(word), 0)
        last = self.words[words[-1]]
        tone = "H-H%" if last.rising else "L-L%"
        return (
            f"{phone + 1}_{size - phone}/A:{self._syllable(number - 1, '_')}"
            f"/B:{self._syllable(number, '-')}@{_place(number, in_word, '-')}"
            f"&{_place(number, in_phrase, '-')}#{stresses[0] + 1}-{stresses[1] + 1}"
            f"${accents[0] + 1}-{accents[1] + 1}!{stresses[2]}-{stresses[3]}"
            f";{accents[2]}-{accents[3]}|{'novowel' if vowel == 'x' else vowel}"
            f"/C:{self._syllable(number + 1, '+')}/D:{self._word(word - 1, '_')}"
            f"/E:{self._word(word, '+')}@{_place(word, words, '+')}"
            f"&{content[0] + 1}+{content[1]}#{content[2]}+{content[3]}"
            f"/F:{self._word(word + 1, '_')}/G:{self._phrase(phrase - 1, '_')}"
            f"/H:{self._phrase(phrase, '=')}@{_place(phrase, range(len(self.phrases)), '=')}|{tone}"
            f"/I:{self._phrase(phrase + 1, '=')}"
        )

    def at_pause(self, next_syllable: int | None) -> str:
        number = len(self.syllables) if next_syllable is None else next_syllable
        word = [*self.word_of, len(self.words)][number]
        phrase = self._phrase_of(word)
        return (
            f"x_x/A:{self._syllable(number - 1, '_')}/B:x-x-x@x-x&x-x#x-x$x-x!x-x;x-x|x"
            f"/C:{self._syllable(number, '+')}/D:{self._word(word - 1, '_')}/E:x+x@x+x&x+x#x+x"
            f"/F:{self._word(word, '_')}/G:{self._phrase(phrase - 1, '_')}"
            f"/H:x=x@1={len(self.phrases)}|0/I:{self._phrase(phrase, '=')}"
        )

    def _marks(self, number: int) -> tuple[bool, bool]:
        """Stress and accent. Festival's dictionary stresses a word that espeak-ng leaves weak."""
        word, syllable = self.word_of[number], self.syllables[number]
        is_full = len(self.words[word].syllables) == 1 and "ə" not in syllable.phones
        has_end_tone = number == len(self.syllables) - 1  # which Festival counts as an accent
        is_accented = syllable.stress == 2 and self._part(word) == "content"
        return syllable.stress > 0 or is_full, is_accented or has_end_tone

    def _part(self, word: int) -> str:
        return _PART_OF.get(self.words[word].text.lower(), "content")

    def _phrase_of(self, word: int) -> int:
        return sum(phrase.stop <= word for phrase in self.phrases)

    def _syllables_of(self, words: Sequence[int]) -> range:
        return range(bisect_left(self.word_of, words[0]), bisect_right(self.word_of, words[-1]))

    def _syllable(self, number: int, between: str) -> str:
        exists = 0 <= number < len(self.syllables)
        fields = (*self._marks(number), len(self.syllables[number].phones)) if exists else (0, 0, 0)
        return between.join(str(int(value)) for value in fields)

    def _word(self, number: int, between: str) -> str:
        if not 0 <= number < len(self.words):
            return f"0{between}0"
        return f"{self._part(number)}{between}{len(self.words[number].syllables)}"

    def _phrase(self, number: int, between: str) -> str:
        if not 0 <= number < len(self.phrases):
            return f"0{between}0"
        words = self.phrases[number]
        return f"{len(self._syllables_of(words))}{between}{len(words)}"


def _place(item: int, among: range, between: str) -> str:
    return f"{item - among.start + 1}{between}{among.stop - item}"


def _counts(marked: list[bool], place: int, first_counted: int) -> tuple[int, int, int, int]:
    """The marked items before and after `place`, and the steps to the nearest on each side."""
    before, after = marked[:place][::-1], marked[place + 1 :]
    steps = [side.index(True) + 1 if any(side) else 0 for side in (before, after)]
    return sum(marked[first_counted:place]), sum(after), steps[0], steps[1]
