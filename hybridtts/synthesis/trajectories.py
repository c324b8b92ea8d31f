"""Every stream's trajectory for a batch of timelines."""

from collections.abc import Sequence

import torch
from torch import Tensor

from hybridtts.dsp.filters import fill_gaps
from hybridtts.generation import mlpg
from hybridtts.models.observations import Scale
from hybridtts.parallel import thread_map
from hybridtts.synthesis.batch import StreamBatch, padded
from hybridtts.synthesis.generators import Generator, GeneratorInputs
from hybridtts.synthesis.timeline import Timeline
from hybridtts.vocoders.features import VOICED_STREAMS, Features
from hybridtts.vocoders.layout import Layout

# How far to each side of a join a natural segment may bend to meet its neighbour.
_BLEND_S = {"energy": 0.01, "pitch": 0.03}


def generate_features(
    timelines: Sequence[Timeline],
    scales: dict[str, Scale],
    generator: Generator,
    guidance: GeneratorInputs,
    layout: Layout,
    device: torch.device,
    keep_power: bool,
) -> list[Features]:
    """The spectrum by `generator`, and the other streams by boundary-constrained MLPG.

    With `keep_power`, each frame has the power that it would have had from MLPG.
    """
    streams = [dict(line.natural.streams) for line in timelines]
    framewise = None
    for name, scale in scales.items():
        batch = StreamBatch.of(timelines, name, scale, device)
        pinned = batch.pinned
        if name in _BLEND_S:
            reach = max(1, round(_BLEND_S[name] / layout.frame_shift_s))
            bent = (line.near_joins(name, reach) & (not line.as_recorded) for line in timelines)
            pinned = pinned & ~padded(bent, device)
        standard = (
            generator.generate(batch, guidance) if name == "spectrum" else _blend(batch, pinned)
        )
        generated, pinned = scale.restore(standard).cpu(), pinned.cpu()
        if name == "spectrum":
            generated = layout.spectral_basis.repaired(generated)
            if keep_power:
                framewise = layout.spectral_basis.repaired(scale.restore(batch.mlpg()).cpu())
        for line, rows, kept, own in zip(timelines, generated, pinned, streams, strict=True):
            # Natural frames are copied, as standardising them and back would round them.
            rows = torch.where(kept[: len(line), None], line.natural[name], rows[: len(line)])
            own[name] = fill_gaps(rows, line.natural.voiced) if name in VOICED_STREAMS else rows

    def finish(index: int) -> Features:
        line, own = timelines[index], streams[index]
        features = Features(own, line.natural.voiced)
        if framewise is None:
            return features
        pinned = line.pinned("spectrum")[:, None]
        plain = torch.where(pinned, own["spectrum"], framewise[index, : len(line)])
        return layout.at_power_of(features, Features(own | {"spectrum": plain}, features.voiced))

    return thread_map(finish, range(len(timelines)))


def _blend(batch: StreamBatch, pinned: Tensor) -> Tensor:
    """MLPG in which natural frames that are not `pinned` aim at their own values."""
    mean, variance = batch.per_frame()
    width = batch.values.shape[2]
    static = torch.where(batch.pinned[..., None], batch.values, mean[..., :width])
    mean = torch.cat([static, mean[..., width:]], 2)
    voiced = None
    if batch.stream in VOICED_STREAMS:
        voiced = padded((line.natural.voiced for line in batch.timelines), mean.device)
    return mlpg(mean, variance, batch.lengths, pinned=pinned, values=batch.values, voiced=voiced)
