"""The JSON envelope that keys and answer files share."""

import json
from pathlib import Path
from typing import Any

from hybridtts.errors import HybridTTSError, require
from hybridtts.runtime.textfile import read_text

_VERSION = 1
_MAX_MEGABYTES = 10


def envelope(role: str) -> dict[str, Any]:
    return {"format": f"hybridtts listening {role}", "format_version": _VERSION}


def read_document(path: Path, role: str) -> dict[str, Any]:
    """Read the file as a "key" or as "answers"."""
    wrong = f"{path}: is not the {role} of a listening test"
    text = read_text(path, limit_mb=_MAX_MEGABYTES)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise HybridTTSError(f"{wrong}, or is damaged: invalid JSON ({error})") from error
    found, expected = document if isinstance(document, dict) else {}, envelope(role)
    require(found.get("format") == expected["format"], wrong)
    version = found.get("format_version")
    require(version == _VERSION, f"{path}: has format {version!r}; this hybridtts reads {_VERSION}")
    return found
