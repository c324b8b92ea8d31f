"""Choosing among a word's analyses, which Demiroğlu and Güner (§4) did by hand."""

import re
from functools import lru_cache
from itertools import accumulate
from math import log

from hybridtts.text.turkish.analyser import Analysis, shared_analyser
from hybridtts.text.turkish.spelling import VOWELS, harmonise, plain

# Costs, set on the development part of the BOUN treebank. A unit is one suffix.
_RARITY = 0.4
_UNRANKED = 40_000
_NAME_IN_LOWER_CASE = 6.0
_NAME_WITHOUT_APOSTROPHE = 3.0
_FINITE_VERB = {True: -1.0, False: 0.5}
_TAGS = {
    "P2sg": 1.0, "P1sg": 0.3, "Imp": 1.0, "Opt": 1.5, "Zero": 0.5, "Recip": 1.0, "Reflex": 1.0,
    "Equ": 0.5, "Dim": 1.0, "Acquire": 0.5, "Become": 0.5, "Dup": 2.0, "Interj": 2.0,
    "Pass": -1.0, "Inf1": -1.0, "Inf2": -0.5, "Caus": -0.3, "Prog1": -1.0,
}  # fmt: skip
_PARTS_OF_SPEECH = {"Noun", "Adj", "Adv", "Verb", "Pron", "Num"}
# A foreign name's suffixes follow its sound and not its spelling; these cover every kind of sound.
_STAND_IN_NAMES = [f"t{vowel}{end}" for end in ("l", "t", "") for vowel in "aeoö"]


@lru_cache(maxsize=50_000)
def ranked_analyses(word: str, ends_sentence: bool) -> tuple[Analysis, ...]:
    """The likeliest first, and none for an unknown word. Their letters leave out apostrophes."""
    name, apostrophe, suffixes = plain(word).partition("'")
    suffixes = suffixes.replace("'", "")
    found = shared_analyser().analyses(name + suffixes)
    if apostrophe:
        cut_there = {a for a in found if len(name) in accumulate(map(len, a.surfaces))}
        found = (
            {a for a in cut_there if a.surfaces[0] == name and a.kind != "Verb"}
            or {a for a in cut_there if a.parts[0][0] == "Noun" and suffixes.startswith("n")}
            or _after_unknown_name(name, suffixes)
        )
    return tuple(sorted(found, key=lambda a: (_cost(a, word, ends_sentence), a)))


def _after_unknown_name(name: str, suffixes: str) -> set[Analysis]:
    for stand_in in _STAND_IN_NAMES:
        if found := shared_analyser().after_name(stand_in, suffixes):
            return {Analysis(name, "Prop", (("Noun", name), *a.parts[1:])) for a in found}
    return set()


def _cost(analysis: Analysis, word: str, ends_sentence: bool) -> float:
    tags = [tag for tag, _ in analysis.parts]
    suffixes = len(analysis.surfaces) - 1
    cost = suffixes + sum(_TAGS.get(tag, 0) for tag in tags) + _RARITY * log(_rank(analysis))
    if analysis.kind in ("Prop", "Abbrv"):
        cost += _NAME_IN_LOWER_CASE * word.islower()
        cost += -1 if "'" in word else _NAME_WITHOUT_APOSTROPHE if suffixes else 0.1
    if [tag for tag in tags if tag in _PARTS_OF_SPEECH][-1:] == ["Verb"]:
        cost += _FINITE_VERB[ends_sentence]
    return cost


def _rank(analysis: Analysis) -> int:
    """The root's place among the commonest words; a verb's is that of its commonest form."""
    forms = [analysis.lemma]
    if analysis.kind == "Verb" and re.search(f"[{VOWELS}]", analysis.lemma):
        endings = ("mek", "di", "en", "diği")
        forms = [analysis.lemma + _verb_ending(analysis.lemma, ending) for ending in endings]
    return min(shared_analyser().ranks.get(form, _UNRANKED) for form in forms)


def _verb_ending(root: str, ending: str) -> str:
    return harmonise(root, "yen" if ending == "en" and root[-1] in VOWELS else ending)
