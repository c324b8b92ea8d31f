"""Filling the page's template with trials and audio."""

import base64
import hashlib
import io
import json
from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path
from string import Template

import numpy as np
import soundfile

from hybridtts.reporting.listening.documents import envelope
from hybridtts.reporting.listening.key import Key, blind_id
from hybridtts.reporting.listening.kinds import KINDS

# 16-bit samples in Base64.
BYTES_PER_SAMPLE = 2 * 4 / 3


def render_page(
    key: Key, title: str, played: Mapping[str, Sequence[Path]], audio: Mapping[Path, np.ndarray]
) -> str:
    """The whole page. `played` lists each trial's files in the order of its players."""
    kind = KINDS[key.kind]
    clip_ids = {path: blind_id() for path in audio}
    sentence_ids = {trial.sentence: blind_id() for trial in key.trials.values()}
    test = {
        "envelope": envelope("answers"),
        "id": key.test,
        "title": title,
        "question": key.question,
        "players": kind.players,
        "choices": kind.choices,
        "paired": kind.systems_per_trial == 2,
        "trials": {
            name: {
                "sentence": sentence_ids[trial.sentence],
                "text": trial.text,
                "clips": [clip_ids[path] for path in played[name]],
            }
            for name, trial in key.trials.items()
        },
    }
    clips = (
        f'<script type="text/plain" id="clip-{clip_ids[path]}">'
        f"{_encode(audio[path], key.sample_rate)}</script>"
        for path in sorted(audio, key=clip_ids.__getitem__)
    )
    script = _asset("page.js")
    return Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # With no "<", no text can close the element that holds it.
        test=json.dumps(test).replace("<", "\\u003c"),
        clips="\n".join(clips),
    )


def _encode(samples: np.ndarray, sample_rate: int) -> str:
    file = io.BytesIO()
    soundfile.write(file, samples, sample_rate, "PCM_16", format="WAV")
    return base64.b64encode(file.getvalue()).decode()


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
