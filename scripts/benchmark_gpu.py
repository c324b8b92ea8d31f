"""Time a card beside its peers in the same run, and against the speeds that it should reach.

Each row is printed when it is done. Each job has a process of its own, so a fault loses no other.
With `--device cpu`, LAPACK stands in for cuSPARSE, and the figures only show that the script works.
"""

import argparse
import multiprocessing
import os
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from unittest.mock import patch

import torch

from hybridtts import Voice, generation
from hybridtts.corpus import audio_info, read_corpus
from hybridtts.evaluation import practice_corpus, practice_sentences
from hybridtts.glottal import fit_lf
from hybridtts.voice import Synthesis

sys.path.append(str(Path(__file__).resolve().parents[1]))  # the checkout
from references import banded_peers
from references.glottal import noisy_cycles
from references.processes import timed
from scripts import benchmark_generation
from scripts.benchmark_speaking import command

Job = Callable[[], object]
Options = argparse.Namespace
Targets = tuple[float, float]  # what must be reached, and the aim

AGAINST_CUSPARSE, AGAINST_PYTORCH, AGAINST_CPU = (1, 3), (5, 30), (1, 5)
TIMES_REAL_TIME, BUILD_SECONDS, BUILD_MINUTES = (500, 2000), (120, 30), 50
CYCLES_AN_UTTERANCE, DISTINCT_CYCLES, WARMING_UTTERANCES = 100, 1000, 16
COLUMNS = ("Job", "Ours, s", "Peer", "Its, s", "Result", "Must", "Aim", "Reaches")


def seconds(job: Job, options: Options, prepare: Job = lambda: None) -> float:
    """The median of several runs, after one that compiles. `prepare` is not timed."""

    def now() -> float:
        if options.device.type == "cuda":
            torch.cuda.synchronize()
        return time.perf_counter()

    times = []
    for _ in range(1 + options.repeats):
        prepare()
        started = now()
        job()
        times.append(now() - started)
    return statistics.median(times[1:])


def show(*cells: object) -> None:
    texts = [f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells]
    print("|", " | ".join(texts + [""] * (len(COLUMNS) - len(cells))), "|", flush=True)


def judged(result: float, unit: str, targets: Targets | None) -> list[str]:
    if targets is None:
        return [f"{result:.4g} {unit}"]
    must, aim = targets
    progress = (result - must) / (aim - must)
    reached = "the aim" if progress >= 1 else "the must" if progress >= 0 else "NEITHER"
    return [*(f"{value:.4g} {unit}" for value in (result, must, aim)), reached]


def compare(job: str, ours: float, peer: str, its: float, targets: Targets | None) -> None:
    show(job, ours, peer, its, *judged(its / ours, "×", targets))


def beside_pytorch(name: str, job: Job, options: Options, targets: Targets | None) -> None:
    ours = seconds(job, options)
    with patch.dict(os.environ, HYBRIDTTS_KERNELS="off"):
        compare(name, ours, "Its PyTorch form", seconds(job, options), targets)


def mlpg(options: Options) -> None:
    bench = benchmark_generation.Bench(options.device, 0)
    on_card = options.device.type == "cuda"
    peer, solver = (
        ("cuSPARSE", banded_peers.cusparse) if on_card else ("LAPACK", banded_peers.lapack)
    )
    for count in (1, *options.utterances):
        given = [rows.to(options.dtype) for rows in bench.gaussians(count, options.frames)]
        name, job = f"`mlpg`, a batch of {count:,}", partial(generation.mlpg, *given)
        job = partial(job, arithmetic=options.dtype)
        systems = banded_peers.assembled(*given)
        spent = torch.empty_like(systems)
        its = seconds(solver(spent), options, partial(spent.copy_, systems))
        tolerance = 1e4 * torch.finfo(options.dtype).eps
        solutions = spent[-1].unflatten(1, (count, -1)).transpose(0, 1)
        torch.testing.assert_close(job(), solutions, rtol=tolerance, atol=tolerance)
        compare(name, seconds(job, options), peer, its, AGAINST_CUSPARSE if count > 1 else None)
        if count == 1:  # cyclic reduction is parallel in time, where the kernel is not
            beside_pytorch(name, job, options, None)


def segmentwise(options: Options) -> None:
    for count in options.utterances:
        *gaussians, durations = benchmark_generation.Bench(options.device, 0).states(
            count, options.frames
        )
        given = *(rows.to(options.dtype) for rows in gaussians), durations
        job = partial(generation.segmentwise, *given, arithmetic=options.dtype)
        beside_pytorch(f"`segmentwise`, a batch of {count:,}", job, options, AGAINST_PYTORCH)


def lf_fit(options: Options) -> None:
    counts = [CYCLES_AN_UTTERANCE * count for count in options.utterances]
    cycles, lengths, _ = map(torch.from_numpy, noisy_cycles(min(DISTINCT_CYCLES, max(counts))))
    for count in counts:
        rows = torch.arange(count) % len(cycles)
        given = cycles[rows].to(options.device, options.dtype), lengths[rows].to(options.device)
        job = partial(fit_lf, *given, 16000)
        beside_pytorch(f"`fit_lf`, {count:,} cycles", job, options, AGAINST_PYTORCH)


def sentences(options: Options) -> tuple[list[str], str]:
    """What to say, and how the table describes it."""
    lines = options.text.read_text("utf-8").splitlines() if options.text else practice_sentences()
    chosen = list(islice(cycle(filter(str.strip, lines)), options.sentences))
    voice = options.voice.name if options.voice else "the starter voice"
    return chosen, f"{len(chosen):,} sentences ({len(set(chosen)):,} distinct), {voice}"


