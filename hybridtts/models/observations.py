"""Feature streams as the models observe them: standardised, with their dynamic features."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.generation import append_deltas
from hybridtts.models.gaussians import frame_statistics
from hybridtts.runtime.devices import CPU
from hybridtts.vocoders.features import Features, is_voiced_only

WINDOWS = 3
# Durations are clustered as one more stream, under this name.
DURATION = "duration"


@dataclass(frozen=True)
class Scale:
    """A stream's mean and standard deviation over the corpus, each (D,)."""

    centre: Tensor
    spread: Tensor

    @classmethod
    def of(cls, corpus: Sequence[Features], stream: str) -> "Scale":
        voiced_only = is_voiced_only(stream) and any(item.voiced.any() for item in corpus)
        count, first, second = 0, torch.zeros(()).double(), torch.zeros(()).double()
        for features in corpus:
            rows = (features[stream][features.voiced] if voiced_only else features[stream]).double()
            count, first, second = count + len(rows), first + rows.sum(0), second + (rows**2).sum(0)
        mean = first / count
        return cls(mean.float(), (second / count - mean**2).clamp(min=1e-8).sqrt().float())

    def standardise(self, rows: Tensor) -> Tensor:
        return (rows - self.centre.to(rows)) / self.spread.to(rows)

    def restore(self, rows: Tensor) -> Tensor:
        return rows * self.spread.to(rows) + self.centre.to(rows)


def observe(rows: Tensor, voiced: Tensor | None = None) -> Tensor:
    """Frame statistics of (T, D) rows with their Δ and ΔΔ.

    With `voiced`, the static group exists in voiced frames, and the dynamic ones where their
    window sees no unvoiced frame.
    """
    present = torch.ones(len(rows), WINDOWS, dtype=torch.bool, device=rows.device)
    if voiced is not None:
        edged = pad(voiced, (1, 1), value=False)
        inside = edged[:-2] & voiced & edged[2:]
        present = torch.stack([voiced, inside, inside], 1)
    return frame_statistics(append_deltas(rows[None])[0], present)


def observe_streams(
    features: Features, scales: dict[str, Scale], device: torch.device = CPU
) -> dict[str, Tensor]:
    """Frame statistics, on `device`, of each stream that has a scale."""
    voiced = features.voiced.to(device)
    return {
        name: observe(
            scale.standardise(features[name].to(device)), voiced if is_voiced_only(name) else None
        )
        for name, scale in scales.items()
    }
