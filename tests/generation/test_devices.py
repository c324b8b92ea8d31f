"""GPU readiness without a GPU, threads, and what importing the package loads."""

import multiprocessing
import subprocess
import sys

import pytest
import torch
from torch._subclasses import FakeTensorMode
from torch.testing import assert_close

from hybridtts.doctor.speed import Operations
from hybridtts.generation import DescentTrace, segmentwise, transform
from hybridtts.generation.solvers import threads
from tests.generation.cases import METHODS, STATES_PER_PHONE, Case, make_case

every_method = pytest.mark.parametrize("name", METHODS)


def fake_cuda(case):
    """Inside `FakeTensorMode`, where any read-back or mixed device raises."""
    shapes = {name: (each.shape, each.dtype) for name, each in vars(case).items()}
    return Case(**{k: torch.empty(s, dtype=d, device="cuda") for k, (s, d) in shapes.items()})


@every_method
def test_runs_on_fake_cuda(name, monkeypatch):
    case = make_case()
    # The transform method's one read-back fetches the phones' lengths, which a fake cannot give.
    phones = case.durations.view(-1, STATES_PER_PHONE).sum(1).tolist()
    monkeypatch.setattr(transform, "refuse", lambda *_: phones)
    with FakeTensorMode(allow_non_fake_inputs=True):
        result = METHODS[name](fake_cuda(case))
    assert (result.device.type, result.shape) == ("cuda", case.values.shape)


@every_method
def test_validation_reads_back_once(name, monkeypatch):
    monkeypatch.setenv("HYBRIDTTS_KERNELS", "off")
    case, reads, read = make_case(), [], torch.Tensor.tolist
    monkeypatch.setattr(torch.Tensor, "tolist", lambda tensor: reads.append(1) or read(tensor))
    METHODS[name](case)
    calls = 2 if name == "to_norm" else 1  # It calls model_norm too.
    assert len(reads) == calls


def test_a_trace_stays_on_the_device():
    case, trace = make_case(), DescentTrace()
    with FakeTensorMode():
        segmentwise(*fake_cuda(case).states, iterations=2, step="printed", trace=trace, frames=18)
    assert (trace.delta_cost.device.type, trace.delta_cost.shape) == ("cuda", (3, 3))


@pytest.mark.gpu
@every_method
def test_cuda_agrees_with_the_cpu(name):
    case = make_case()
    assert_close(METHODS[name](case.to("cuda")).cpu(), METHODS[name](case))


@every_method
def test_operations_barely_grow_and_memory_grows_linearly(name, monkeypatch):
    monkeypatch.setenv("HYBRIDTTS_KERNELS", "off")
    counters = []
    for batch, phones in ((1, 30), (8, 300)):
        case = make_case([[3, 4] * phones] * batch, dimensions=1)
        with Operations() as counter:
            METHODS[name](case)
        counters.append(counter)
    small, large = counters
    assert large.count <= 1.5 * small.count
    assert large.largest <= 81 * small.largest


@pytest.fixture
def three_threads(monkeypatch):
    monkeypatch.setattr(threads, "VALUES_PER_THREAD", 1)
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)


@every_method
def test_threads_change_no_bit(name, request):
    case = make_case([[3, 1, b % 5, 2] for b in range(29)])
    serial = METHODS[name](case)
    request.getfixturevalue("three_threads")
    assert torch.equal(METHODS[name](case), serial)


@pytest.mark.parametrize("name", ["mlpg", "segmentwise"])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_batch_mates_change_no_bit(name, dtype, monkeypatch):
    monkeypatch.setenv("HYBRIDTTS_KERNELS", "on")
    case = make_case([[3, b % 7, 1, b % 5, 2] for b in range(19)], dimensions=11)
    case = case.map_floats(lambda each: each.to(dtype))
    for b, (row, length) in enumerate(zip(METHODS[name](case), case.lengths, strict=True)):
        assert row[:length].equal(METHODS[name](case.alone(b))[0])


def test_one_torch_thread_starts_no_other(three_threads, monkeypatch):
    monkeypatch.setattr(torch, "get_num_threads", lambda: 1)
    monkeypatch.setattr(threads, "ThreadPoolExecutor", lambda *_: pytest.fail("started a pool"))
    METHODS["mlpg"](make_case())


def solve_small_case():
    return METHODS["mlpg"](make_case()).tolist()


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_threaded_kernels_work_after_a_fork(three_threads):
    expected = solve_small_case()
    with multiprocessing.get_context("fork").Pool(1, torch.set_num_threads, (1,)) as pool:
        assert pool.apply_async(solve_small_case).get(60) == expected


def test_import_loads_nothing_but_torch():
    code = "import sys, hybridtts.generation; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    ours = {name.removeprefix("hybridtts.") for name in loaded if name.startswith("hybridtts.")}
    others = {name for name in ours if not name.startswith("generation")}
    assert others == {"errors", "runtime", "runtime.environment", "runtime.kernels"}
    assert not loaded & {"numba", "scipy", "soundfile", "espeakng_loader", "pyworld", "torchaudio"}
