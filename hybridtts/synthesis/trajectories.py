"""Every stream's trajectory for a batch of timelines."""

from collections.abc import Sequence
from dataclasses import replace

import torch
from torch import Tensor

from hybridtts.dsp.filters import fill_gaps, gaussian_taps, smoothed
from hybridtts.generation.frames import gather_states, masked, masked_mean
from hybridtts.models.observations import Scale
from hybridtts.runtime.batching import padded
from hybridtts.synthesis.generators.base import Generator, GeneratorInputs
from hybridtts.synthesis.generators.batch import StreamBatch
from hybridtts.synthesis.natural_frames import recorded_pace
from hybridtts.synthesis.power import at_power_of
from hybridtts.synthesis.prosody.expression import Contour
from hybridtts.synthesis.settings import Synthesis
from hybridtts.synthesis.timeline import TimelineBatch
from hybridtts.vocoders.features import FeatureBatch, is_voiced_only
from hybridtts.vocoders.layout import Layout

# How far to each side of a join a natural segment may bend to meet its neighbour.
_BLEND_S = {"energy": 0.01, "pitch": 0.03}
_FOLLOWING_S = {"energy": 0.08, "pitch": 0.01}
_MODEL_FOLLOWING_S = 0.02


def generate_features(
    lines: TimelineBatch,
    scales: dict[str, Scale],
    generator: Generator,
    guidance: GeneratorInputs,
    layout: Layout,
    settings: Synthesis,
) -> FeatureBatch:
    """The spectrum and any other `streams` of the generator's by it, and the rest by MLPG.

    With the post-filter's `keep_power`, each frame has the power that MLPG would have given it.
    """
    natural, sources, keep_power = lines.natural, lines.sources, settings.postfilter.keep_power
    streams, framewise = {}, {}
    for name, scale in scales.items():
        batch = StreamBatch.of(lines, name, scale, getattr(torch, settings.arithmetic))
        if name in _BLEND_S:
            bending = batch.pinned & _may_bend(lines, name, layout)
            batch = replace(batch, pinned=batch.pinned & ~bending, bending=bending)
        if is_voiced_only(name):
            batch = replace(batch, voiced=natural.voiced)
        is_generated = name in getattr(generator, "streams", ("spectrum",))
        standard = generator.generate(batch, guidance) if is_generated else batch.mlpg()
        streams[name] = _restored(batch, layout, natural[name], standard)
        if name == "spectrum" and keep_power:
            framewise[name] = _restored(batch, layout, natural[name], batch.mlpg())
        if is_voiced_only(name):
            streams[name] = fill_gaps(streams[name], natural.voiced & sources.inside)
    generated = natural.with_streams(**streams)
    if keep_power:
        generated = at_power_of(generated, generated.with_streams(**framewise), layout)
    return generated.replicate_padding()


def with_expression(features: FeatureBatch, lines: TimelineBatch, layout: Layout) -> FeatureBatch:
    """Generated features with the pitch and loudness that their plans ask for."""
    if (expression := lines.expression) is None:
        return features
    if any(expression.contours):
        features = _following(expression.contours, features, lines, layout)
    pitch = features["pitch"] + expression.pitch_shift
    features = features.with_streams(pitch=pitch)
    if any(expression.modifies_units):
        # The units' log F0, or the generated one in model segments, and their pace.
        own = lines.recorded_pitch.where(lines.sources.from_units("spectrum")[..., None], pitch)
        pace = recorded_pace(lines.choices, lines.sources, lines.inventory.on(lines.device))
        recorded = torch.cat([own, pace[..., None]], 2)
        rows = torch.tensor(expression.modifies_units, device=lines.device)[:, None, None]
        features = features.with_streams(recorded=recorded * rows)
    return features.replicate_padding()


def _may_bend(lines: TimelineBatch, stream: str, layout: Layout) -> Tensor:
    """(B, T) bool. In an utterance with recorded units, matching has done the bending."""
    reach = max(1, round(_BLEND_S[stream] / layout.frame_shift_s))
    near = lines.sources.near_joins(stream, reach) & ~lines.spliced_frames.any(1, keepdim=True)
    return near & ~lines.kept_frames if lines.kept.any() else near


def _following(
    contours: Sequence[Contour | None], features: FeatureBatch, lines: TimelineBatch, layout: Layout
) -> FeatureBatch:
    """With the pitch and loudness of those utterances that have a contour."""
    blank, sources, speech = torch.zeros(max(features.lengths), 2), lines.sources, lines.speech
    wanted = [blank if own is None else torch.cat([own.pitch, own.log_rms], 1) for own in contours]
    pitch, log_rms = gather_states(padded(wanted, lines.device), sources.time).split(1, 2)
    # The voice keeps its own level, and its own silence.
    louder = log_rms - layout.log_rms(features)
    louder = gather_states(masked(louder - masked_mean(louder, speech), speech), sources.time)
    # A unit's bursts and dips lie elsewhere than the recording's, so it follows only slowly.
    natural = sources.from_units("spectrum")[..., None]
    # The model's lie nearer, but their exact levels would not fit its average spectra.
    louder = _smoothed(louder, _MODEL_FOLLOWING_S / layout.frame_shift_s)
    louder, pitch = (
        _smoothed(rows, _FOLLOWING_S[name] / layout.frame_shift_s).where(natural, rows)
        for name, rows in (("energy", louder), ("pitch", pitch))
    )
    follows = torch.tensor([[[own is not None]] for own in contours], device=lines.device)
    energy = features["energy"] + louder * follows
    return features.with_streams(pitch=pitch.where(follows, features["pitch"]), energy=energy)


def _smoothed(rows: Tensor, frames: float) -> Tensor:
    return smoothed(rows, gaussian_taps(frames, round(4 * frames)))


def _restored(batch: StreamBatch, layout: Layout, natural: Tensor, standard: Tensor) -> Tensor:
    """In the stream's own units. Pinned frames are copied, as the way back would round them."""
    rows = batch.scale.restore(standard)
    if batch.stream == "spectrum":
        rows = layout.spectral_basis.repaired(rows)
    return torch.where(batch.pinned[..., None], natural, rows)