def speaking(options: Options) -> None:
    (texts, described), voice = sentences(options), Voice.load(options.voice)
    settings, spoken = Synthesis(device=str(options.device)), []
    say_each = partial(voice.say_each, texts, settings, read_ahead=True)
    ours = seconds(lambda: spoken.append(sum(item.seconds for item in say_each())), options)
    result = judged(spoken[-1] / ours, "×", TIMES_REAL_TIME)
    show(f"Speaking {described}, warm", ours, "Real time", spoken[-1], *result)


def whole_process(arguments: list[str], **variables: str) -> float:
    """On all of the machine's cores."""
    environment = {key: value for key, value in os.environ.items() if key != "OMP_NUM_THREADS"}
    return timed(arguments, environment | variables).seconds


def say(options: Options) -> None:
    (texts, described), times = sentences(options), []
    voice = ["-v", str(options.voice)] if options.voice else []
    for device in (options.device, "cpu"):
        for _ in range(2):  # the first compiles kernels, once ever
            with tempfile.TemporaryDirectory() as scratch:
                settings = [*voice, f"device={device}", *options.say_with]
                taken = whole_process(command("hybridtts", texts, Path(scratch, "out"), settings))
        times.append(taken)
    compare(f"`say -f`, {described}", times[0], "device=cpu", times[1], AGAINST_CPU)


def build(options: Options) -> None:
    utterances = read_corpus(options.corpus).utterances
    minutes = sum(audio_info(item.audio).seconds for item in utterances) / 60

    def built(corpus: Path, device: object, kernels: str, output: Path | None = None) -> float:
        """From an empty cache, but for the compiled kernels."""
        with tempfile.TemporaryDirectory() as scratch:
            files = [str(corpus), "-o", str(output or Path(scratch, "built.voice"))]
            arguments = [
                "-m",
                "hybridtts",
                "build",
                *files,
                f"device={device}",
                *options.build_with,
            ]
            caches = {"HYBRIDTTS_CACHE": f"{scratch}/cache", "NUMBA_CACHE_DIR": kernels}
            return whole_process([sys.executable, *arguments], **caches)

    name, small = f"`build`, {minutes:.1f} minutes", practice_corpus(WARMING_UTTERANCES)
    with tempfile.TemporaryDirectory() as scratch:
        kernels = os.environ.get("NUMBA_CACHE_DIR", scratch)
        built(small, options.device, kernels)
        ours = built(options.corpus, options.device, kernels, options.output)
        # The time of a far shorter or longer corpus says little of this target.
        applies = abs(minutes / BUILD_MINUTES - 1) < 0.2
        show(name, ours, "", "", *judged(ours, "s", BUILD_SECONDS if applies else None))
        built(small, "cpu", kernels)
        compare(name, ours, "device=cpu", built(options.corpus, "cpu", kernels), AGAINST_CPU)


def heading(options: Options) -> None:
    cores, dimensions = len(os.sched_getaffinity(0)), benchmark_generation.DIMENSIONS
    print(
        f"{benchmark_generation.hardware(options.device)} of {cores} cores; "
        f"PyTorch {torch.__version__}. The solvers take utterances of {options.frames} frames × "
        f"{dimensions} dimensions, in {options.dtype}.\n"
    )
    show(*COLUMNS)
    show(*["---"] * len(COLUMNS))


JOBS = {
    "mlpg": mlpg,
    "segmentwise": segmentwise,
    "fit_lf": lf_fit,
    "speaking": speaking,
    "say": say,
    "build": build,
}


def succeeds_apart(job: Callable[[Options], None], options: Options) -> bool:
    """In a fork, which is safe as this process never starts CUDA."""

    def run() -> None:
        warnings.filterwarnings("error", "a Triton kernel cannot run")  # it would time the peer
        if options.device.type == "cuda":
            torch.cuda.set_device(options.device.index or 0)
        job(options)

    process = multiprocessing.get_context("fork").Process(target=run)
    process.start()
    process.join()
    return process.exitcode == 0


def parsed_options() -> Options:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", help=f"of {', '.join(JOBS)}; by default all")
    parser.add_argument("--device", type=torch.device, default="cuda")
    parser.add_argument("--float32", action="store_true", help="for the solvers and their peers")
    parser.add_argument("--utterances", type=int, nargs="+", default=[64, 1024], help="a batch")
    parser.add_argument("--frames", type=int, default=benchmark_generation.FRAMES)
    parser.add_argument("--repeats", type=int, default=5, help="within a warm process")
    parser.add_argument("--voice", type=Path, help="by default, the starter voice")
    parser.add_argument("--text", type=Path, help="a sentence a line")
    parser.add_argument("--sentences", type=int, default=1000)
    parser.add_argument("--corpus", type=Path, help=f"to build, of about {BUILD_MINUTES} minutes")
    parser.add_argument("-o", "--output", type=Path, help="keep the card's voice here")
    for name in ("say", "build"):
        parser.add_argument(f"--{name}-with", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    options.jobs = options.jobs or list(JOBS)
    options.dtype = torch.float32 if options.float32 else torch.float64
    if unknown := set(options.jobs) - set(JOBS):
        parser.error(f"no job is named {min(unknown)!r}")
    if "build" in options.jobs and options.corpus is None:
        parser.error("build needs --corpus; give one, or name the other jobs")
    return options


def main() -> int:
    options, failed = parsed_options(), False
    if not succeeds_apart(heading, options):
        return 1
    for name in options.jobs:
        if not succeeds_apart(JOBS[name], options):
            show(name, "FAILED")
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
