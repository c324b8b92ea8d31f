"""Repeat the README's table: fetch CMU ARCTIC, build each speaker's default voice, and score it.

It downloads the recordings, checked by their hash, and the wav2vec2 recogniser.
"""

import argparse
import os
import sys
from pathlib import Path

import score_systems

from hybridtts import HybridTTSError
from hybridtts.corpus import download_arctic
from hybridtts.reporting import progress_bars
from hybridtts.voice import Recipe, shared_voice


def corpus_of(speaker: str, data: Path, mirror: str | None) -> Path:
    if (at_hand := data / f"arctic_{speaker}").is_dir():
        return at_hand
    url = mirror and f"{mirror.rstrip('/')}/cmu_us_{speaker}_arctic.tar.bz2"
    return download_arctic(data, speaker, url)


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    data = os.environ.get("HYBRIDTTS_DATA", "data")
    parser.add_argument(
        "--data", type=Path, default=data, help="by default HYBRIDTTS_DATA, or data"
    )
    parser.add_argument("--speakers", nargs="+", default=["slt", "bdl"])
    parser.add_argument("--mirror", help="a folder of the archives, in place of festvox.org")
    parser.add_argument("--sentences", type=Path, help="by default, the data's harvard_score.txt")
    parser.add_argument("--peers", nargs="*", default=[], help="such as Piper")
    parser.add_argument("--judges", nargs="+", default=["naturalness", "wer_wav2vec2"])
    arguments = parser.parse_args(argv)
    sentences = arguments.sentences or arguments.data / "harvard_score.txt"
    options = ["--sentences", str(sentences), "--judges", *arguments.judges]
    if not (arguments.sentences or sentences.is_file()):
        print(f"There is no {sentences}, so each test split's 40 sentences are spoken instead.")
        del options[:2]
    try:
        corpora = {s: corpus_of(s, arguments.data, arguments.mirror) for s in arguments.speakers}
        for speaker, corpus in corpora.items():
            with progress_bars():
                voice = shared_voice(corpus, Recipe())
            print(f"\n{speaker}")
            systems = ["selection=none", "", *arguments.peers]
            score_systems.main([*systems, "-v", str(voice), "--corpus", str(corpus), *options])
    except HybridTTSError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
