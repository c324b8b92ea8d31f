"""Time `hybridtts say -f` beside Festival with HTS and Flite, each as one whole process.

The peers are Debian's `festival`, `festvox-us-slt-hts` and `flite`.
"""

import argparse
import shutil
import sys
import tempfile
from itertools import cycle, islice
from pathlib import Path

import soundfile
from processes import timed

from hybridtts.evaluation.synthetic_corpus import practice_sentences
from hybridtts.reporting.tables import markdown


def commands(folder: Path, sentences: list[str], ours: list[str]) -> dict[str, list[str]]:
    """Each system's command. It writes WAV files to the folder of its own name."""
    lines, program = folder / "lines.txt", folder / "festival.scm"
    lines.write_text("\n".join(sentences) + "\n")
    calls = (
        f'(utt.save.wave (SynthText "{text}") "{folder}/Festival/{number}.wav" \'riff)'
        for number, text in enumerate(sentences)
    )
    program.write_text("\n".join(["(voice_cmu_us_slt_arctic_hts)", *calls]))
    say = [sys.executable, "-m", "hybridtts", "say", "-f", str(lines)]
    return {
        "hybridtts": [*say, "-o", f"{folder}/hybridtts", *ours],
        "Festival": ["festival", "-b", str(program)],
        "Flite": ["flite", "-voice", "slt", "-f", str(lines), "-o", f"{folder}/Flite/all.wav"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("voice")
    parser.add_argument("overrides", nargs="*", help="settings for hybridtts say")
    parser.add_argument("--sentences", type=int, default=400)
    parser.add_argument("--no-peers", action="store_true")
    arguments = parser.parse_intermixed_args()
    sentences = list(islice(cycle(practice_sentences()), arguments.sentences))
    ours, measured = ["-v", arguments.voice, *arguments.overrides], {}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        timed(commands(folder, sentences[:2], ours)["hybridtts"])  # compiles the kernels, once ever
        for name, command in commands(folder, sentences, ours).items():
            if name == "hybridtts" or (shutil.which(command[0]) and not arguments.no_peers):
                (folder / name).mkdir(exist_ok=True)
                usage = timed(command)
                speech = sum(soundfile.info(file).duration for file in (folder / name).iterdir())
                measured[name] = usage, speech / usage.seconds
    rows = [
        {"system": name, **usage._asdict(), "× real time": speed}
        | ({"× Festival": speed / measured["Festival"][1]} if "Festival" in measured else {})
        for name, (usage, speed) in measured.items()
    ]
    for row in rows[1:]:
        del row["peak_gb"]  # a child starts from this process's peak, which is above the peers'
    print(markdown(rows))


if __name__ == "__main__":
    main()
