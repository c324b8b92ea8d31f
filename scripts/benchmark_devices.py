"""What stands in for a GPU's time and accuracy: counts of operations, and the error of float32."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest.mock import patch

import torch
from torch import Tensor
from torch.utils._python_dispatch import TorchDispatchMode

from hybridtts import Voice, generation
from hybridtts.corpus import read_audio, read_corpus
from hybridtts.generation.frames import NARROW_DEVICES
from hybridtts.glottal import LF, fit_lf
from hybridtts.reporting.tables import markdown
from hybridtts.runtime.environment import kernels_off
from hybridtts.vocoders import Features, Mrcc, mrcc_synthesis
from hybridtts.voice import GlobalVariance, Mlpg, Segmentwise, Synthesis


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
        with kernels_off(), Operations() as counter:
            job()
        counts[name] = counter.count
    return counts


def float32_errors(corpus: Path, utterances: int) -> Iterator[tuple[str, float]]:
    """The worst utterance's RMS error over its RMS, on slt's test split and the starter voice."""
    voice, test = Voice.load(), read_corpus(corpus).split()[1][:utterances]

    def error(narrow: Tensor, wide: Tensor) -> float:
        return float((narrow - wide).norm() / wide.norm())

    for name, method in (
        ("mlpg", Mlpg()),
        ("gv", GlobalVariance()),
        ("segmentwise", Segmentwise()),
    ):
        settings, texts = Synthesis(generation=method, device="cpu"), [item.text for item in test]
        wide = [own.features["spectrum"] for own in voice.say_each(texts, settings)]
        with kernels_off(), patch.dict(NARROW_DEVICES, cpu=torch.float32):
            narrow = [own.features["spectrum"] for own in voice.say_each(texts, settings)]
        yield f"generation={name}", max(map(error, narrow, wide))

    def copied(features: Features, dtype: torch.dtype) -> Tensor:
        streams = {name: features[name][None].to(dtype) for name in Mrcc.streams}
        return mrcc_synthesis(Features(streams, features.voiced[None]), voice.layout)

    recordings = (read_audio(item.audio, voice.layout.sample_rate).samples for item in test)
    analysed = [Mrcc().analyze(samples, voice.layout) for samples in recordings]
    copies = ((copied(own, torch.float32), copied(own, torch.float64)) for own in analysed)
    yield "vocoder=mrcc", max(error(*pair) for pair in copies)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="CMU ARCTIC slt")
    parser.add_argument("--utterances", type=int, default=10)
    arguments = parser.parse_args()
    print(markdown([{"utterances": n, **operation_counts(n)} for n in (1, 16)]))
    errors = float32_errors(arguments.corpus, arguments.utterances)
    print(markdown([{"stage": name, "float32's error": f"{own:.1e}"} for name, own in errors]))


if __name__ == "__main__":
    main()
