"""Words with one spelling and several readings, told apart by a linear classifier."""

import json
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from hybridtts.text.language import read_words
from hybridtts.text.normalisation.rewriting import Span
from hybridtts.text.pronunciation.pronouncing import pronounce
from hybridtts.text.pronunciation.transcription import Sounds, parse_ipa

MODEL_FILE = Path(__file__).with_name("homographs.json")

_REACH_CHARS, _REACH_WORDS = 90, 8
_WORD = re.compile(r"[^\W_]+(?:'[a-z]+)?|[^\w\s]")
_CLASSES = read_words(__file__)["word_classes"]
_CLASS_OF = {word: name for name, words in reversed(_CLASSES.items()) for word in words.split()}
_ENDINGS = ("ly", "ed", "ing", "'s", "ss", "ous", "s", "al", "ic", "ive", "ion", "er", "nt")


def reading_of(text: str, span: Span) -> str | None:
    """The name of the reading that the word at `span` has, if it is a homograph."""
    model = _model()
    readings = model["readings"].get(text[span[0] : span[1]].lower())
    if readings is None:
        return None
    shared, lexical = features(text, span)

    def score(name: str) -> float:
        as_verb = model["weights"]["verb"] if readings[name]["verb"] else {}
        weights = model["weights"].get(name, {})
        return sum(weights.get(f, 0) for f in lexical) + sum(as_verb.get(f, 0) for f in shared)

    return max(readings, key=score)


def sounds_of(word: str, reading: str, language: str) -> Sounds:
    """A homograph's sounds: espeak-ng's in a phrase that forces this reading, or its listed IPA."""
    entry = _model()["readings"][word.lower()][reading]
    if "after" in entry:
        return pronounce(f"{entry['after']} {word.lower()}", language)[-1]
    return parse_ipa(entry["ipa"], language)


def features(text: str, span: Span) -> tuple[list[str], list[str]]:
    """A word's context: features that tell any verb from a noun, and those weighed per word."""
    start, end = span
    left = _WORD.findall(text[max(0, start - _REACH_CHARS) : start].replace("’", "'"))[::-1]
    right = _WORD.findall(text[end : end + _REACH_CHARS].replace("’", "'"))
    case = "upper" if text[start:end].isupper() else "title" if text[start].isupper() else "lower"
    near = ["bias", f"case {case} {bool(left)}", *_neighbours(left, "l"), *_neighbours(right, "r")]
    near.append(f"both {_kind(left, 0)} {_kind(right, 0)}")
    around = dict.fromkeys(word.lower() for word in left[:_REACH_WORDS] + right[:_REACH_WORDS])
    topics = [f"near {word[:6]}" for word in around if len(word) > 2]
    tense = ["past"] * any(_kind([word], 0) in ("past", "-ed") for word in around)
    return near, near + topics + tense


def _neighbours(words: list[str], side: str) -> Iterator[str]:
    first, second = (word.lower() for word in [*words, "", ""][:2])
    yield from (f"{side}1 {first}", f"{side}2 {second}", f"{side}e {first[-3:]}")
    kinds = _kind(words, 0), _kind(words, 1)
    yield from (f"{side}k {kinds[0]}", f"{side}kk {' '.join(kinds)}", f"{side}k2 {kinds[1]}")


def _kind(words: list[str], index: int) -> str:
    """A rough part of speech, from a word list or the word's shape."""
    if index >= len(words):
        return "edge"
    word = words[index].lower()
    if word in _CLASS_OF or word in ("to", "that", "her", "which") or not word.isalnum():
        return _CLASS_OF.get(word, "-'s" if word.endswith("'s") else word)
    if word[0].isdigit():
        return "number"
    ending = next((f"-{suffix}" for suffix in _ENDINGS if word.endswith(suffix)), "word")
    return "name" if words[index][0].isupper() and ending != "-ly" else ending


@cache
def _model() -> dict[str, Any]:
    return json.loads(MODEL_FILE.read_bytes())
