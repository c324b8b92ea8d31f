"""espeak-ng's C library, loaded where it is installed, so that nothing need be writable.

It keeps its state in globals, so a caller holds one lock around every call.
"""

import atexit
import ctypes
import os
import shutil
import tempfile
from functools import cache, lru_cache
from itertools import count, takewhile
from pathlib import Path

import espeakng_loader

from hybridtts.errors import require
from hybridtts.runtime.files import reading

_NO_PLAYBACK, _UTF8, _IPA, _DO_NOT_EXIT = 2, 1, 2, 0x8000
# Given a longer path, it looks for its data elsewhere.
_LONGEST_PATH = 150
_CURE = "install espeakng-loader again, in a folder whose path is plain ASCII"


class _Voice(ctypes.Structure):
    """The first fields of `espeak_VOICE`. A byte of priority comes before the language."""

    _fields_ = tuple((name, ctypes.c_char_p) for name in ("name", "languages", "identifier"))


@cache
def voices() -> dict[str, bytes]:
    """The first voice of each language, by the language's name."""
    listed, found = _library().espeak_ListVoices(None), dict[str, bytes]()
    for voice in takewhile(bool, (listed[n] for n in count())):
        found.setdefault(voice.contents.languages[1:].decode(), voice.contents.identifier)
    return found


def text_to_phonemes(text: str, language: str, separator: str, as_ipa: bool = True) -> str:
    """espeak-ng's phonemes for `text`, with `separator` between them and spaces between words."""
    _use(language)
    position, clauses = ctypes.pointer(ctypes.c_char_p(text.encode())), []
    mode = ord(separator) << 8 | _IPA * as_ipa
    while position.contents.value is not None:
        clauses.append(_library().espeak_TextToPhonemes(position, _UTF8, mode))
    return b" ".join(filter(None, clauses)).decode()


def data_folder() -> Path:
    return Path(espeakng_loader.get_data_path())


@lru_cache(maxsize=1)
def _use(language: str) -> None:
    status = _library().espeak_SetVoiceByName(voices()[language])
    require(status == 0, f"espeak-ng cannot load language {language!r}")


@cache
def _library() -> ctypes.CDLL:
    data = data_folder()
    with reading(data):
        library = ctypes.CDLL(espeakng_loader.get_library_path())
        if len(os.fsencode(data)) > _LONGEST_PATH:
            scratch = tempfile.mkdtemp()
            atexit.register(shutil.rmtree, scratch, ignore_errors=True)
            data = Path(scratch, data.name)
            try:
                data.symlink_to(data_folder(), target_is_directory=True)
            except OSError:  # on Windows a link needs a privilege
                shutil.copytree(data_folder(), data)
    require((data / "phontab").is_file(), f"{data}: espeak-ng's data is missing; {_CURE}")
    library.espeak_ListVoices.restype = ctypes.POINTER(ctypes.POINTER(_Voice))
    library.espeak_TextToPhonemes.restype = ctypes.c_char_p
    # On Windows it opens files by names in the system's code page.
    path = str(data).encode("mbcs", "replace") if os.name == "nt" else os.fsencode(data)
    status = library.espeak_Initialize(_NO_PLAYBACK, 0, path, _DO_NOT_EXIT)
    require(status > 0, f"{data}: espeak-ng cannot read its data; {_CURE}")
    return library
