"""What `info` says of a voice. It needs no acoustic model, so it works on a plug-in's voice."""

import hashlib
from dataclasses import asdict
from typing import Any

from hybridtts.selection.inventory.units import BYTES_PER_MB
from hybridtts.text import questions_from_json
from hybridtts.voicefile.file import voice_bytes
from hybridtts.voicefile.stored_voice import StoredVoice


def describe(voice: StoredVoice, format_version: int) -> dict[str, Any]:
    inventory, worth, stored = voice.inventory, voice.unit_worth, voice_bytes(voice)
    return {
        "format_version": format_version,
        "sha256": hashlib.sha256(stored).hexdigest(),
        "language": voice.language,
        "vocoder": voice.vocoder,
        **asdict(voice.layout),
        "acoustic": voice.acoustic.name,
        "states": voice.acoustic.states,
        "questions": len(questions_from_json(voice.questions).names),
        "enhancement_factor": voice.statistics.enhancement,
        "units": len(inventory) * inventory.states,
        "unit_seconds": round(float(inventory.durations.sum()) * voice.layout.frame_shift_s, 1),
        # What the build's trial found; `None` for a voice that had none.
        "units_help_in": worth.helped if worth.error_ratios else None,
        "unit_error_ratios": worth.error_ratios or None,
        "suffix_kinds": len(voice.suffixes.kinds),
        "trained_weights": voice.weights,
        "inventory_mb": inventory.size_mb,
        "footprint_mb": len(stored) / BYTES_PER_MB,
        **asdict(voice.provenance),
    }
