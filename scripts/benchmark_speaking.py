"""Time `hybridtts say -f` beside Piper, Festival with HTS and Flite, each as one whole process."""

import argparse
import sys
import tempfile
from itertools import cycle, islice
from pathlib import Path

import soundfile

from experiments.peers import PEERS, peer_command
from hybridtts.evaluation import practice_sentences
from hybridtts.reporting import markdown

sys.path.append(str(Path(__file__).resolve().parents[1]))  # the checkout
from references.processes import timed


def command(name: str, sentences: list[str], folder: Path, ours: list[str]) -> list[str]:
    if name in PEERS:
        return peer_command(name, sentences, folder)
    lines = folder.with_suffix(".txt")
    lines.write_text("\n".join(sentences) + "\n")
    return [sys.executable, "-m", "hybridtts", "say", "-f", str(lines), "-o", str(folder), *ours]


def first_sound(ours: list[str], output: Path) -> str:
    """The best of five runs each."""
    say = [sys.executable, "-m", "hybridtts", "say", "Hello there.", "-o", str(output), *ours]
    commands = [say, [sys.executable, "-c", "import torch"]]
    runs = [[timed(own).seconds for own in commands] for _ in range(5)]
    speaking, importing = map(min, zip(*runs, strict=True))
    return f"One short sentence: {speaking:.2f} s, {speaking / importing:.2f} × importing PyTorch"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("voice")
    parser.add_argument("overrides", nargs="*", help="settings for hybridtts say")
    parser.add_argument("--sentences", type=int, default=400)
    parser.add_argument("--peers", nargs="+", choices=PEERS, default=PEERS)
    parser.add_argument("--no-peers", action="store_true")
    arguments = parser.parse_intermixed_args()
    sentences = list(islice(cycle(practice_sentences()), arguments.sentences))
    ours, measured = ["-v", arguments.voice, *arguments.overrides], {}
    with tempfile.TemporaryDirectory() as scratch:
        # Compiles the kernels, once ever.
        timed(command("hybridtts", sentences[:2], Path(scratch, "first"), ours))
        print(first_sound(ours, Path(scratch, "one.wav")))
        for name in ["hybridtts", *([] if arguments.no_peers else arguments.peers)]:
            folder = Path(scratch, name)
            usage = timed(command(name, sentences, folder, ours))
            speech = sum(soundfile.info(file).duration for file in folder.glob("*.wav"))
            measured[name] = usage, speech / usage.seconds
    own_seconds = measured["hybridtts"][0].seconds
    rows = [
        {"system": name, **usage._asdict(), "× real time": speed}
        | {"× our time": usage.seconds / own_seconds}
        for name, (usage, speed) in measured.items()
    ]
    for row in rows[1:]:
        del row["peak_gb"]  # a child starts from this process's peak, which is above the peers'
    print(markdown(rows))


if __name__ == "__main__":
    main()
