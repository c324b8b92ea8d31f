"""Abbreviations whose full stop does not end a sentence, and how they are read."""

import re

from hybridtts.text.turkish.numbers import ORDINAL


def _table(entries: str) -> dict[str, str]:
    return dict(entry.strip().split("=") for entry in entries.split(","))


# These stand before what they qualify, so a capital after one starts no new sentence.
_LEADING = {
    "en": _table(
        "Mr=mister, Mrs=missus, Ms=miz, Dr=doctor, Prof=professor, St=saint, Mt=mount,"
        "Gen=general, Capt=captain, Col=colonel, Lt=lieutenant, Sgt=sergeant, Rev=reverend,"
        "Gov=governor, Sen=senator, Hon=honorable, Messrs=messers, vs=versus, cf=compare,"
        "e.g=for example, i.e=that is, approx=approximately"
    ),
    "tr": _table("Dr=doktor, Prof=profesör, Doç=doçent, Av=avukat, Sn=sayın, bkz=bakınız"),
    "ru": _table("т.е=то есть, т.к=так как, ул=улица, проф=профессор, напр=например"),
    "de": _table("Dr=Doktor, Prof=Professor, z.B=zum Beispiel, d.h=das heißt, Nr=Nummer, ca=circa"),
    "fr": _table("Dr=docteur, Mme=madame, Mlle=mademoiselle"),
    "es": _table("Dr=doctor, Dra=doctora, Sr=señor, Sra=señora, Srta=señorita"),
}
_TRAILING = {
    "en": _table(
        "etc=et cetera, Jr=junior, Sr=senior, Inc=incorporated, Ltd=limited, Co=company,"
        "Corp=corporation, Ave=avenue, Rd=road, Blvd=boulevard, Dept=department, Bros=brothers,"
        "Jan=January, Feb=February, Apr=April, Aug=August, Sept=September, Sep=September,"
        "Oct=October, Nov=November, Dec=December"
    ),
    "tr": _table("vb=ve benzeri, vs=vesaire, Cad=caddesi, Mah=mahallesi"),
    "ru": _table("т.д=так далее, т.п=тому подобное, др=другие, руб=рублей"),
    "de": _table("usw=und so weiter"),
}
_BEFORE_NUMBER = _table(
    "no=number, nos=numbers, fig=figure, vol=volume, p=page, pp=pages, ch=chapter, eq=equation,"
    "mar=March, jun=June, jul=July"
)
_SAFE_WITHOUT_STOP = {"Mr", "Mrs", "Ms", "Dr", "St", "Mt", "Jr", "vs", "etc", "Mme", "Mlle"}
_PLACES = {"St": "street", "Dr": "drive"}
_CANDIDATE = re.compile(r"(?<![\w.'-])([^\W\d_]{1,6}(?:\.[^\W\d_](?!\w)){0,8})(?![\w'-])(\.?)")
_AFTER_NAME = re.compile(r"\w (?:[A-Z][a-z]+|\d+(?:st|nd|rd|th)) $")


def expand_abbreviations(text: str, language: str, keep: frozenset[str] = frozenset()) -> str:
    """Spell abbreviations out, except those in `keep`; only stops that end a sentence remain."""

    def expand(match: re.Match[str]) -> str:
        if not match[2] and match[1] not in _SAFE_WITHOUT_STOP:
            return match[0]
        reading, may_end = _reading(match, language)
        if reading is None:
            return match[0]
        following = text[match.end() : match.end() + 8].lstrip(" \"'")
        ends = may_end and (not following or following[0].isupper())
        return (match[1] if match[1].lower() in keep else reading) + (match[2] if ends else " ")

    return _CANDIDATE.sub(expand, text)


def inner_stops(text: str, language: str) -> set[int]:
    """Offsets of the full stops of abbreviations and ordinals that end no sentence."""
    stops = {match.end() - 1 for match in ORDINAL.finditer(text)} if language == "tr" else set()
    for match in _CANDIDATE.finditer(text):
        if match[2]:
            reading, may_end = _reading(match, language)
            if reading is not None and not may_end:
                stops.add(match.start(2))
    return stops


def _reading(match: re.Match[str], language: str) -> tuple[str | None, bool]:
    """The words for an abbreviation (None if it is not one), and whether it can end a sentence."""
    short, text, base = match[1], match.string, language.partition("-")[0]
    following = text[match.end() : match.end() + 12].lstrip()
    if base == "en":
        if short.lower() in _BEFORE_NUMBER and following[:1].isdigit():
            return _BEFORE_NUMBER[short.lower()], False
        before = text[max(0, match.start() - 30) : match.start()]
        if short in _PLACES and (
            not following[:1].isupper() or (short == "St" and _AFTER_NAME.search(before))
        ):
            return _PLACES[short], True
    for table, may_end in ((_LEADING, False), (_TRAILING, True)):
        entries = table.get(base, {})
        for form in (short, short.lower(), short.capitalize() if short.isupper() else short):
            if form in entries:
                return entries[form], may_end
    if "." in short:
        return short, short.islower() or not following
    is_initial = len(short) == 1 and short.isupper() and short not in "IЯ"
    if base == "tr" and ORDINAL.match(text, match.start()):
        return None, False
    return (short if is_initial and following[:1].isupper() else None), False
