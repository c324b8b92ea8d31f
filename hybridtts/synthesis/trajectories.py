"""Every stream's trajectory for a batch of timelines."""

from collections.abc import Sequence
from functools import partial

import torch
from torch import Tensor

from hybridtts.dsp.filters import fill_gaps
from hybridtts.generation import mlpg
from hybridtts.models.observations import Scale
from hybridtts.runtime.batching import padded
from hybridtts.synthesis.generators.base import Generator, GeneratorInputs
from hybridtts.synthesis.generators.batch import StreamBatch
from hybridtts.synthesis.power import at_power_of
from hybridtts.synthesis.timeline import Timeline
from hybridtts.vocoders.features import FeatureBatch, Features, is_voiced_only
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
) -> FeatureBatch:
    """The spectrum by `generator`, and the other streams by boundary-constrained MLPG.

    With `keep_power`, each frame has the power that it would have had from MLPG.
    """
    natural = FeatureBatch.of([line.natural for line in timelines], device)
    streams, framewise = {}, {}
    for name, scale in scales.items():
        batch = StreamBatch.of(timelines, name, scale, device)
        pinned = batch.pinned
        if name in _BLEND_S:
            reach = max(1, round(_BLEND_S[name] / layout.frame_shift_s))
            bent = (line.near_joins(name, reach) & (not line.as_recorded) for line in timelines)
            pinned = pinned & ~padded(bent, device)
        restored = partial(_restored, batch, layout, pinned, natural[name])
        if name == "spectrum":
            streams[name] = restored(generator.generate(batch, guidance))
            framewise = {name: restored(batch.mlpg())} if keep_power else {}
        else:
            streams[name] = restored(_blend(batch, pinned, natural.voiced))
        if is_voiced_only(name):
            inside = torch.arange(pinned.shape[1], device=device) < batch.lengths[:, None]
            streams[name] = fill_gaps(streams[name], natural.voiced & inside)
    generated = natural.with_streams(**streams).replicate_padding()
    if not keep_power:
        return generated
    return at_power_of(generated, generated.with_streams(**framewise).replicate_padding(), layout)


def with_expression(features: Features, line: Timeline, layout: Layout) -> Features:
    """Generated features with the pitch and loudness that their plan asks for."""
    expression, streams = line.expression, dict(features.streams)
    if expression is None:
        return features
    if (contour := expression.contour) is not None:
        # The voice keeps its own level, and its own silence.
        louder = (contour.log_rms - layout.log_rms(features))[line.speech]
        streams |= {"pitch": contour.pitch, "energy": features["energy"].clone()}
        streams["energy"][line.speech] += louder - louder.mean()
    streams["pitch"] = streams["pitch"] + expression.pitch_shift
    if expression.modifies_units:
        streams["recorded"] = line.recorded_prosody(streams["pitch"])
    return Features(streams, features.voiced)


def _restored(
    batch: StreamBatch, layout: Layout, pinned: Tensor, natural: Tensor, standard: Tensor
) -> Tensor:
    """In the stream's own units. Pinned frames are copied, as the way back would round them."""
    rows = batch.scale.restore(standard)
    if batch.stream == "spectrum":
        rows = layout.spectral_basis.repaired(rows)
    return torch.where(pinned[..., None], natural, rows)


def _blend(batch: StreamBatch, pinned: Tensor, voiced: Tensor) -> Tensor:
    """MLPG in which natural frames that are not `pinned` aim at their own values."""
    mean, variance = batch.per_frame()
    width = batch.values.shape[2]
    static = torch.where(batch.pinned[..., None], batch.values, mean[..., :width])
    mean = torch.cat([static, mean[..., width:]], 2)
    runs = voiced if is_voiced_only(batch.stream) else None
    return mlpg(mean, variance, batch.lengths, pinned=pinned, values=batch.values, voiced=runs)
