"""One utterance as the models see it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from hybridtts.errors import require
from hybridtts.text.pronunciation.phones import PAUSE
from hybridtts.text.sentence import Sentence

_SILENCES = frozenset({PAUSE, "sil", "sp", "ssil", "h#", "<sil>", ""})
_CENTRE = re.compile(r"[^-]+-([^+]+)\+.")


def centre_phone(label: str) -> str:
    """The phone of a mono, triphone or full-context label; any kind of silence is `PAUSE`."""
    phone = (match[1] if (match := _CENTRE.match(label)) else label).strip()
    return PAUSE if phone.lower() in _SILENCES else phone


@dataclass(frozen=True)
class Script:
    """The phones of an utterance, pauses included.

    Attributes:
        words: Each phone's word, -1 for a pause. Labels name no words, so there each stretch
            between pauses counts as one.
        optional: Pauses that an aligner may leave out.
        labels: The names in the label file that the script came from.
        sentence: The sentence that it came from.
    """

    phones: tuple[str, ...]
    words: tuple[int, ...]
    optional: tuple[bool, ...]
    labels: tuple[str, ...] | None = None
    sentence: Sentence | None = None

    @classmethod
    def from_sentence(cls, sentence: Sentence, pauses: Collection[int] | None = None) -> "Script":
        """A sentence's phones, with pauses at its ends and after `pauses` or else punctuation."""
        phones, words, given = [PAUSE], [-1], dict(sentence.pauses)
        for index, word in enumerate(sentence.words):
            phones += word.phones
            words += [index] * (len(phones) - len(words))
            wanted = given.get(index + 1, word.break_after) if pauses is None else index in pauses
            if wanted or index == len(sentence.words) - 1:
                phones.append(PAUSE)
                words.append(-1)
        return cls(tuple(phones), tuple(words), (False,) * len(phones), sentence=sentence)

    @classmethod
    def with_optional_pauses(cls, sentence: Sentence) -> "Script":
        """An optional pause between every two words, for flat-start alignment."""
        script = cls.from_sentence(sentence, range(len(sentence.words)))
        return replace(script, optional=(False, *(word < 0 for word in script.words[1:-1]), False))

    @classmethod
    def from_labels(cls, names: Sequence[str]) -> "Script":
        """A script from mono or full-context label names, one phone for each."""
        require(len(names) > 0, "there are no labels to speak")
        phones = tuple(map(centre_phone, names))
        words, count = [], 0
        for previous, phone in zip((PAUSE, *phones), phones, strict=False):
            count += previous == PAUSE and phone != PAUSE
            words.append(-1 if phone == PAUSE else count - 1)
        return cls(phones, tuple(words), (False,) * len(phones), labels=tuple(names))
