"""The context of every phone of a script.

Voices store questions under these names, so a name never changes its meaning: add another.
"""

from itertools import pairwise

import numpy as np

from hybridtts.text.pronunciation.phones import PAUSE
from hybridtts.text.script import Script
from hybridtts.text.sentence import Word

ABSENT = -1
# Whether the phrase ends a yes-or-no question.
RISING = "yes_no_question"
NEIGHBOURS = {"LL": -2, "L": -1, "C": 0, "R": 1, "RR": 2}

Columns = dict[str, np.ndarray]


def phone_contexts(script: Script) -> dict[str, list[str]]:
    """The quinphone and the syllable's vowel; "" where there is none."""
    count, padded = len(script.phones), ["", "", *script.phones, "", ""]
    columns = {name: padded[2 + step : 2 + step + count] for name, step in NEIGHBOURS.items()}
    vowels = (
        "" if syllable.nucleus is None else syllable.phones[syllable.nucleus]
        for word in (script.sentence.words if script.sentence else ())
        for syllable in word.syllables
        for _ in syllable.phones
    )
    return columns | {"vowel": ["" if word < 0 else next(vowels, "") for word in script.words]}


def numeric_contexts(script: Script) -> Columns:
    """(N,) integers by name. Positions count from 0; `ABSENT` where a context does not apply."""
    pause = np.array([phone == PAUSE for phone in script.phones])
    since, until = _distances(pause)
    columns = {"phones_since_pause": since, "phones_until_pause": until}
    if script.sentence is None:
        return columns
    words, spoken = script.sentence.words, ~pause
    word_of = np.array(script.words)
    # A phrase is what lies between two pauses that are really made.
    opens_phrase = np.roll(pause & ~np.array(script.optional), 1) & spoken
    phrase_of_word = np.zeros(len(words), int)
    phrase_of_word[word_of[spoken]] = np.cumsum(opens_phrase)[spoken] - 1
    within = _speech_contexts(words, phrase_of_word)
    table = np.full((len(within), len(pause)), ABSENT)
    table[:, spoken] = list(within.values())
    # A pause's length and sound depend on the punctuation before it.
    breaks = np.array([*(word.break_after for word in words), ABSENT])
    columns["pause_break"] = np.where(pause, breaks[np.roll(word_of, 1)], ABSENT)
    return columns | dict(zip(within, table, strict=True))


def _speech_contexts(words: tuple[Word, ...], phrase_of_word: np.ndarray) -> Columns:
    syllables = [syllable for word in words for syllable in word.syllables]
    word_sizes = np.array([len(word.syllables) for word in words])
    syllable_sizes = np.array([len(syllable.phones) for syllable in syllables])
    word_of_syllable = np.repeat(np.arange(len(words)), word_sizes)
    syllable_of_phone = np.repeat(np.arange(len(syllables)), syllable_sizes)
    word_of_phone = word_of_syllable[syllable_of_phone]
    phrase_of_syllable = phrase_of_word[word_of_syllable]

    stress = np.array([syllable.stress for syllable in syllables])
    accented = np.array([word.accented for word in words], int)
    breaks = np.array([word.break_after for word in words])
    phrase_ends = breaks[np.cumsum(np.bincount(phrase_of_word)) - 1]
    by_word = {
        **_with_neighbours("accented", accented),
        **_with_neighbours("word_syllables", word_sizes),
        **_positions("word", "phrase", phrase_of_word),
        **_around("accent", accented > 0, phrase_of_word),
        "word_break": breaks,
        "phrase_end": phrase_ends[phrase_of_word],
        "sentence_end": np.full(len(words), breaks[-1]),
        "phrase_in_sentence": phrase_of_word,
        "phrase_in_sentence_back": phrase_of_word[-1] - phrase_of_word,
        "sentence_words": np.full(len(words), len(words)),
    }
    rising = np.array([bool(word.rising) for word in words], int)
    by_word[RISING] = rising[np.cumsum(np.bincount(phrase_of_word)) - 1][phrase_of_word]
    by_syllable = {
        **_with_neighbours("stress", stress),
        **_with_neighbours("tone", np.array([syllable.tone for syllable in syllables])),
        **_with_neighbours("syllable_phones", syllable_sizes),
        **_positions("syllable", "word", word_of_syllable),
        **_positions("syllable", "phrase", phrase_of_syllable),
        **_around("stress", stress == 2, phrase_of_syllable),
    }
    by_phone = _positions("phone", "syllable", syllable_of_phone)
    by_phone |= _positions("phone", "word", word_of_phone)
    nucleus = np.array([len(s.phones) if s.nucleus is None else s.nucleus for s in syllables])
    from_nucleus = by_phone["phone_in_syllable"] - nucleus[syllable_of_phone]
    by_phone["syllable_part"] = np.sign(from_nucleus) + 1
    phone_stress = np.where(by_phone["syllable_part"] == 1, stress[syllable_of_phone], ABSENT)
    columns = {name: column[word_of_phone] for name, column in by_word.items()}
    columns |= {name: column[syllable_of_phone] for name, column in by_syllable.items()}
    return columns | by_phone | _with_neighbours("phone_stress", phone_stress)


def _with_neighbours(name: str, values: np.ndarray) -> Columns:
    padded = np.concatenate([[ABSENT], values, [ABSENT]])
    return {f"previous_{name}": padded[:-2], name: values, f"next_{name}": padded[2:]}


def _positions(part: str, whole: str, owner: np.ndarray) -> Columns:
    sizes = np.bincount(owner)
    backward = np.cumsum(sizes)[owner] - 1 - np.arange(len(owner))
    return {
        f"{part}_in_{whole}": sizes[owner] - 1 - backward,
        f"{part}_in_{whole}_back": backward,
        f"{whole}_{part}s": sizes[owner],
    }


def _around(name: str, marked: np.ndarray, phrase: np.ndarray) -> Columns:
    """How far the nearest marked items in the phrase are, and how many lie on each side."""
    table = np.empty((4, len(marked)), int)
    for start, end in pairwise([0, *np.cumsum(np.bincount(phrase))]):
        marks = marked[start:end]
        so_far = np.cumsum(marks)
        table[:, start:end] = *_distances(marks), so_far - marks, so_far[-1] - so_far
    names = f"since_{name}", f"until_{name}", f"{name}_count_before", f"{name}_count_after"
    return dict(zip(names, table, strict=True))


def _distances(marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Steps back to the previous marked item, and on to the next."""
    index, places = np.arange(len(marked)), np.flatnonzero(marked)
    padded = np.append(places, ABSENT)
    before = padded[np.searchsorted(places, index) - 1]
    after = padded[np.searchsorted(places, index, "right")]
    return np.where(before < 0, ABSENT, index - before), np.where(after < 0, ABSENT, after - index)
