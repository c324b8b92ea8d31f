"""Repeat the README's table: build each speaker's voices, and score them on the Harvard lists."""

import argparse
import os
import subprocess
import sys
from pathlib import Path

from experiments.__main__ import main as regenerate
from experiments.corpora import write_corpus
from experiments.harvard import FILE, download_harvard, harvard_sentences
from experiments.tables import summary
from hybridtts import HybridTTSError
from hybridtts.corpus import download_arctic, read_corpus

# The archives have 1,132. With the same ones as ours, the test split is the same too.
_UTTERANCES = 1066


def fetch_speaker(speaker: str, data: Path, mirror: str | None) -> None:
    if not (corpus := data / f"arctic_{speaker}").is_dir():
        url = mirror and f"{mirror.rstrip('/')}/cmu_us_{speaker}_arctic.tar.bz2"
        whole = read_corpus(download_arctic(data, speaker, url))
        write_corpus(corpus, whole.utterances[:_UTTERANCES])


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Other options go to `python -m experiments`."
    )
    add, data = parser.add_argument, os.environ.get("HYBRIDTTS_DATA", "data")
    add("--data", type=Path, default=data, help="by default HYBRIDTTS_DATA, or data")
    add("--download", action="store_true", help="fetch the sentences, judges and recordings")
    add("--speakers", nargs="+", choices=("slt", "bdl"), default=["slt", "bdl"])
    add("--mirror", help="a folder of the archives, in place of festvox.org")
    add("--peers", nargs="*", choices=("Piper",), default=[])
    add("-o", "--output", type=Path, default=Path("figures"))
    arguments, others = parser.parse_known_args(argv)
    if "--quick" in others:
        parser.error("--quick would speak other sentences")
    try:
        if arguments.download and not (arguments.data / FILE).is_file():
            download_harvard(arguments.data)
        harvard_sentences(arguments.data)
        if arguments.download:
            judges = ["judges", "--download", "-o", str(arguments.data / "judges")]
            if status := subprocess.call([sys.executable, "-m", "hybridtts", *judges]):
                return status
            for speaker in arguments.speakers:
                fetch_speaker(speaker, arguments.data, arguments.mirror)
    except (HybridTTSError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    names = [f"headline-{s}{start}" for start in ("", "-no-starter") for s in arguments.speakers]
    names += ["headline-piper"] * bool(arguments.peers)
    options = ["--data", str(arguments.data), "-o", str(arguments.output), "--wav2vec2", *others]
    status = regenerate([*names, *options])
    print(summary(arguments.output, "headline", "panel", "wer"))
    return status


if __name__ == "__main__":
    sys.exit(main())
