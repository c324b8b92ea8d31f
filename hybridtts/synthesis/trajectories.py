"""Every stream's trajectory for a batch of timelines."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from hybridtts.dsp.filters import fill_gaps, gaussian_taps, smoothed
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
_FOLLOWING_S = {"energy": 0.08, "pitch": 0.01}


def generate_features(
    timelines: Sequence[Timeline],
    scales: dict[str, Scale],
    generator: Generator,
    guidance: GeneratorInputs,
    layout: Layout,
    device: torch.device,
    keep_power: bool,
) -> FeatureBatch:
    """The spectrum and any other `streams` of the generator's by it, and the rest by MLPG.

    With `keep_power`, each frame has the power that it would have had from MLPG.
    """
    natural = FeatureBatch.of([line.natural for line in timelines], device)
    streams, framewise = {}, {}
    for name, scale in scales.items():
        batch = StreamBatch.of(timelines, name, scale, device)
        if name in _BLEND_S:
            reach = max(1, round(_BLEND_S[name] / layout.frame_shift_s))
            near = (line.near_joins(name, reach) & (not line.as_recorded) for line in timelines)
            bending = batch.pinned & padded(near, device)
            batch = replace(batch, pinned=batch.pinned & ~bending, bending=bending)
        if is_voiced_only(name):
            batch = replace(batch, voiced=natural.voiced)
        is_generated = name in getattr(generator, "streams", ("spectrum",))
        standard = generator.generate(batch, guidance) if is_generated else batch.mlpg()
        streams[name] = _restored(batch, layout, natural[name], standard)
        if name == "spectrum" and keep_power:
            framewise[name] = _restored(batch, layout, natural[name], batch.mlpg())
        if is_voiced_only(name):
            inside = torch.arange(batch.pinned.shape[1], device=device) < batch.lengths[:, None]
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
        louder = (contour.log_rms - layout.log_rms(features)) * line.speech[:, None]
        louder[line.speech] -= louder[line.speech].mean()
        # A unit's bursts and dips lie elsewhere than the recording's, so it follows only slowly.
        natural = line.from_units("spectrum")[:, None]
        louder, pitch = (
            _smoothed(rows, _FOLLOWING_S[name] / layout.frame_shift_s).where(natural, rows)
            for name, rows in (("energy", louder), ("pitch", contour.pitch))
        )
        streams |= {"pitch": pitch, "energy": features["energy"] + louder}
    streams["pitch"] = streams["pitch"] + expression.pitch_shift
    if expression.modifies_units:
        streams["recorded"] = line.recorded_prosody(streams["pitch"])
    return Features(streams, features.voiced)


def _smoothed(rows: Tensor, frames: float) -> Tensor:
    return smoothed(rows, gaussian_taps(frames, round(4 * frames)))


def _restored(batch: StreamBatch, layout: Layout, natural: Tensor, standard: Tensor) -> Tensor:
    """In the stream's own units. Pinned frames are copied, as the way back would round them."""
    rows = batch.scale.restore(standard)
    if batch.stream == "spectrum":
        rows = layout.spectral_basis.repaired(rows)
    return torch.where(batch.pinned[..., None], natural, rows)
