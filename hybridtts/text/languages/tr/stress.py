"""Turkish word stress. It is final, unless the root or a suffix fixes it earlier."""

import re
from collections.abc import Iterator

from hybridtts.text.language import read_words
from hybridtts.text.languages.tr.analyser import Analysis, shared_analyser
from hybridtts.text.languages.tr.spelling import VOWELS, plain


def _stressed_syllables(marked: str) -> dict[str, int]:
    """For each of these roots, the number of the syllable that is in capitals."""
    return {
        plain(root): len(re.findall(f"[{VOWELS}]", re.split("[A-ZÇĞİÖŞÜ]", root)[0]))
        for root in marked.split()
    }


_LISTED = read_words(__file__)["stress"]
STRESSED_SYLLABLES = _stressed_syllables(f"{_LISTED['native']} {_LISTED['loans']}")
NAME_SYLLABLES = _stressed_syllables(_LISTED["names"])
FINALLY_STRESSED_NAMES = frozenset(_LISTED["finally_stressed_names"].split())
_SYLLABLE = re.compile(f"[^{VOWELS}]*[{VOWELS}]")
_TENSES = {"Past", "Narr", "Cond", "Prog1", "Prog2", "Aor", "Fut", "Neces", "Desr", "Opt", "Pres"}
# The aorist's negative is the only one that takes the stress: gelMEZ.
_AORISTS = {"Aor", "AorPart"}
_PERSONS = {"A1sg", "A2sg", "A1pl", "A2pl"}
_NEVER_STRESSED = {"Ins", "Equ", "Ly", "Cop", "While", "AsIf", "WithoutHavingDoneSo"}
_STRESSED_ON_FIRST_VOWEL = {
    "Unable", "ByDoingSo", "When", "Hastily", "WithoutBeingAbleToHaveDoneSo",
    "EverSince", "Repeat", "Almost", "Stay", "Start",
}  # fmt: skip
# Each of these patterns matches up to the stressed vowel. -mAksIzIn has many analyses.
_WITHOUT_DOING = re.compile(r".{2,}m[ae](?=ks[ıi]z[ıi]n$)")
_AS_IF = re.compile(r".{4,}(?=[cç][ae]s[ıi]n[ae]$)")
# For dictionary entries that are made of several parts, by part of speech.
_BY_SHAPE = {
    "Adv": r".{2,}(?=leyin$)|.{2,}[ae](?=r[ae]k$)"
    r"|(?!fazla|acele).{3,}(?=(?:[cç][ae](?:[cs][ıi][kn][ae]?)?|l[ae]|ken|m[ae]d[ae]n)$)",
    # masmavi, çırılçıplak, çocukça
    "Adj": rf"([^{VOWELS}]?[{VOWELS}])(?=(?:[pmrs]|p[ae]|r[ıi]l)\1[^{VOWELS}].)"
    r"|.{4,}(?=[cç][ae]$)",
    # A noun joined to an auxiliary, and other compounds.
    "Verb": r"(?:kay[bd]|hiss|aff|redd|zann|bahs|sabr|seyr|keşf|fark|hall|emr|şükr|terk|mahv"
    r"|haps|hükm|nakl|devr|kahr|küfr|lütf|res?m|sarf|vakf|zikr|feth|def[n]?|azm|hazm|kast|katl)"
    r"(?=(?:et|ol|eyle)$)|(?:vaz|baş|ön|var|el|hoş)(?=(?:geç|vur|gör|say|ver)$)",
    # No native noun ends so.
    "Noun": r".+(?=[^aeıioöuü]o$)|.{3,}(?=(?:ly[ae]|(?<=[ao])nya)$)",
}
_COMPOUND_PLACE = re.compile(
    r".{3,}(?=(?:şehir|kale|köy|hisar|pınar|pazarı?|saray|bahçe|tepe|dere|burgaz|ırmak|deniz|dağ"
    r"|paşa|köprü|ova|kaya|[ae]li|ada|antep|maraş|urfa)$)"
)
# Spellings and endings that Turkish people's names do not have.
_FOREIGN = re.compile(
    rf"[qwx]|^[^{VOWELS}]{{2}}|[cp]h|^th|th$|ck|ee|oo|ou|i[aeo]|e[ao]"
    r"|(?:[st]on|o|[oe]v[ai]|[nlr]ya|burg)$"
)


