"""espeak-ng's languages, and its pronunciations."""

import os
import re
import threading

from hybridtts.errors import HybridTTSError, require
from hybridtts.text.languages.tr.spelling import for_espeak
from hybridtts.text.pronunciation.espeak_library import data_folder, text_to_phonemes, voices
from hybridtts.text.pronunciation.stress_marks import ACUTE
from hybridtts.text.pronunciation.transcription import PHONE_EDITION

_ALIASES = {"en": "en-us", "fr": "fr-fr", "zh": "cmn", "no": "nb", "pt-pt": "pt"}
_SHARED_DICTIONARIES = {"nb": "no", "ltg": "lv", "hyw": "hy"}
# From their pitch contours. Any other is the neutral tone, 5.
_MANDARIN_TONES = {"55": 1, "35": 2, "214": 3, "21": 3, "51": 4, "53": 4}
_lock = threading.Lock()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def espeak_language(language: str) -> str:
    """espeak's name for the language; an unknown one is refused."""
    name = str(language).strip().lower().replace("_", "-")
    known = {code.lower(): code for code in offered_languages()}
    for candidate in (name, name.partition("-")[0]):
        if (found := _ALIASES.get(candidate, candidate)) in known:
            base = found.partition("-")[0]
            require(
                (data_folder() / f"{_SHARED_DICTIONARIES.get(base, base)}_dict").is_file(),
                f"language {language!r}: espeak-ng lists it, but comes with no dictionary for it",
            )
            return known[found]
    raise HybridTTSError(f"unknown language {language!r}; espeak-ng has {', '.join(sorted(known))}")


def offered_languages() -> list[str]:
    with _lock:
        return list(voices())


def falls_back_on_english(word: str, language: str) -> bool:
    """Whether espeak reads `word` as English, as it does foreign words and unknown letters."""
    return "(en)" in phonemes(word, language, 1)


def phonemes(text: str, language: str, edition: int = PHONE_EDITION) -> str:
    """espeak's IPA, with `_` between phonemes and spaces between words."""
    text = (for_espeak(text) if language == "tr" else text).replace(ACUTE, "")
    if language == "kl":  # espeak crashes on some Greenlandic numbers, so all are skipped
        text = re.sub(r"\d", "", text)
    with _lock:
        if edition == 1 or language.partition("-")[0] not in ("cmn", "ko"):
            return text_to_phonemes(text, language, "_")
        both = [text_to_phonemes(text, language, "\t", as_ipa) for as_ipa in (True, False)]
    ipa, names = (output.replace(" ", "\t \t").split("\t") for output in both)
    if len(ipa) != len(names):
        return "_".join(ipa)
    return "_".join(_completed(unit, name, language) for unit, name in zip(ipa, names, strict=True))


def _completed(ipa: str, name: str, language: str) -> str:
    """A phoneme's IPA plus what only espeak's name for it shows: tenseness, or a whole tone."""
    if language == "ko":
        return ipa + "-" * (name.endswith("-") and not ipa.endswith("-"))
    contour = re.search(r"\d\d+$", name)
    return f"{ipa[:-1]}{_MANDARIN_TONES.get(contour[0], 5)}" if contour and ipa else ipa
