"""What `info` says of a voice. It needs no acoustic model, so it works on a plug-in's voice."""

import hashlib
from dataclasses import asdict
from typing import Any

from hybridtts.selection.inventory.units import BYTES_PER_MB
from hybridtts.text import questions_from_json
from hybridtts.voicefile.file import voice_bytes
from hybridtts.voicefile.stored_voice import Contents


def describe(contents: Contents, format_version: int) -> dict[str, Any]:
    inventory, stored = contents.inventory, voice_bytes(contents)
    return {
        "format_version": format_version,
        "sha256": hashlib.sha256(stored).hexdigest(),
        "language": contents.language,
        "vocoder": contents.vocoder,
        **asdict(contents.layout),
        "acoustic": contents.acoustic.name,
        "states": contents.acoustic.states,
        "questions": len(questions_from_json(contents.questions).names),
        "enhancement_factor": contents.statistics.enhancement,
        "units": len(inventory) * inventory.states,
        "suffix_kinds": len(contents.suffixes.kinds),
        "trained_weights": contents.weights,
        "inventory_mb": inventory.size_mb,
        "footprint_mb": len(stored) / BYTES_PER_MB,
        **asdict(contents.provenance),
    }
