"""The user's own pronunciations."""

import re
from os import PathLike

from hybridtts.errors import require
from hybridtts.textfile import read_text

_ENTRY = re.compile(r"([^\s=,;]+)[\s=,;]+([^\s=,;].*)")
_IPA_ONLY = re.compile("[\u0250-\u02bb\u02c8\u02cc\u02d0ᵻ]")


def read_lexicon(path: str | PathLike[str]) -> dict[str, str]:
    """Read lines of a word, then its `/IPA/` or a respelling. `#` starts a comment line."""
    entries: dict[str, str] = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        line = line.strip().rstrip(",;")
        if not line or line.startswith("#"):
            continue
        entry = _ENTRY.fullmatch(line)
        word, reading = (part.strip('"') for part in entry.groups()) if entry else ("", "")
        where = f"{path}: line {number}"
        require(
            bool(word) and any(map(str.isalnum, reading)),
            f"{where}: expected a word, then its /IPA/ or a respelling: {line[:60]!r}",
        )
        require(
            not re.fullmatch(r"(?=.*\d)[A-Z]{1,2}[012]?( +[A-Z]{1,2}[012]?)+", reading),
            f"{where}: {reading[:60]!r} is ARPAbet; write /IPA/ or a respelling",
        )
        require(
            entries.setdefault(word, reading) == reading,
            f"{where}: {word!r} already has another pronunciation",
        )
    return entries


def as_ipa(reading: str) -> str | None:
    """The IPA in an entry, or None if it is a respelling."""
    if reading[:1] + reading[-1:] in ("//", "[]") or _IPA_ONLY.search(reading):
        return reading.strip("/[] ")
    return None
