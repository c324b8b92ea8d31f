"""The espeak-ng library, one instance for each language."""

import os
import tempfile
import threading
from functools import cache, lru_cache
from typing import Any

from hybridtts.errors import HybridTTSError
from hybridtts.text.stress_marks import ACUTE
from hybridtts.text.transcription import Sounds, parse_espeak
from hybridtts.text.turkish.spelling import for_espeak

_ALIASES = {"en": "en-us", "fr": "fr-fr", "zh": "cmn", "no": "nb", "pt-pt": "pt"}
# espeak keeps its state in globals, and ctypes lets other threads run during a call.
_lock = threading.Lock()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def resolve_language(language: str) -> str:
    """espeak's name for the language; an unknown one is refused."""
    name = str(language).strip().lower().replace("_", "-")
    with _lock:
        known = _languages()
    for candidate in (name, name.partition("-")[0]):
        if (found := _ALIASES.get(candidate, candidate)) in known:
            return known[found]
    raise HybridTTSError(f"unknown language {language!r}; espeak-ng has {', '.join(sorted(known))}")


def pronounce(text: str, language: str) -> list[Sounds]:
    """The sounds of each of espeak's words, which need not be the text's words."""
    if language == "tr":
        text = for_espeak(text)
    with _lock:
        ipa = _speaker(language).text_to_phonemes(text.replace(ACUTE, ""))
    return parse_espeak(ipa, language)


@lru_cache(maxsize=50_000)
def pronounce_word(word: str, language: str) -> Sounds:
    """A word as it is said alone."""
    return tuple(sound for group in pronounce(word, language) for sound in group)


def _new_instance() -> Any:
    # Imported late: reading a corpus or a label file should not pay for it.
    import espeakng_loader
    from phonemizer.backend.espeak.wrapper import EspeakWrapper

    EspeakWrapper.set_library(espeakng_loader.get_library_path())
    EspeakWrapper.set_data_path(espeakng_loader.get_data_path())
    try:
        return EspeakWrapper()
    except OSError as error:  # it works on a copy of the library
        folder = tempfile.gettempdir()
        raise HybridTTSError(f"{folder}: cannot start espeak-ng here: {error.strerror}") from error


@cache
def _languages() -> dict[str, str]:
    return {voice.language.lower(): voice.language for voice in _new_instance().available_voices()}


@cache
def _speaker(language: str) -> Any:
    instance = _new_instance()
    try:
        instance.set_voice(language)
    except RuntimeError as error:
        raise HybridTTSError(f"espeak-ng cannot load language {language!r}: {error}") from error
    return instance
