import ctypes
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from torch.testing import assert_close

from hybridtts.cli.arguments import command_parser
from hybridtts.generation import mlpg
from references import banded_peers

TINY = [
    "--device",
    "cpu",
    "--utterances",
    "2",
    "--frames",
    "30",
    "--sentences",
    "2",
    "--repeats",
    "1",
]


def rows(printed):
    lines = [line.split("|")[1:-1] for line in printed.splitlines() if line.startswith("|")]
    names, _, *cells = ([cell.strip() for cell in line] for line in lines)
    return [dict(zip(names, each, strict=True)) for each in cells]


@pytest.fixture
def benchmark(script, monkeypatch):
    """The script, and the options that it makes of these arguments."""

    def given(*arguments):
        monkeypatch.setattr(sys, "argv", ["benchmark_gpu.py", *map(str, arguments), *TINY])
        return script("benchmark_gpu"), script("benchmark_gpu").parsed_options()

    return given


def check_peer(peers, solver, device="cpu", dtype=torch.float64):
    chance = torch.Generator().manual_seed(0)
    mean, variance = 0.1 + torch.rand(2, 3, 17, 12, generator=chance, dtype=dtype)
    systems = peers.assembled(mean.to(device), variance.to(device))
    solver(systems)()
    assert_close(systems[5].cpu().view(17, 3, 4).transpose(0, 1), mlpg(mean, variance))


@pytest.mark.gpu
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_cusparse_solves_mlpgs_equations(dtype):
    check_peer(banded_peers, banded_peers.cusparse, "cuda", dtype)


def test_cusparse_is_called_as_its_header_and_its_manual_say(monkeypatch):
    peers, pointer, integer = banded_peers, ctypes.c_void_p, ctypes.c_int
    solver = ctypes.CFUNCTYPE(integer, pointer, integer, integer, *[pointer] * 6, integer, pointer)

    def solve(handle, algorithm, size, *rest):
        *addresses, count, workspace = rest
        kind = ctypes.c_double * count * size
        ds, dl, d, du, dw, x = (np.asarray(kind.from_address(at)).T for at in addresses)
        for n in range(count):
            diagonals = ds[n, 2:], dl[n, 1:], d[n], du[n, :-1], dw[n, :-2]
            x[n] = np.linalg.solve(sum(map(np.diag, diagonals, range(-2, 3))), x[n])
        outside = any(part.any() for part in (ds[:, :2], dl[:, 0], du[:, -1], dw[:, -2:]))
        return handle != 7 or algorithm != 0 or not workspace or outside

    def giving(value):
        return lambda *given: setattr(ctypes.c_size_t.from_address(given[-1]), "value", value) or 0

    library = SimpleNamespace(
        cusparseCreate=ctypes.CFUNCTYPE(integer, pointer)(giving(7)),
        cusparseDgpsvInterleavedBatch_bufferSizeExt=solver(giving(256)),
        cusparseDgpsvInterleavedBatch=solver(solve),
    )
    if torch.version.cuda and sys.platform == "linux":
        assert all(hasattr(peers.loaded_cusparse(), name) for name in vars(library))
    monkeypatch.setattr(peers, "loaded_cusparse", lambda: library)
    check_peer(peers, peers.cusparse)
    library.cusparseCreate = lambda _: 1
    with pytest.raises(RuntimeError, match="cusparseCreate returned status 1"):
        check_peer(peers, peers.cusparse)


def test_each_warm_job_stands_beside_its_peer(benchmark, capsys):
    module, options = benchmark("mlpg", "--float32")
    for job in (module.heading, module.mlpg, module.segmentwise, module.lf_fit, module.speaking):
        job(options)
    table = rows(capsys.readouterr().out)
    assert [row["Must"] for row in table] == ["", "", "1 ×", "5 ×", "5 ×", "500 ×"]
    for row in table:
        ratio = float(row["Its, s"]) / float(row["Ours, s"])
        assert float(row["Result"].split()[0]) == pytest.approx(ratio, rel=0.01)


def test_a_peer_that_disagrees_gets_no_row(benchmark, monkeypatch):
    module, options = benchmark("mlpg")
    monkeypatch.setattr(module.banded_peers, "lapack", lambda _: lambda: None)
    with pytest.raises(AssertionError, match="not close"):
        module.mlpg(options)


def test_whole_processes_are_timed_warm_on_both_devices(benchmark, corpus, monkeypatch, capsys):
    module, options = benchmark("--corpus", corpus, "--build-with", "seed=3")
    seen = []

    def timed(command, environment):
        command_parser(command[3]).parse_intermixed_args(command[4:])
        seen.append(next(word for word in command if word.startswith("device="))[7:])
        assert "OMP_NUM_THREADS" not in environment
        return SimpleNamespace(
            seconds=999.0 if len(seen) % 2 else {"cuda": 40.0}.get(seen[-1], 80.0)
        )

    module.heading(options)
    options.device = torch.device("cuda")
    minutes = sum(module.audio_info(file).seconds for file in corpus.glob("wavs/*")) / 60
    monkeypatch.setattr(module, "BUILD_MINUTES", minutes)
    monkeypatch.setattr(module, "practice_corpus", lambda _: corpus)
    monkeypatch.setattr(module, "timed", timed)
    module.say(options)
    module.build(options)
    assert seen == ["cuda", "cuda", "cpu", "cpu"] * 2
    results = [(row["Result"], row["Reaches"]) for row in rows(capsys.readouterr().out)]
    assert results == [("2 ×", "the must"), ("40 s", "the must"), ("2 ×", "the must")]
    verdicts = [module.judged(time, "s", module.BUILD_SECONDS)[-1] for time in (121, 120, 30)]
    assert verdicts == ["NEITHER", "the must", "the aim"]


def test_a_job_that_dies_loses_no_other(benchmark, monkeypatch, capfd):
    module, _ = benchmark("mlpg", "say")
    monkeypatch.setitem(module.JOBS, "mlpg", lambda _: os._exit(9))
    monkeypatch.setitem(module.JOBS, "say", lambda _: module.show("say", 1.0))
    assert module.main() == 1
    assert [row["Ours, s"] for row in rows(capfd.readouterr().out)] == ["FAILED", "1"]


@pytest.mark.slow
def test_the_whole_script_runs(small, tmp_path):
    file, voice = Path(__file__).parents[1] / "scripts/benchmark_gpu.py", tmp_path / "kept.voice"
    command = [sys.executable, file, "--corpus", small, "-o", voice, *TINY]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert len(rows(done.stdout)) == 9 and voice.is_file()
