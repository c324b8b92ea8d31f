"""The synthesisers that hybridtts is compared with, each as one whole process.

Festival and Flite are Debian's `festival`, `festvox-us-slt-hts` and `flite`. Piper is `piper-tts`
from PyPI, and its voice is downloaded from Hugging Face.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from hybridtts import HybridTTSError
from hybridtts.corpus import Audio, read_audio

PEERS = ("Piper", "Festival", "Flite")
_PIPER_VOICES, _PIPER_VOICE = (
    "rhasspy/piper-voices",
    "en/en_US/ljspeech/medium/en_US-ljspeech-medium",
)


def peer_speech(name: str, sentences: Sequence[str]) -> list[Audio]:
    if not (find_spec("piper") if name == "Piper" else shutil.which(name.lower())):
        raise HybridTTSError(f"{name} is not installed")
    with tempfile.TemporaryDirectory() as scratch:
        command = peer_command(name, sentences, Path(scratch))
        subprocess.run(command, check=True, capture_output=True)
        return list(map(read_audio, sorted(Path(scratch).glob("*.wav"))))


def peer_command(name: str, sentences: Sequence[str], folder: Path) -> list[str]:
    """A command that writes a WAV file for each sentence to `folder`, in order by name."""
    folder.mkdir(parents=True, exist_ok=True)
    lines = folder / "lines.txt"
    lines.write_text("\n".join(sentences) + "\n", encoding="utf-8")
    if name == "Piper":
        from huggingface_hub import hf_hub_download

        model, _ = (
            hf_hub_download(_PIPER_VOICES, f"{_PIPER_VOICE}.onnx{e}") for e in ("", ".json")
        )
        return [sys.executable, "-m", "piper", "-m", model, "-i", str(lines), "-d", str(folder)]
    if name == "Flite":
        loop = (
            'n=10000; while IFS= read -r s; do flite -voice slt -t "$s" -o "$1/$((n+=1)).wav"; done'
        )
        return ["bash", "-c", f'{loop} < "$2"', "flite", str(folder), str(lines)]
    calls = (
        f"(utt.save.wave (SynthText {_quoted(text)}) {_quoted(f'{folder}/{n:05d}.wav')} 'riff)"
        for n, text in enumerate(sentences)
    )
    program = folder / "speak.scm"
    program.write_text("\n".join(["(voice_cmu_us_slt_arctic_hts)", *calls]), encoding="utf-8")
    return ["festival", "-b", str(program)]


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
