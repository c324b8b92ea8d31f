"""What stands in for a GPU's time: counts of the operations that each stage dispatches."""

import argparse
import os
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import torch
from torch import Tensor
from torch.utils._python_dispatch import TorchDispatchMode

from hybridtts import Voice, generation
from hybridtts.glottal import LF, fit_lf
from hybridtts.reporting import markdown
from hybridtts.vocoders import mrcc_synthesis


class Operations(TorchDispatchMode):
    """Counts tensor operations, views included, and the elements of the largest result."""

    count = largest = 0

    def __torch_dispatch__(
        self, operation: Any, types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        result = operation(*args, **(kwargs or {}))
        self.count += 1
        if isinstance(result, Tensor):
            self.largest = max(self.largest, result.numel())
        return result


def operation_counts(batch: int) -> dict[str, int]:
    """Of each PyTorch form with its defaults, on utterances of 600 frames."""
    mean, durations = torch.randn(batch, 200, 120), torch.full((batch, 200), 3)
    frames = generation.expand_states(mean, durations), torch.ones(batch, 600, 120)
    true = LF.from_rd(torch.full((100 * batch,), 160.0), 1.0)
    cycles, ones = true.waveform(true.te[:, None] + torch.arange(160)), torch.ones(40)
    voice = Voice.load()
    speech = voice.say("Hello.").features.frames(torch.arange(600).expand(batch, -1) % 50)
    jobs: dict[str, Callable[[], object]] = {
        "mlpg": lambda: generation.mlpg(*frames),
        "gv_generate": lambda: generation.gv_generate(*frames, ones, ones),
        "segmentwise": lambda: generation.segmentwise(mean, mean.square(), durations),
        "fit_lf": lambda: fit_lf(cycles, true.t0.long(), 1),
        "mrcc_synthesis": lambda: mrcc_synthesis(speech, voice.layout),
    }
    counts = {}
    for name, job in jobs.items():
        with patch.dict(os.environ, HYBRIDTTS_KERNELS="off"), Operations() as counter:
            job()
        counts[name] = counter.count
    return counts


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(markdown([{"utterances": n, **operation_counts(n)} for n in (1, 16)]))


if __name__ == "__main__":
    main()
