"""Semantically unpredictable sentences (Benoît, Grice and Hazan 1996), for tests of clarity.

They are grammatical and mean nothing, so no word can be guessed from the others.
"""

import random
import re
from collections.abc import Sequence

_WORDS = {
    "noun": "table road hand door wall night book voice ship field rain chair horse bread stone "
    "glass town bird dream cloud song milk bridge coat lamp farm key roof boat grass",
    "adjective": "strong blue cold dark green long soft warm brave thin deep sweet young plain "
    "sharp dry proud rich wild flat",
    "verb": "hold drink break find keep push paint teach bring catch wash burn throw sell hide",
    "past": "held drank broke found kept pushed taught brought caught washed sold built",
    "moved": "walked slept fell ran spoke jumped sang grew stood laughed",
    "preposition": "through near from with under in on",
    "question": "How Why When Where",
}
_STRUCTURES = (
    "The {noun} {moved} {preposition} the {adjective} {noun}.",
    "The {adjective} {noun} {past} the {noun}.",
    "{verb} the {noun} and the {noun}.",
    "{question} does the {noun} {verb} the {adjective} {noun}?",
    "The {noun} {past} the {noun} that {moved}.",
)
# Only vowels, nasals, liquids and glides.
_SONORANT_WORDS = {
    "name": "Mary Neil Laura William Nora Leon Emma Ryan Molly Owen",
    "noun": "lion mirror lemon yarn wall room lawyer miner owl moon arrow ring mule meal alarm",
    "adjective": "lonely warm narrow yellow royal new lean lame merry weary",
    "verb": "know wear mail marry loan warn win own rule learn",
}
_SONORANT_STRUCTURES = (
    "{name} will {verb} my {adjective} {noun}.",
    "We may {verb} your {adjective} {noun} all year.",
    "Our {adjective} {noun} lay on your {noun}.",
    "Why will {name} {verb} our {noun}?",
)


def unpredictable_sentences(count: int, seed: int = 0) -> list[str]:
    return _filled(_STRUCTURES, _WORDS, count, seed)


def sonorant_sentences(count: int, seed: int = 0) -> list[str]:
    """Sentences that are voiced from start to end (Cabral 2010, §6.6.2)."""
    return _filled(_SONORANT_STRUCTURES, _SONORANT_WORDS, count, seed)


def _filled(structures: Sequence[str], words: dict[str, str], count: int, seed: int) -> list[str]:
    chance, sentences = random.Random(seed), []
    for number in range(count):
        unused = {kind: chance.sample(listed.split(), 3) for kind, listed in words.items()}
        parts = re.split("[{}]", structures[number % len(structures)])
        text = "".join(unused[own].pop() if n % 2 else own for n, own in enumerate(parts))
        sentences.append(text[0].upper() + text[1:])
    return sentences
