"""Recorded units bent in level, timbre and pitch, so that they meet their neighbours."""

from dataclasses import replace

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.filters import gaussian_taps
from hybridtts.models.observations import Scale
from hybridtts.runtime.constants import constant
from hybridtts.synthesis.timeline import Matching, TimelineBatch
from hybridtts.vocoders import FeatureBatch, Features, Layout

# Only what is slower than this changes, so a unit keeps its bursts and its texture.
_SMOOTHING_S = {"energy": 0.02, "spectrum": 0.02, "pitch": 0.015}
# How much of a unit's slow departure from the model is taken away.
_PULL = {"energy": 0.7, "spectrum": 0.5, "pitch": 0.0}
_BROAD_CEPSTRA = 12
_MOST_LOG_F0 = 0.1


def matched(
    lines: TimelineBatch,
    scales: dict[str, Scale],
    layout: Layout,
    strength: float,
    offsets: dict[str, Tensor],
) -> TimelineBatch:
    """The batch with its recorded frames bent, and the `bend` that their waveform must follow.

    A unit's departure from the model is smoothed twice: within its own stretch of recording, and
    across the joins. Trading the first for the second turns each step at a join into a slope.

    Args:
        offsets: how far the model has moved toward kept speech. The units go as far.
    """
    if not ((strength or offsets) and lines.spliced.any()):
        return lines
    sources, natural, spliced = lines.sources, lines.natural, lines.spliced_frames[..., None]
    heard = spliced | lines.kept_frames[..., None] if lines.kept.any() else spliced
    stretch = sources.by_frame(pad(sources.joins("spectrum").cumsum(1), (1, 0)))
    widths = {"energy": 1, "spectrum": _BROAD_CEPSTRA * (layout.basis == "mcep"), "pitch": 1}
    bend = {}
    for name, width in widths.items():
        rows = natural[name]
        model = scales[name].restore(lines.states.frames[name].mean[..., : rows.shape[2]])
        counted = sources.inside & natural.voiced if name == "pitch" else sources.inside
        deviation = _SMOOTHING_S[name] / layout.frame_shift_s
        # A waveform's pitch can be bent only a little, so units are chosen for theirs.
        offset = offsets[name][..., :width] * spliced if offsets and name != "pitch" else 0
        departure = ((rows - model)[..., :width] + offset) * heard
        change = _smoothed(departure, stretch, counted, deviation, 1 - _PULL[name])
        change = (strength * change + offset) * (spliced & counted[..., None])
        bend[name] = pad(change, (0, rows.shape[2] - change.shape[2]))
    bend["pitch"].clamp_(-_MOST_LOG_F0, _MOST_LOG_F0)
    bent = natural.with_streams(**{name: natural[name] + change for name, change in bend.items()})
    matching = Matching(Features(bend, natural.voiced), natural["spectrum"])
    return replace(lines, natural=bent, matching=matching)


def as_reported(heard: FeatureBatch, lines: TimelineBatch) -> FeatureBatch:
    """Generated features as they leave the chain: with the units' own spectra, to the bit."""
    if lines.matching is None:
        return heard
    own, spliced = lines.matching.recorded_spectrum, lines.spliced_frames[..., None]
    return heard.with_streams(spectrum=own.where(spliced, heard["spectrum"]))


def as_heard(reported: FeatureBatch, lines: TimelineBatch) -> FeatureBatch:
    """Features that a user gives back to the chain."""
    if lines.matching is None:
        return reported
    spectrum = reported["spectrum"] + lines.matching.bend["spectrum"]
    return reported.with_streams(spectrum=spectrum).replicate_padding()


def _smoothed(
    rows: Tensor, stretch: Tensor, counted: Tensor, deviation: float, kept: float
) -> Tensor:
    """(B, T, D) rows under a Gaussian: `kept` times over all `counted` frames, less over their
    own stretch's."""
    reach = max(1, round(3 * deviation))

    def windows(values: Tensor) -> Tensor:
        wider = pad(values, (0, 0) * (values.ndim - 2) + (reach, reach))
        return wider.unfold(1, 2 * reach + 1, 1)

    across = constant(rows, gaussian_taps(deviation, reach)) * windows(counted)
    within = across * (windows(stretch) == stretch[..., None])
    across, within = (weights / (weights.sum(2, True) + 1e-9) for weights in (across, within))
    return (windows(rows) @ torch.sub(kept * across, within)[..., None])[..., 0]
