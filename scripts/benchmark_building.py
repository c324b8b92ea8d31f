"""Time `hybridtts build`, from an empty cache, beside WORLD's analysis alone on the same cores."""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice
from pathlib import Path

import pyworld
import torch
from scipy.signal import resample_poly

from hybridtts.corpus import Utterance, audio_info, read_audio, read_corpus, write_audio
from hybridtts.reporting import markdown

sys.path.append(str(Path(__file__).resolve().parents[1]))  # the checkout
from references.processes import timed


def world_analysis(utterances: Sequence[Utterance]) -> tuple[float, float]:
    """Seconds, and CPU seconds, for DIO, CheapTrick and D4C on every core."""

    def analyse(utterance: Utterance) -> None:
        audio = read_audio(utterance.audio)
        f0, times = pyworld.dio(audio.samples, audio.sample_rate)
        pyworld.cheaptrick(audio.samples, f0, times, audio.sample_rate)
        pyworld.d4c(audio.samples, f0, times, audio.sample_rate)

    started, cpu_started = time.perf_counter(), time.process_time()
    with ThreadPoolExecutor(torch.get_num_threads()) as pool:
        list(pool.map(analyse, utterances))
    return time.perf_counter() - started, time.process_time() - cpu_started


def write_scaled(utterances: Sequence[Utterance], scale: float, folder: Path) -> Path:
    """A corpus `scale` times as long. Each repeat is half a percent slower than the last."""
    for number, item in enumerate(islice(cycle(utterances), round(scale * len(utterances)))):
        audio = read_audio(item.audio)
        slowed = resample_poly(audio.samples, 200 + number // len(utterances), 200)
        write_audio(folder / f"{number:06d}.wav", slowed, audio.sample_rate)
        (folder / f"{number:06d}.txt").write_text(item.text, encoding="utf-8")
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("overrides", nargs="*", help="settings for hybridtts build")
    parser.add_argument("--scales", type=float, nargs="+", default=[1.0], help="of the corpus")
    parser.add_argument("-o", "--output", help="keep the last voice here")
    arguments = parser.parse_intermixed_args()
    utterances = read_corpus(arguments.corpus).utterances
    minutes = sum(audio_info(item.audio).seconds for item in utterances) / 60
    world_seconds, world_cpu = world_analysis(utterances)
    rows = [
        {"job": "WORLD", "minutes": minutes, "seconds": world_seconds, "cpu_seconds": world_cpu}
    ]
    for scale in arguments.scales:
        with tempfile.TemporaryDirectory() as scratch:
            corpus = arguments.corpus
            if scale != 1:
                corpus = write_scaled(utterances, scale, Path(scratch, "corpus"))
            output = arguments.output or f"{scratch}/built.voice"
            command = [sys.executable, "-m", "hybridtts", "build", str(corpus), "-o", output]
            cache = {"HYBRIDTTS_CACHE": f"{scratch}/cache"}
            usage = timed([*command, *arguments.overrides], os.environ | cache)
        ratios = {
            "× WORLD": usage.seconds / (scale * world_seconds),
            "× WORLD, CPU": usage.cpu_seconds / (scale * world_cpu),
        }
        rows.append({"job": "build", "minutes": scale * minutes, **usage._asdict(), **ratios})
    print(markdown(rows))


if __name__ == "__main__":
    main()
