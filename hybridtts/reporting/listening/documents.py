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
    require(path.is_file(), f"{path}: no such file")
    require(path.stat().st_size <= _MAX_MEGABYTES * 1e6, f"{wrong}: over {_MAX_MEGABYTES} MB")
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise HybridTTSError(f"{wrong}, or is damaged: invalid JSON ({error})") from error
    require(
        isinstance(document, dict) and document.get("format") == envelope(role)["format"], wrong
    )
    require(
        document.get("format_version") == _VERSION,
        f"{path}: has format {document.get('format_version')!r}; this hybridtts reads {_VERSION}",
    )
    return dict(document)
