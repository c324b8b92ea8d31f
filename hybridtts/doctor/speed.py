"""The speed of the solvers, the LF fit and the vocoder, and what predicts it on a GPU."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any

import torch
from torch import Tensor
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from hybridtts import generation
from hybridtts.doctor.kernel_checks import CHECKS, FellBackError, RaggedBatch, launches, no_fallback
from hybridtts.glottal import LF, fit_lf
from hybridtts.reporting.tables import markdown
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.environment import environment_variable, kernels_off
from hybridtts.runtime.kernels import KERNELS_VARIABLE
from hybridtts.vocoders import Features, mrcc_synthesis
from hybridtts.voice import Voice

Job = Callable[[], object]

_UTTERANCES, _FRAMES, _DIMENSIONS = 64, 600, 40
_DURATIONS = (2, 5, 1, 4, 3)
_CYCLES_AN_UTTERANCE, _CYCLE_SAMPLES = 100, 160


class Operations(TorchDispatchMode):
    """Counts tensor operations, and what they read and write. Views cost nothing.

    Attributes:
        count: the operations. Once the block has ended, each Triton launch is one too.
        largest: the elements of the largest result.
        moved: the bytes of every argument and result.
    """

    count = largest = moved = 0

    def __enter__(self) -> "Operations":
        self._launched = launches().total()
        return super().__enter__()

    def __exit__(self, *raised: Any) -> None:
        self.count += launches().total() - self._launched
        super().__exit__(*raised)

    def __torch_dispatch__(
        self, operation: Any, types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        result = operation(*args, **(kwargs or {}))
        if isinstance(result, Tensor) and result.layout == torch.strided:
            self.largest = max(self.largest, result.numel())
        if not operation.is_view:
            self.count += 1
            tensors = filter(torch.is_tensor, tree_leaves((args, result)))
            self.moved += sum(map(_stored_bytes, tensors))
        return result


def _stored_bytes(tensor: Tensor) -> int:
    if tensor.layout != torch.strided:
        return tensor._nnz() * (tensor.element_size() + torch.long.itemsize)
    return min(tensor.nbytes, tensor.untyped_storage().nbytes())


def operations_report(device: torch.device) -> str:
    """A Markdown table. On the CPU, Triton's interpreter runs the kernels."""
    batch, rows = RaggedBatch(device, torch.float64), []
    with environment_variable("TRITON_INTERPRET", "1") if device == CPU else nullcontext():
        for name in ("mlpg", "segmentwise", "fit_lf"):
            job = partial(CHECKS[name].job, batch)
            with kernels_off():
                row: dict[str, object] = {"Job": name, "PyTorch form": _operations(job).count}
            try:
                with (
                    environment_variable(KERNELS_VARIABLE, "triton"),
                    no_fallback(CHECKS[name], device),
                ):
                    row["Triton form"] = _operations(job).count
            except FellBackError as error:
                row["Triton form"] = f"cannot run: {error}"
            rows.append(row)
    return (
        f"{markdown(rows)}\nOperations on a small ragged batch with pinned frames. They include "
        "the checks of the input and each launch of a kernel, but no view."
    )


def speed_report(device: torch.device) -> str:
    """A Markdown table of the times of the CPU, of a card, and of the device's PyTorch forms."""
    rows, there = [], jobs(device, _UTTERANCES)
    for name, job in jobs(CPU, _UTTERANCES).items():
        times = {"CPU, ms": best_ms(job, CPU)}
        if device != CPU:
            times[f"{device}, ms"] = best_ms(there[name], device)
        with kernels_off():
            times[f"PyTorch form on {device}, ms"] = best_ms(there[name], device)
            counter = _operations(there[name])
        cpu_ms, device_ms, *_ = times.values()
        counts = {"Operations": counter.count, "MB moved": round(counter.moved / 1e6)}
        rows.append({"Job": name, **times, "× the CPU's time": device_ms / cpu_ms, **counts})
    batch = f"{_UTTERANCES} utterances of {_FRAMES} frames × {_DIMENSIONS} dimensions"
    return (
        f"{markdown(rows)}\nEach is the best of three runs on {batch}. The ratio is of the first "
        "two times. The operations and bytes are the PyTorch form's."
    )


def _operations(job: Job) -> Operations:
    with Operations() as counter:
        job()
    return counter


def best_ms(job: Job, device: torch.device) -> float:
    seconds = []
    for _ in range(3):
        started = time.perf_counter()
        job()
        if device.type == "cuda":
            torch.cuda.synchronize(device)
        seconds.append(time.perf_counter() - started)
    return 1000 * min(seconds)


def jobs(device: torch.device, utterances: int) -> dict[str, Job]:
    """Each function with its defaults, on seeded inputs that are already on the device."""
    durations = torch.tensor(_DURATIONS).repeat(utterances, _FRAMES // sum(_DURATIONS))
    shape, chance = (2, *durations.shape, 3 * _DIMENSIONS), torch.Generator().manual_seed(0)
    mean, variance = (0.1 + torch.rand(shape, generator=chance).double()).to(device)
    states = mean, variance, (lasting := durations.to(device))
    frames = generation.expand_states(mean, lasting), generation.expand_states(variance, lasting)
    ones, narrow = mean.new_ones(_DIMENSIONS), dict[str, Any](arithmetic=torch.float32)
    true = LF.from_rd(torch.full((_CYCLES_AN_UTTERANCE * utterances,), float(_CYCLE_SAMPLES)), 1.0)
    cycles = true.waveform(true.te[:, None] + torch.arange(_CYCLE_SAMPLES)).to(device)
    speech = Voice.load().say("Hello.", device="cpu")
    looped = torch.arange(_FRAMES).expand(utterances, -1) % len(speech.features)
    spoken = speech.features.frames(looped)
    streams = {name: rows.to(device) for name, rows in spoken.streams.items()}
    features = Features(streams, spoken.voiced.to(device))

    def trained(solve: Callable[..., Tensor], *given: Tensor) -> None:
        leaves = [rows.detach().requires_grad_() for rows in given[:2]]
        torch.autograd.grad(solve(*leaves, *given[2:]).sum(), leaves)

    return {
        "mlpg": partial(generation.mlpg, *frames),
        "mlpg, float32": partial(generation.mlpg, *(x.float() for x in frames), **narrow),
        "mlpg with its gradient": partial(trained, generation.mlpg, *frames),
        "gv_generate": partial(generation.gv_generate, *frames, ones, ones),
        "segmentwise": partial(generation.segmentwise, *states),
        "segmentwise, float32": partial(generation.segmentwise, *states, **narrow),
        "fit_lf": partial(fit_lf, cycles, true.t0.long().to(device), 1),
        "mrcc_synthesis": partial(mrcc_synthesis, features, speech.layout),
    }
