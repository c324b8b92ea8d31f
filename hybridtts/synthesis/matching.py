"""Recorded units bent in level, timbre and pitch, so that they meet their neighbours."""

from dataclasses import replace

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.filters import gaussian_taps
from hybridtts.models.observations import Scale
from hybridtts.synthesis.timeline import Matching, Timeline
from hybridtts.vocoders import Features, Layout

# Only what is slower than this changes, so a unit keeps its bursts and its texture.
_SMOOTHING_S = {"energy": 0.02, "spectrum": 0.02, "pitch": 0.015}
# How much of a unit's slow departure from the model is taken away.
_PULL = {"energy": 0.7, "spectrum": 0.5, "pitch": 0.0}
_BROAD_CEPSTRA = 12
_MOST_LOG_F0 = 0.1


def matched(line: Timeline, scales: dict[str, Scale], layout: Layout, strength: float) -> Timeline:
    """The timeline with its recorded frames bent, and the `bend` that their waveform must follow.

    A unit's departure from the model is smoothed twice: within its own stretch of recording, and
    across the joins. Trading the first for the second turns each step at a join into a slope.
    """
    if not (line.as_recorded and strength):
        return line
    stretch = pad(line.joins("spectrum").cumsum(0), (1, 0)).repeat_interleave(line.durations)
    spliced, natural = line.spliced.repeat_interleave(line.durations)[:, None], line.natural
    widths = {"energy": 1, "spectrum": _BROAD_CEPSTRA * (layout.basis == "mcep"), "pitch": 1}
    bend = {}
    for name, width in widths.items():
        rows = natural[name]
        model = scales[name].restore(line.states.frames[name].mean[:, : rows.shape[1]])
        counted = natural.voiced if name == "pitch" else torch.ones_like(natural.voiced)
        deviation = _SMOOTHING_S[name] / layout.frame_shift_s
        across, within = _smoothed(
            ((rows - model) * spliced)[:, :width], stretch, counted, deviation
        )
        change = ((1 - _PULL[name]) * across - within) * (strength * spliced * counted[:, None])
        bend[name] = pad(change, (0, rows.shape[1] - change.shape[1]))
    bend["pitch"].clamp_(-_MOST_LOG_F0, _MOST_LOG_F0)
    bent = natural.streams | {name: natural[name] + change for name, change in bend.items()}
    matching = Matching(Features(bend, natural.voiced), natural["spectrum"])
    return replace(line, natural=Features(bent, natural.voiced), matching=matching)


def without_matching(features: Features, line: Timeline) -> Features:
    """Generated features as they are reported: with the units' own spectra, to the bit."""
    if line.matching is None:
        return features
    spliced = line.spliced.repeat_interleave(line.durations)[:, None]
    spectrum = line.matching.recorded_spectrum.where(spliced, features["spectrum"])
    return Features(features.streams | {"spectrum": spectrum}, features.voiced)


def with_matching(features: Features, line: Timeline) -> Features:
    """Reported features as they are heard."""
    if line.matching is None:
        return features
    spectrum = features["spectrum"] + line.matching.bend["spectrum"]
    return Features(features.streams | {"spectrum": spectrum}, features.voiced)


def _smoothed(rows: Tensor, stretch: Tensor, counted: Tensor, deviation: float) -> list[Tensor]:
    """(T, D) rows under a Gaussian: over all `counted` frames, and over their own stretch's."""
    reach = max(1, round(3 * deviation))

    def windows(values: Tensor) -> Tensor:
        blank = values.new_zeros(reach, *values.shape[1:])
        return torch.cat([blank, values, blank]).unfold(0, 2 * reach + 1, 1)

    across = gaussian_taps(deviation, reach).float() * windows(counted)
    weights = torch.stack([across, across * (windows(stretch) == stretch[:, None])], 2)
    return list((windows(rows) @ weights / (weights.sum(1, keepdim=True) + 1e-9)).unbind(2))
