"""Choosing among a word's analyses, which Demiroğlu and Güner (§4) did by hand."""

import re
from functools import lru_cache
from itertools import accumulate
from math import log

from hybridtts.text.language import read_words
from hybridtts.text.languages.tr.analyser import Analysis, shared_analyser
from hybridtts.text.languages.tr.spelling import VOWELS, harmonise, plain

COSTS = {trait: float(cost) for trait, cost in read_words(__file__)["costs"].items()}
_UNRANKED = 40_000
_PARTS_OF_SPEECH = {"Noun", "Adj", "Adv", "Verb", "Pron", "Num"}
# A foreign name's suffixes follow its sound and not its spelling; these cover every kind of sound.
_STAND_IN_NAMES = [f"t{vowel}{end}" for end in ("l", "t", "") for vowel in "aeoö"]


@lru_cache(maxsize=50_000)
def ranked_analyses(word: str, ends_sentence: bool) -> tuple[Analysis, ...]:
    """A word's analyses without apostrophes, the likeliest first; none for an unknown word."""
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


def traits(analysis: Analysis, word: str, ends_sentence: bool) -> dict[str, float]:
    """How much of each trait an analysis has. Its morphemes' tags are traits too."""
    tags = [tag for tag, _ in analysis.parts]
    suffixes = len(analysis.surfaces) - 1
    is_name = analysis.kind in ("Prop", "Abbrv")
    is_verb = [tag for tag in tags if tag in _PARTS_OF_SPEECH][-1:] == ["Verb"]
    last_spelled = [tag for tag, letters in analysis.parts if letters][-1]
    return {tag: 1 for tag, letters in analysis.parts[1:] if letters or tag in ("Imp", "Zero")} | {
        f"{analysis.kind} root": 1,
        f"{analysis.kind} root with suffixes": suffixes > 0,
        "suffixes": suffixes,
        "rarity": log(_rank(analysis)),
        "short root": 1 / len(analysis.lemma),
        "changed root": analysis.surfaces[0] != analysis.lemma,
        "name in lower case": is_name and word.islower(),
        "name with apostrophe": is_name and "'" in word,
        "name with bare suffixes": is_name and suffixes > 0 and "'" not in word,
        # Without a possessive, -DIk is nearly always "we did", unless negative (beklenmedik).
        "bare participle": last_spelled == "PastPart" and "Neg" not in tags,
        "final verb" if ends_sentence else "inner verb": is_verb,
    }


def _cost(analysis: Analysis, word: str, ends_sentence: bool) -> float:
    amounts = traits(analysis, word, ends_sentence)
    return sum(COSTS.get(trait, 0) * amount for trait, amount in amounts.items())


def _rank(analysis: Analysis) -> int:
    """The root's place among the commonest words; a verb's is that of its commonest form."""
    forms = [root := analysis.lemma]
    if analysis.kind == "Verb" and re.search(f"[{VOWELS}]", root):
        endings = "mek", "di", "yen" if root[-1] in VOWELS else "en", "diği"
        forms = [root + harmonise(root, ending) for ending in endings]
    return min(shared_analyser().ranks.get(form, _UNRANKED) for form in forms)