def stress_limit(analysis: Analysis, is_name: bool) -> int:
    """How many of a word's first letters may hold the stress: their last vowel takes it."""
    root, word = analysis.surfaces[0], "".join(analysis.surfaces)
    if word in STRESSED_SYLLABLES:  # however it is analysed
        return len("".join(_SYLLABLE.findall(word)[: STRESSED_SYLLABLES[word] + 1]))
    if (syllable := _root_stress(analysis, is_name)) is not None:
        return len("".join(_SYLLABLE.findall(root)[: syllable + 1]))
    if without := _WITHOUT_DOING.match(word):
        return without.end()
    as_if = _AS_IF.match(word)
    if as_if and any(stem.kind == "Adj" for stem in shared_analyser().analyses(as_if[0])):
        return min(as_if.end(), next(_suffix_limits(analysis), len(word)))
    return next(_suffix_limits(analysis), len(word))


def _root_stress(analysis: Analysis, is_name: bool) -> int | None:
    """The number of the syllable that a root keeps stressed before any suffix, if it has one."""
    lemma = plain(analysis.lemma)
    if is_name and (syllable := _name_stress(lemma)) is not None:
        return syllable
    if analysis.kind != "Verb" and lemma in STRESSED_SYLLABLES:
        return STRESSED_SYLLABLES[lemma]
    shape = _BY_SHAPE.get("Adv" if lemma.endswith("leyin") else analysis.kind)
    return _last_syllable(re.match(shape, lemma)) if shape else None


def _last_syllable(match: re.Match[str] | None) -> int | None:
    syllables = _SYLLABLE.findall(match[0]) if match else []
    return len(syllables) - 1 if syllables else None


def _name_stress(name: str) -> int | None:
    """Places, languages and foreign names have a stress of their own. Turkish people's do not."""
    known = shared_analyser()
    if (listed := NAME_SYLLABLES.get(name, STRESSED_SYLLABLES.get(name))) is not None:
        return listed
    if re.search("l[ıiuü]$", name) and (name[:-2] in known.places or name[:-2] in NAME_SYLLABLES):
        return _name_stress(name[:-2])  # someone from there
    if re.fullmatch(".{3,}[cç][ae]", name) and name in known.places:
        return len(_SYLLABLE.findall(name)) - 2
    if name in FINALLY_STRESSED_NAMES or re.search("(?:istan|l[ıiuü]k)$", name):
        return None
    compound = _COMPOUND_PLACE.match(name)
    if compound and (name in known.places or name in known.villages):
        return _last_syllable(compound)
    is_foreign = _FOREIGN.search(name) and all(a.kind == "Prop" for a in known.analyses(name))
    return _sezer_stress(name) if name in known.places or is_foreign else None


def _sezer_stress(name: str) -> int | None:
    """Sezer's rule: the penult, unless it is open and follows a closed syllable."""
    codas = re.split(f"[{VOWELS}]", re.sub("(?<=[bdfgkpt])r|(?<=[cpst])h", "", name))[1:]
    if len(codas) < 2:
        return None
    retracts = len(codas) > 2 and len(codas[-3]) > 1 and len(codas[-2]) < 2
    return len(codas) - 2 - retracts


def _suffix_limits(analysis: Analysis) -> Iterator[int]:
    offset, tense = len(analysis.parts[0][1]), ""
    parts = analysis.parts[1:]
    for (tag, letters), (following, _) in zip(parts, [*parts[1:], ("", "")], strict=False):
        if tag == "Prog1":
            yield offset + letters.index("yor")
        elif tag in _STRESSED_ON_FIRST_VOWEL and not (tag == "Unable" and following in _AORISTS):
            yield offset + len(_SYLLABLE.findall(letters)[0])
        elif letters and _is_unstressable(tag, tense, following):
            yield offset
        offset += len(letters)
        if tag in _TENSES or tag in ("Imp", "Zero"):
            tense = tag
        elif tag in ("Noun", "Adj", "Adv"):
            tense = ""


def _is_unstressable(tag: str, tense: str, following: str) -> bool:
    if tag == "Neg":
        return following not in _AORISTS
    if tag in _PERSONS:
        return tense not in ("", "Past", "Cond", "Desr", "Opt")
    # A tense on a noun, or a second tense, is the copula.
    return tag in _NEVER_STRESSED or (tag in _TENSES and bool(tense))
