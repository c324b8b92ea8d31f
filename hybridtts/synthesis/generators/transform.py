"""`generation=transform`, and the amplitudes that it learns from natural speech."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from hybridtts import generation
from hybridtts.models.dataset import AlignedUtterance
from hybridtts.models.observations import Scale
from hybridtts.runtime.batching import padded
from hybridtts.runtime.parallel import thread_map
from hybridtts.synthesis.generators.base import GeneratorInputs
from hybridtts.synthesis.generators.batch import StreamBatch
from hybridtts.text import PAUSE, nearest_phone


@dataclass(frozen=True)
class Transform:
    """Dynamics enhanced in the transform domain (Tiomkin 2009, ch. 4)."""

    def generate(self, batch: StreamBatch, guidance: GeneratorInputs) -> Tensor:
        learnt = guidance.statistics.inter_harmonic
        amplitudes = (
            torch.stack(
                [learnt[nearest_phone(phone, list(learnt))] for phone in line.states.phones]
            )
            for line in batch.timelines
        )
        return generation.transform_generate(
            batch.mean,
            batch.variance,
            batch.durations,
            padded(amplitudes, batch.mean.device),
            states_per_phone=batch.timelines[0].states.states_per_phone,
            seed=guidance.seed,
            pinned=batch.pinned,
            values=batch.values,
        )


def fit_inter_harmonic(utterances: Sequence[AlignedUtterance], scale: Scale) -> dict[str, Tensor]:
    """Each phone's mean inter-harmonic amplitudes (§4.1)."""

    def measure(item: AlignedUtterance) -> Tensor:
        lengths = item.durations.view(len(item.phones), -1).sum(1)
        phones = scale.standardise(item.features["spectrum"]).split(lengths.tolist())
        return generation.inter_harmonic_amplitudes(padded(phones, lengths.device), lengths)

    rows = torch.cat(thread_map(measure, utterances))
    phones = [phone for item in utterances for phone in item.phones]
    means = {
        name: rows[torch.tensor([phone == name for phone in phones])].mean(0)
        for name in sorted(set(phones))
    }
    return means | {PAUSE: torch.zeros(rows.shape[1])}
