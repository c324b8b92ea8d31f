"""Abbreviations whose full stop does not end a sentence, and how they are read."""

import re
from functools import cache

from hybridtts.text.language import Language
from hybridtts.text.languages import rules_of
from hybridtts.text.normalisation.rewriting import Rewritten, words_before

_SAFE_WITHOUT_STOP = {"Mr", "Mrs", "Ms", "Dr", "St", "Mt", "Jr", "vs", "etc", "Mme", "Mlle", "Ph.D"}
_PLACES = {"St": "street", "Dr": "drive"}
# In lower case these are words, or other abbreviations.
_ONLY_WITH_CAPITAL = {"sun", "sat", "wed", "mon", "rep", "ms", "ft", "col", "gen", "m", "mm"}
_CANDIDATE = (
    r"(?<![\w.'-])(LISTED[^\W\d_]{1,6}(?:\.(?:Sc|[^\W\d_])(?!\w)){0,8})(?![\w'-])(\.?)(?!\w)"
    r"|(?<![\w.'-])([^\W\d_]{1,6})(\.)(?=\d|[A-Z][a-z])"
)
_AFTER_NAME = re.compile(r"\w (?:[A-Z][a-z]+|\d+(?:st|nd|rd|th)) $")
_CLOCK = re.compile(r"(?i)(?<=\d)[ap]\.m(\.)")
# After initials, one of these is likelier to start a sentence than to be a name.
_SENTENCE_STARTER = re.compile(
    r"(?:The|This|That|These|There|He|She|It|They|We|You|I|But|And|Then|In|If|When|What|His|Her"
    r"|Our|My|So|Now|However|After|Please|Do|Is)\b(?!\.)"
)
_UNITS_WITH_STOPS = {"lb", "lbs", "oz", "ft", "tbsp", "tsp", "min", "hr", "hrs", "sq", "mi", "г"}


@cache
def _candidates(language: str) -> re.Pattern[str]:
    """Any short word, and the listed abbreviations that are long, spaced or the end of a word."""
    known, patterns = rules_of(language), []
    for short in sorted([*known.leading, *known.trailing], key=len, reverse=True):
        if short[0] == "-":
            patterns.append(rf"[^\W\d_][\w-]{{1,40}}(?i:{short[1:]})")
        elif "." in short or len(short) > 6:
            for form in short, short.capitalize() if short.islower() else short:
                patterns.append(re.escape(form).replace(r"\.", r"\. ?"))
    listed = "".join(f"{pattern}|" for pattern in dict.fromkeys(patterns))
    return re.compile(_CANDIDATE.replace("LISTED", listed))


def expand_abbreviations(text: Rewritten, language: str, keep: frozenset[str]) -> Rewritten:
    """Spell abbreviations out, except those in `keep`; only stops that end a sentence remain."""
    known = rules_of(language)

    def expand(match: re.Match[str]) -> str:
        short, stop = match[1] or match[3], match[2] or match[4] or ""
        is_plain = short in _SAFE_WITHOUT_STOP or ("." in short and _listed(short, known))
        if not stop and not is_plain:
            return match[0]
        reading, ends = _reading(match, language)
        if reading is None or short == "г":  # a Russian year's rule takes its stop
            return match[0]
        spoken = short if short.lower() in keep else reading
        return spoken + (stop if ends else " " if match[4] else "")

    def clock(match: re.Match[str]) -> str:
        return match[0] if _starts_sentence(_following(match)) else match[0][:-1]

    return text.sub(_candidates(language), expand).sub(_CLOCK, clock)


def inner_stops(text: str, language: str) -> set[int]:
    """Offsets of the full stops of abbreviations and ordinals that end no sentence."""
    ordinals = rules_of(language).ordinal_stops
    stops = {match.end() - 1 for match in ordinals.finditer(text)} if ordinals else set()
    for match in _candidates(language).finditer(text):
        stops.update(match.start() + stop.start() for stop in re.finditer(r"\. ", match[0]))
        if match[0].endswith("."):
            reading, ends = _reading(match, language)
            if reading is not None and not ends:
                stops.add(match.end() - 1)
    return stops


def _reading(match: re.Match[str], language: str) -> tuple[str | None, bool]:
    """The words for an abbreviation (None if it is not one), and whether it ends a sentence."""
    short, following, known = match[1] or match[3], _following(match), rules_of(language)
    may_end = _starts_sentence(following)
    if following and known.sentence_openers:
        may_end = bool(known.sentence_openers.match(following))
    after_number = words_before(match)[0][-1:].isdigit()
    if short in _UNITS_WITH_STOPS and after_number:
        return short, may_end
    if short in known.counted and after_number:
        return known.counted[short], may_end
    if short.lower() in known.numbered and following[:1].isdigit() and not after_number:
        return known.numbered[short.lower()], False
    before_starter = bool(_SENTENCE_STARTER.match(following))
    if language.startswith("en") and short in _PLACES:
        before = match.string[max(0, match.start() - 30) : match.start()]
        follows_name = _AFTER_NAME.search(before) and (short == "St" or before_starter)
        if follows_name or not following[:1].isupper():
            return _PLACES[short], may_end
    if listed := _listed(short, known):
        return listed[0], listed[1] and may_end
    if known.ordinal_stops and known.ordinal_stops.match(match.string, match.start()):
        return None, False
    if "." in short:
        return short, may_end and (short.islower() or not following or before_starter)
    is_initial = len(short) == 1 and short.isupper() and short not in "IЯ" and not after_number
    stands_before_name = following[:1].isupper() and not before_starter
    return (short if is_initial and stands_before_name else None), False


def _listed(short: str, known: Language) -> tuple[str, bool] | None:
    """A listed abbreviation's words and whether it can end a sentence; `None` if not listed."""
    forms = [short := short.replace(" ", "")]
    if len(short) > 1 and short not in _ONLY_WITH_CAPITAL:
        forms += [short.lower(), short.capitalize() if short.isupper() else short]
    for entries, may_end in ((known.leading, False), (known.trailing, True)):
        for form in forms:
            if form in entries:
                return entries[form], may_end
    for ending, words in known.trailing.items():
        if ending[0] == "-" and short.lower().endswith(ending[1:]):
            return short[: 1 - len(ending)] + words, True
    return None


def _following(match: re.Match[str]) -> str:
    return match.string[match.end() : match.end() + 14].lstrip(" \"'“‘")


def _starts_sentence(following: str) -> bool:
    return not following or following[0].isupper()
