"""Time parameter generation against its peers, and rewrite the table in docs/generation.md."""

import argparse
import os
import platform
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest.mock import patch

import torch
from torch import Tensor

from hybridtts import generation

sys.path.append(str(Path(__file__).resolve().parents[1]))  # the checkout
from references import generation_peers as peers

MANUAL = Path(__file__).resolve().parents[1] / "docs" / "generation.md"
BEGIN, END = "<!-- benchmark begins -->", "<!-- benchmark ends -->"
BATCH, FRAMES, DIMENSIONS = 64, 600, 40
# A phone's states; FRAMES is a multiple of their sum.
DURATIONS = [2, 5, 1, 4, 3]
LONG_FRAMES = (1_000, 10_000, 100_000)
# Slow peers take one utterance at a time, so a few are timed and the result is scaled.
SLOW_PEER_UTTERANCES = 4

Job = Callable[[], object]


class Bench:
    """Random inputs and a clock for one device."""

    def __init__(self, device: torch.device, seconds: float) -> None:
        self.device, self.seconds = device, seconds

    def gaussians(self, batch: int, rows: int) -> tuple[Tensor, Tensor]:
        generator = torch.Generator().manual_seed(0)
        mean = torch.randn(batch, rows, 3 * DIMENSIONS, dtype=torch.float64, generator=generator)
        variance = 0.1 + torch.rand(mean.shape, dtype=torch.float64, generator=generator)
        return mean.to(self.device), variance.to(self.device)

    def states(self, batch: int, frames: int) -> tuple[Tensor, Tensor, Tensor]:
        durations = torch.tensor(DURATIONS).repeat(batch, frames // sum(DURATIONS))
        return *self.gaussians(*durations.shape), durations.to(self.device)

    def time(self, job: Job) -> float:
        """The shortest of at least three runs, in milliseconds."""
        times: list[float] = []
        while len(times) < 3 or sum(times[1:]) < self.seconds:
            start = time.perf_counter()
            job()
            if self.device.type != "cpu":
                torch.accelerator.synchronize(self.device)
            times.append(time.perf_counter() - start)
        return 1000 * min(times)

    def time_without_kernels(self, job: Job) -> float:
        with patch.dict(os.environ, HYBRIDTTS_KERNELS="off"):
            return self.time(job)

    def time_each(self, solve: Callable[..., object], *batches: Tensor, count: int) -> float:
        """A peer's time for the whole batch, from its first `count` utterances."""
        utterances = list(zip(*(each[:count].cpu().numpy() for each in batches), strict=True))
        elapsed = self.time(lambda: [solve(*utterance) for utterance in utterances])
        return elapsed * len(batches[0]) / len(utterances)


def mlpg_times(bench: Bench, batch: int) -> dict[str, float | None]:
    mean, variance = bench.gaussians(batch, FRAMES)
    ours = partial(generation.mlpg, mean, variance)

    def diffsptk() -> float:
        module = peers.import_peer("diffsptk").MLPG(FRAMES, device=mean.device, dtype=mean.dtype)
        return bench.time(partial(module, mean))

    def with_gradients() -> None:
        inputs = [each.detach().requires_grad_() for each in (mean, variance)]
        generation.mlpg(*inputs).sum().backward()

    return {
        "`nnmnkwii.paramgen.mlpg`": if_installed(
            lambda: bench.time_each(peers.nnmnkwii_mlpg(), mean, variance, count=batch)
        ),
        "`mlpg`": bench.time(ours),
        "`mlpg`, PyTorch form": bench.time_without_kernels(ours),
        "`mlpg`, forward and backward": bench.time(with_gradients),
        "diffsptk (unit variances only; matrix inverted beforehand)": if_installed(diffsptk),
        "SPTK `mlpg` (float32, a process an utterance)": if_installed(
            lambda: bench.time_each(peers.sptk_mlpg(), mean, variance, count=SLOW_PEER_UTTERANCES)
        ),
        "Reading the inputs once": bench.time(lambda: (mean.sum(), variance.sum())),
    }


def descent_times(bench: Bench, batch: int) -> dict[str, float | None]:
    states = mean, _, durations = bench.states(batch, FRAMES)
    reference = partial(
        peers.scipy_descent,
        lambda0=generation.DEFAULT_LAMBDA0,
        theta=generation.DEFAULT_THETA,
        iterations=generation.DEFAULT_ITERATIONS,
    )
    descend = partial(generation.segmentwise, *states)
    target = 1.2 * generation.model_norm(mean, durations)

    def with_gradients() -> None:
        means, variances = (each.detach().requires_grad_() for each in states[:2])
        generation.segmentwise(means, variances, durations).sum().backward()

    return {
        "SciPy sparse (5.21), normalised step": bench.time_each(
            reference, *states, count=SLOW_PEER_UTTERANCES
        ),
        "`segmentwise`": bench.time(descend),
        "`segmentwise`, PyTorch form": bench.time_without_kernels(descend),
        "`segmentwise`, PyTorch form in float32": bench.time_without_kernels(
            partial(descend, arithmetic=torch.float32)
        ),
        "`segmentwise`, forward and backward": bench.time(with_gradients),
        "`segmentwise`, normalised step": bench.time(partial(descend, step="normalised")),
        "`segmentwise_to_norm`": bench.time(
            partial(generation.segmentwise_to_norm, *states, target)
        ),
    }


def methods(bench: Bench, batch: int, frames: int) -> dict[str, Job]:
    states = mean, variance, durations = bench.states(batch, frames)
    framewise = (
        generation.expand_states(mean, durations),
        generation.expand_states(variance, durations),
    )
    ones = mean.new_ones(DIMENSIONS)
    levels = ones.expand(batch, durations.shape[1] // len(DURATIONS), -1)
    return {
        "`mlpg`": partial(generation.mlpg, *framewise),
        "`gv_generate`": partial(generation.gv_generate, *framewise, ones, 0.01 * ones),
        "`segmentwise`": partial(generation.segmentwise, *states),
        "`transform_generate`": partial(
            generation.transform_generate, *states, levels, states_per_phone=len(DURATIONS)
        ),
    }


def if_installed(measure: Callable[[], float]) -> float | None:
    try:
        return measure()
    except peers.MissingPeerError as error:
        print(f"Skipped a peer that {error}")
        return None


def table(header: list[str], rows: list[list[str]]) -> Iterator[str]:
    for cells in (header, ["---"] + ["---:"] * (len(header) - 1), *rows):
        yield f"| {' | '.join(cells)} |"
    yield ""


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def comparison(title: str, *columns: dict[str, float | None]) -> Iterator[str]:
    """A row a method, with its speed relative to the first row's."""

    def cells(times: dict[str, float | None], name: str) -> list[str]:
        reference, own = next(iter(times.values())), times[name]
        if own is None:
            return ["not installed", ""]
        return [figure(own), "" if reference is None else f"{figure(reference / own)} ×"]

    rows = [[name, *(c for times in columns for c in cells(times, name))] for name in columns[0]]
    return table([title, f"{BATCH} utterances, ms", "Speed", "One, ms", "Speed"], rows)


def scaling(bench: Bench) -> Iterator[str]:
    rows: dict[str, list[str]] = {}
    shapes = [(BATCH, FRAMES), *((1, frames) for frames in LONG_FRAMES)]
    for batch, frames in shapes:
        for name, job in methods(bench, batch, frames).items():
            rows.setdefault(name, [name]).append(figure(1000 * bench.time(job) / (batch * frames)))
    header = ["Microseconds a frame", *(f"{batch} × {frames:,}" for batch, frames in shapes)]
    return table(header, list(rows.values()))


def hardware(device: torch.device) -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = f"{next(names, platform.machine())}, {torch.get_num_threads()} threads"
    if device.type == "cuda":
        return f"{torch.cuda.get_device_name(device)} and {processor}"
    return processor


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", type=torch.device, default="cpu")
    parser.add_argument("--seconds", type=float, default=0.5, help="spent repeating each job")
    parser.add_argument("--print-only", action="store_true", help="leave the manual as it is")
    arguments = parser.parse_args()
    bench = Bench(arguments.device, arguments.seconds)
    lines = [
        f"`python scripts/benchmark_generation.py --device {bench.device}` on "
        f"{hardware(bench.device)}, PyTorch {torch.__version__}.",
        f"Utterances of {FRAMES} frames × {DIMENSIONS} dimensions in float64; best of repeated "
        f"runs. SPTK and SciPy are timed on {SLOW_PEER_UTTERANCES} utterances and scaled.",
        "",
        *comparison("MLPG", mlpg_times(bench, BATCH), mlpg_times(bench, 1)),
        *comparison("Descent", descent_times(bench, BATCH), descent_times(bench, 1)),
        *scaling(bench),
    ]
    report = "\n".join(lines)
    print(report)
    if not arguments.print_only:
        before, _, rest = MANUAL.read_text(encoding="utf-8").partition(BEGIN)
        page = f"{before}{BEGIN}\n{report}{END}{rest.partition(END)[2]}"
        MANUAL.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
