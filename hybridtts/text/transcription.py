"""IPA strings, from espeak or a lexicon, turned into a compact inventory of phones."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from hybridtts.text.phones import VOWELS, features, is_nucleus

_VOWEL = f"[{''.join(sorted(VOWELS))}]"
_MARK = "[ːˑʰ-ʸˠˤ\u0300-\u036f]"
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
_TURKISH: dict[str, tuple[str, ...]] = {
    f"{stop}ː": (stop, stop) for stop in (*"bcdɟɡkpt", "dʒ", "tʃ")
}
_TURKISH |= {"ʊː": ("uː",), "øː": ("yː",)}
_VARIANTS: dict[str, Mapping[str, tuple[str, ...]]] = {
    "en": _ENGLISH,
    "en-us": _AMERICAN,
    "tr": _TURKISH,
}


class Sound(NamedTuple):
    """A phone, with the stress (0 to 2) and tone that it carries."""

    phone: str
    stress: int = 0
    tone: int = 0


Sounds = tuple[Sound, ...]


def parse_espeak(output: str, language: str) -> list[Sounds]:
    """The sounds of each of espeak's words, which need not be the text's words."""
    groups = (_group(group, language) for group in _LANGUAGE_FLAG.sub("", output).split())
    return [group for group in groups if group]


def parse_ipa(ipa: str, language: str) -> Sounds:
    """One word as people write it: with or without spaces, stress before the vowel or syllable."""
    ipa = ipa.replace("'", "ˈ").replace(":", "ː").replace("\u0361", "").replace(".", "")
    units = ipa.split() if " " in ipa.strip() else _RUNNING_PHONE.findall(ipa)
    sounds = list(_group("_".join(units), language))
    nuclei = [index for index, sound in enumerate(sounds) if is_nucleus(sound.phone)]
    if nuclei and not any(sound.stress for sound in sounds):
        sounds[nuclei[0]] = sounds[nuclei[0]]._replace(stress=2)
    return tuple(sounds)


@lru_cache(maxsize=50_000)
def _group(group: str, language: str) -> Sounds:
    sounds: list[Sound] = []
    stress = 0
    for unit in group.split("_"):
        stress = 2 if "ˈ" in unit else 1 if "ˌ" in unit else stress
        tone = int(digits[0]) if (digits := re.search("[0-9]{1,2}", unit)) else 0
        for phone in _phones(unit, language):
            last = sounds[-1].phone if sounds else ""
            if phone == "ʲ":
                if "consonant" in features(last) and not last.endswith("ʲ"):
                    sounds[-1] = Sound(last + phone)
            elif language == "tr" and phone == last == "ɯ":
                # espeak writes ğ as length after every vowel but this one.
                sounds[-1] = Sound("ɯː", max(stress, sounds[-1].stress))
                stress = 0
            elif is_nucleus(phone):
                sounds.append(Sound(phone, stress, tone))
                stress = 0
            elif not _is_redundant(last, phone, language):
                sounds.append(Sound(phone))
    return tuple(sounds)


def _phones(unit: str, language: str) -> Iterable[str]:
    for written, ipa in _SPELLINGS.items():
        unit = unit.replace(written, ipa)
    merged = _VARIANTS.get(language) or _VARIANTS.get(language.partition("-")[0], {})
    return [part for phone in _PHONE.findall(unit) for part in merged.get(phone, (phone,))]


def _is_redundant(last: str, phone: str, language: str) -> bool:
    """espeak writes out a glide that the phone before already ends in."""
    if language == "en-us":
        return phone == "ɹ" and last in ("ɹ", "ɚ", "ɜː")
    return language == "ru" and phone == last == "j"
