"""Text files."""

from pathlib import Path
from unicodedata import normalize

from hybridtts import HybridTTSError


def read_text(path: Path) -> str:
    """A UTF-8 file's text, with composed accents."""
    try:
        return normalize("NFC", path.read_text(encoding="utf-8-sig"))
    except (OSError, UnicodeError) as error:
        raise HybridTTSError(f"{path}: cannot read as UTF-8 text: {error}") from error


def read_sentences(path: Path) -> list[str]:
    """The lines that have words."""
    lines = [line for line in read_text(path).splitlines() if any(map(str.isalnum, line))]
    if not lines:
        raise HybridTTSError(f"{path}: holds no text to say")
    return lines
