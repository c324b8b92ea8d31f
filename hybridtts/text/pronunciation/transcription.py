"""IPA strings, from espeak or a lexicon, turned into a compact inventory of phones."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from hybridtts.text.normalisation.rewriting import table
from hybridtts.text.pronunciation.phones import VOWELS, features, is_nucleus

# Edition 1 splits diphthongs and aspirates, drops ejectives, and takes tone 3 for a vowel.
PHONE_EDITION = 2
TONAL = ("cmn", "hak", "my", "shn", "th", "vi", "yue")

_VOWEL = f"[{''.join(sorted(VOWELS))}]"
_MARK = "[ːˑʰ-ʸʼˠˤ\u0300-\u036f]"
_CLOSING_DIPHTHONG = f"(?![iɪuʊ]){_VOWEL}\u0303?[ɪʊiuyʏ]"
_AFFRICATE = "[td][ʃʒɕʑʂʐ]|ʈʂ|ɖʐ"
_TIED_AFFRICATE = "ts|dz|pf"
_LETTER = f"(?!{_MARK})[^\\W\\d_ˈˌ]"
_PHONE = re.compile(f"(?:{_CLOSING_DIPHTHONG}|{_AFFRICATE}|{_TIED_AFFRICATE}|{_LETTER}){_MARK}*|ʲ")
_RUNNING_PHONE = re.compile(f"[ˈˌ]?(?:{_CLOSING_DIPHTHONG}|{_AFFRICATE}|{_LETTER}){_MARK}*")
_LANGUAGE_FLAG = re.compile(r"\([^()]*\)")
# espeak's own phoneme names leak through where its tables have no IPA.
_SPELLINGS = {'u"': "ʉ", "ɪ^": "ʲ", "s.": "ʂ", "z.": "ʐ", "g": "ɡ", ":": "ː", "\u0361": ""}
# Variants too rare, or too alike, to earn their own models from an hour of speech.
_ENGLISH = {"n̩": ("ə", "n"), "l̩": ("ə", "l"), "m̩": ("ə", "m"), "ʔ": ("t",), "r": ("ɹ",)}
_AMERICAN = _ENGLISH | {"ɔ": ("ɔː",), "oː": ("ɔː",), "ɐ": ("ə",), "ɝ": ("ɜː",), "ɑ": ("ɑː",)}
# A long consonant is two, as it is written: a suffix often begins in its middle (et-ti).
_TURKISH = {f"{stop}ː": (stop, stop) for stop in (*"bcdɟɡkpt", "dʒ", "tʃ")}
_VARIANTS: dict[str, Mapping[str, tuple[str, ...]]] = {
    "en": _ENGLISH,
    "en-us": _AMERICAN,
    "tr": {**_TURKISH, "ʊː": ("uː",), "øː": ("yː",)},
}

# Their phones are cut finer than espeak's phonemes on purpose, by the tables above.
CUT_BY_TABLE = ("en", "ru", "tr")
# espeak's ASCII marks, as diacritics that keep its phonemes apart.
_LETTERS_FOR_NAMES = str.maketrans("εΦAEIOUNSZXRTDL", "ɛɸɑɛɪɔʊŋʃʒχʀθðɫ")
_MARKS = str.maketrans(
    table('`=ʼ, ?=ʔ, [=\u032a, ~=\u0303, "=\u0308, ^=\u0302, #=\u0325, .=\u0323, +=\u0301')
    | table("ʦ=ts, ᵐ=m\u0306, ⁿ=n\u0306, ᵑ=ŋ\u0306")
)
_TENSE, _SHORT, _SYLLABIC = "\u0348", "\u0306", "\u0329"
TONE = re.compile("_?([0-9]{1,3}|[˥-˩]{1,3}|[⁰¹²³⁴-⁹]{1,3})ˀ?")
_TONE_DIGITS = str.maketrans("˩˨˧˦˥⁰¹²³⁴⁵⁶⁷⁸⁹", "123450123456789")
# The number that espeak-ng gives each contour.
_CONTOURS = {
    "cmn": {5: 1, 55: 1, 35: 2, 214: 3, 21: 3, 51: 4, 53: 4, 1: 5, 2: 5, 3: 5, 4: 5},
    "yue": {5: 1, 55: 1, 35: 2, 25: 2, 3: 3, 33: 3, 21: 4, 1: 4, 11: 4, 13: 5, 23: 5, 2: 6, 22: 6},
}
# The end of a diphthong as the Montreal Forced Aligner writes it: aj, ow.
_GLIDE = re.compile(f"(?<={_VOWEL})[jw]$")
_NOT_OF_A_PHONE = re.compile("[^\\w\u0300-\u036f]|[\\d_ˈˌ]")


class Sound(NamedTuple):
    """A phone, with the stress (0 to 2) and tone that it carries."""

    phone: str
    stress: int = 0
    tone: int = 0


Sounds = tuple[Sound, ...]


def parse_espeak(output: str, language: str, edition: int = PHONE_EDITION) -> list[Sounds]:
    """The sounds of each of espeak's words, which need not be the text's words."""
    groups = (_group(group, language, edition) for group in _LANGUAGE_FLAG.sub("", output).split())
    return [group for group in groups if group]


def parse_ipa(ipa: str, language: str) -> Sounds:
    """One word as people write it: with or without spaces, stress before the vowel or syllable.

    A tone is digits or tone letters, anywhere after its vowel and before the next.
    """
    ipa = ipa.strip().replace("'", "ˈ").replace(":", "ː")
    is_spaced = " " in ipa

    def phones(part: str) -> Sounds:
        if is_spaced and language == "lexicon":  # the user's phone set is the voice's
            return _as_given(part.split())
        part = part.replace("\u0361", "").replace(".", "")
        units = part.split() if is_spaced else _RUNNING_PHONE.findall(part)
        if is_spaced and language.startswith("en"):
            units = [_GLIDE.sub(lambda m: "ɪ" if m[0] == "j" else "ʊ", unit) for unit in units]
        return _group("_".join(units), language, PHONE_EDITION)

    sounds = list(with_tones(ipa, phones, _CONTOURS.get(language.partition("-")[0], {})))
    nuclei = [index for index, sound in enumerate(sounds) if is_nucleus(sound.phone)]
    if nuclei and not any(sound.stress for sound in sounds):
        sounds[nuclei[0]] = sounds[nuclei[0]]._replace(stress=2)
    return tuple(sounds)


def with_tones(
    word: str, sounds_of: Callable[[str], Sounds], numbers: Mapping[int, int] | None = None
) -> Sounds:
    """The sounds between a word's tone marks, each tone on the vowel before it.

    Tone letters count as Chao's digits, so ˧˥ is 35, unless `numbers` renumbers that contour.
    """
    sounds: list[Sound] = []
    *parts, last = TONE.split(word)
    for part, mark in zip(parts[::2], parts[1::2], strict=True):
        start = len(sounds)
        sounds += sounds_of(part)
        tone = int(mark.translate(_TONE_DIGITS))
        tone = (numbers or {}).get(tone, tone) if tone > 9 or not mark.isdigit() else tone
        if vowels := [n for n in range(start, len(sounds)) if is_nucleus(sounds[n].phone)]:
            sounds[vowels[-1]] = sounds[vowels[-1]]._replace(tone=tone)
        elif sounds and tone and not is_nucleus(sounds[-1].phone):
            sounds[-1] = Sound(sounds[-1].phone + _SYLLABIC, tone=tone)
    return (*sounds, *sounds_of(last))


def _as_given(units: Iterable[str]) -> Sounds:
    sounds, stress = [], 0
    for unit in units:
        stress = 2 if "ˈ" in unit else 1 if "ˌ" in unit else stress
        if phone := re.sub("[ˈˌ]|^[.]$", "", unit):
            sounds.append(Sound(phone, stress * is_nucleus(phone)))
            stress *= not is_nucleus(phone)
    return tuple(sounds)


def is_one_phone(unit: str) -> bool:
    """Whether `unit` is an IPA phone, or only marks of stress and tone."""
    bare = re.sub("[ˈˌ'.:\u0361]", "", TONE.sub("", unit))
    return bare == bare.lower() and bool(_PHONE.fullmatch(_GLIDE.sub("", bare)) or not bare)


@lru_cache(maxsize=50_000)
def _group(group: str, language: str, edition: int) -> Sounds:
    sounds: list[Sound] = []
    stress, base = 0, language.partition("-")[0]
    whole = edition > 1 and base not in CUT_BY_TABLE
    for unit in group.split("_"):
        stress = 2 if "ˈ" in unit else 1 if "ˌ" in unit else stress
        if whole and base in TONAL:  # espeak turns its name for tone 3 into IPA, as if a vowel
            unit = re.sub("(?<=[^ˈˌ])ɜ", "3", unit)
        tone = int(digits[0]) if (digits := re.search("[0-9]{1,2}", unit)) else 0
        if whole and base not in TONAL:
            tone = 0
        for written, ipa in _SPELLINGS.items():
            unit = unit.replace(written, ipa)
        for phone in _whole_phone(unit, base, tone) if whole else _phones(unit, language):
            last = sounds[-1].phone if sounds else ""
            if phone == "ʲ":
                if "consonant" in features(last) and not last.endswith("ʲ"):
                    sounds[-1] = Sound(last + phone)
            elif language == "tr" and phone == last == "ɯ":
                # espeak writes ğ as length after every vowel but this one.
                sounds[-1] = Sound("ɯː", max(stress, sounds[-1].stress))
                stress = 0
            elif is_nucleus(phone):
                sounds.append(Sound(phone, stress, tone or int(whole and base == "vi")))
                stress = 0
            elif not _is_redundant(last, phone, language):
                sounds.append(Sound(phone))
    return tuple(sounds)


def _phones(unit: str, language: str) -> Iterable[str]:
    merged = _VARIANTS.get(language) or _VARIANTS.get(language.partition("-")[0], {})
    return [part for phone in _PHONE.findall(unit) for part in merged.get(phone, (phone,))]


def _whole_phone(unit: str, base: str, tone: int) -> list[str]:
    """One of espeak's phonemes as one phone. One with a tone carries a syllable."""
    if base in ("ko", "vi"):  # elsewhere a dash marks a weak form of the same sound
        unit = unit.replace("-", _TENSE if base == "ko" else _SHORT)
    phone = _NOT_OF_A_PHONE.sub("", unit.translate(_MARKS | _LETTERS_FOR_NAMES))
    if phone != "ʲ" and not re.search(_LETTER, phone):
        return []
    phone = re.sub(f"(?<=.)(?<!{_VOWEL})h$", "ʰ", phone)
    return [phone + _SYLLABIC * bool(tone and not is_nucleus(phone))]


def _is_redundant(last: str, phone: str, language: str) -> bool:
    """Whether `phone` is a glide that espeak writes out though `last` already ends in it."""
    if language == "en-us":
        return phone == "ɹ" and last in ("ɹ", "ɚ", "ɜː")
    return language == "ru" and phone == last == "j"
