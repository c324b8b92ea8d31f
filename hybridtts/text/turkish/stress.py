"""Turkish word stress. It is final, unless the root or a suffix fixes it earlier."""

import re
from collections.abc import Iterator

from hybridtts.text.turkish.analyser import Analysis, shared_analyser
from hybridtts.text.turkish.spelling import VOWELS

_SYLLABLE = re.compile(f"[^{VOWELS}]*[{VOWELS}]")
_DERIVED_NAME = re.compile("(?:istan|l[ıiuü]k?)$")
_TENSES = {"Past", "Narr", "Cond", "Prog1", "Prog2", "Aor", "Fut", "Neces", "Desr", "Opt", "Pres"}
_PERSONS = {"A1sg", "A2sg", "A1pl", "A2pl"}
_NEVER_STRESSED = {"Ins", "Equ", "Ly", "Cop", "While", "AsIf", "WithoutHavingDoneSo"}
_STRESSED_ON_FIRST_VOWEL = {
    "Unable", "ByDoingSo", "When", "Hastily", "WithoutBeingAbleToHaveDoneSo",
}  # fmt: skip
# Common roots with a stress of their own, in capitals.
_ROOTS = """
    ŞİMdi BELki NAsıl HANgi NİÇin NEre BUra ŞUra Ora SONra ÖNce ANcak Ama FAkat ÇÜNkü YAni HEmen
    HEnüz YALnız SAdece ARtık YArın BUgün BAzen BAzı HAyır Evet LÜTfen Acaba ZAten Yİne GEne
    SANki KEŞke MAdem Eğer OYsa HAlbuki ASla DAima HERkes HEPsi HİÇbir BİRkaç BİRçok BİRaz BÖYlece
    AYrıca ASlında GERçekten MUTlaka MERhaba HAYdi HAni İŞte ANne ABla TEYze AMca BANka MAsa ÇANta
    loKANta siNEma tiYATro gaZEte faBRİka PENcere siGAra poliTİka üniverSİte RADyo POSta Lİra AVro
    BENce SENce BİZce SİZce KAmera LİSte FİRma TÜRkiye avRUpa aNAdolu
"""
_LEXICAL_STRESS = {
    root.replace("İ", "i").lower(): len(re.findall("[aeıioöuü]", re.split("[A-ZÇİÖŞÜ]", root)[0]))
    for root in _ROOTS.split()
}


def stress_limit(analysis: Analysis, is_capitalised: bool) -> int:
    """How many of a word's first letters may hold the stress: their last vowel takes it."""
    root, length = analysis.surfaces[0], len("".join(analysis.surfaces))
    syllable = _LEXICAL_STRESS.get(analysis.lemma)
    if syllable is None and is_capitalised and analysis.kind == "Prop":
        syllable = _name_stress(root)
    if syllable is not None:
        return len("".join(_SYLLABLE.findall(root)[: syllable + 1]))
    return next(_suffix_limits(analysis), length)


def _name_stress(name: str) -> int | None:
    """Sezer's rule for places: the penult, unless it is open and follows a closed syllable."""
    codas = re.split(f"[{VOWELS}]", name)[1:]
    if len(codas) < 2 or _DERIVED_NAME.search(name) or name not in shared_analyser().places:
        return None
    retracts = len(codas) > 2 and len(codas[-3]) > 1 and len(codas[-2]) < 2
    return len(codas) - 2 - retracts


def _suffix_limits(analysis: Analysis) -> Iterator[int]:
    offset, tense = len(analysis.parts[0][1]), ""
    parts = analysis.parts[1:]
    for (tag, letters), (following, _) in zip(parts, [*parts[1:], ("", "")], strict=False):
        if tag == "Prog1":
            yield offset + letters.index("yor")
        elif tag in _STRESSED_ON_FIRST_VOWEL and not (tag == "Unable" and _is_aorist(following)):
            yield offset + len(_SYLLABLE.findall(letters)[0])
        elif letters and _is_unstressable(tag, tense, following):
            yield offset
        offset += len(letters)
        if tag in _TENSES or tag in ("Imp", "Zero"):
            tense = tag
        elif tag in ("Noun", "Adj", "Adv"):
            tense = ""


def _is_aorist(tag: str) -> bool:
    """Whether a tag is the aorist, whose negative is the only one that takes the stress: gelMEZ."""
    return tag in ("Aor", "AorPart")


def _is_unstressable(tag: str, tense: str, following: str) -> bool:
    if tag == "Neg":
        return not _is_aorist(following)
    if tag in _PERSONS:
        return tense not in ("", "Past", "Cond", "Desr", "Opt")
    # A tense on a noun, or a second tense, is the copula.
    return tag in _NEVER_STRESSED or (tag in _TENSES and bool(tense))
