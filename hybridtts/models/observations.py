"""Feature streams as the models observe them: standardised, with their dynamic features."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.generation.windows import append_deltas_unchecked
from hybridtts.models.gaussians import frame_statistics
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


def observe(rows: Tensor, frames: Tensor | None = None) -> Tensor:
    """Frame statistics of (T, D) rows with their Δ and ΔΔ, or of (B, T, D) with (B, 1) `frames`."""
    batch, lengths = (rows[None], None) if frames is None else (rows, frames[:, 0])
    values = append_deltas_unchecked(batch, lengths)
    flat = values.flatten(0, -2)
    return frame_statistics(flat, flat.new_ones(len(flat), WINDOWS)).unflatten(0, rows.shape[:-1])


def observe_streams(features: Features, scales: Mapping[str, Scale]) -> dict[str, Tensor]:
    """An utterance's (T, F) frame statistics of each stream that has a scale."""
    batch = {name: rows[None] for name, rows in frame_rows(features, scales).items()}
    return {name: rows[0] for name, rows in observe_batch(batch, scales).items()}


def frame_rows(features: Features, streams: Iterable[str]) -> dict[str, Tensor]:
    """What `observe_batch` needs of an utterance."""
    rows = {f"stream {name}": features[name] for name in streams}
    return rows | {"voiced": features.voiced, "frames": torch.tensor([len(features)])}


def observe_batch(batch: Mapping[str, Tensor], scales: Mapping[str, Scale]) -> dict[str, Tensor]:
    """(B, T, F) frame statistics of each stream, from `frame_rows` padded with zeros.

    In a stream that is only voiced, the static group exists in voiced frames, and the dynamic ones
    where their window sees no unvoiced frame.
    """
    static = torch.cat([s.standardise(batch[f"stream {name}"]) for name, s in scales.items()], 2)
    widths, voiced = [len(scale.centre) for scale in scales.values()], batch["voiced"]
    dynamic = append_deltas_unchecked(static, batch["frames"][:, 0])
    dynamic = dynamic.flatten(0, 1).unflatten(1, (WINDOWS, -1))
    edged = pad(voiced, (1, 1), value=False)
    inside = edged[:, :-2] & voiced & edged[:, 2:]
    when_voiced = torch.stack([voiced, inside, inside], 2).flatten(0, 1)
    always = torch.ones_like(when_voiced)
    statistics = {}
    for name, values in zip(scales, dynamic.split(widths, 2), strict=True):
        rows = frame_statistics(values.flatten(1), when_voiced if is_voiced_only(name) else always)
        statistics[name] = rows.unflatten(0, voiced.shape)
    return statistics
