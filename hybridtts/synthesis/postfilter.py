"""The `postfilter` stage: what is done to generated features, and to the waveform."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from scipy.ndimage import gaussian_filter1d
from torch import Tensor
from torch.nn.functional import avg_pool1d, max_pool1d

from hybridtts.errors import require_within
from hybridtts.synthesis.lifters import require_lifters
from hybridtts.synthesis.statistics import NaturalStatistics
from hybridtts.synthesis.timeline import Timeline
from hybridtts.vocoders import Features, Layout

# Deviations of two Gaussians. Their difference passes about 4 to 25 Hz, the rate of phones.
_FAST_S, _SLOW_S = 0.005, 0.05
_FADE_S = 0.01
_PAUSE_FADE_S = 0.025


@dataclass(frozen=True, kw_only=True)
class PostFilter:
    """Sharpens model segments just before the vocoder. `Speech.features` are without it.

    Attributes:
        lifter: the pieces of each state's exponential lifter, 1 or 2 (Sorin, Shechtman and
            Pollet, §3); 0 for none.
        modulation: how much the movement from phone to phone is deepened; 0 for none.
        pause_db: the gain in pauses; 0 keeps the room's noise.
        keep_power: each frame keeps its power through generation and these filters. Scaling a log
            spectrum would otherwise make fricatives hiss. The papers do without it.
    """

    lifter: int = 0
    modulation: float = 0.25
    pause_db: float = 0.0
    keep_power: bool = True

    def __post_init__(self) -> None:
        require_within("postfilter.lifter", self.lifter, 0, 2)
        require_within("postfilter.modulation", self.modulation, 0, 1)
        require_within("postfilter.pause_db", self.pause_db, -math.inf, 0)

    def filter_features(
        self, features: Features, timeline: Timeline, layout: Layout, statistics: NaturalStatistics
    ) -> Features:
        """One utterance's features, with its natural frames unchanged."""
        natural, original = timeline.from_units("spectrum"), features
        if self.lifter:
            lifters = require_lifters(statistics.lifters, "postfilter.lifter")
            spectrum = features["spectrum"]
            gains = lifters.gains(timeline.states.leaves, spectrum.shape[1], self.lifter)
            gains = gains.repeat_interleave(timeline.durations, 0).masked_fill(natural[:, None], 1)
            features = Features(features.streams | {"spectrum": spectrum * gains}, features.voiced)
        features = deepen_modulation(features, natural, layout, self.modulation)
        if self.keep_power and features is not original:
            return layout.at_power_of(features, original)
        return features

    def filter_waveform(
        self, waveform: np.ndarray, timeline: Timeline, layout: Layout
    ) -> np.ndarray:
        """The waveform with its pauses turned down, by a fade that spares decays and bursts."""
        if self.pause_db == 0:
            return waveform
        reach = max(1, round(_PAUSE_FADE_S / layout.frame_shift_s))
        near = max_pool1d(timeline.speech[None].float(), 2 * reach + 1, 1, reach)
        open_ = avg_pool1d(near, 2 * reach + 1, 1, reach, count_include_pad=False)[0]
        frames = np.arange(len(waveform)) / (layout.sample_rate * layout.frame_shift_s)
        gains = (10 ** (self.pause_db / 20)) ** (1 - open_.numpy())
        return waveform * np.interp(frames, np.arange(len(timeline)), gains)


def deepen_modulation(
    features: Features, natural: Tensor, layout: Layout, strength: float
) -> Features:
    """Add `strength` times the phone-rate band of the spectrum and level, but not where `natural`.

    Faster movement is smoothed away: in generated speech it is the steps between states.
    """
    if strength == 0 or natural.all():
        return features

    def smooth(rows: Tensor, seconds: float) -> Tensor:
        deviation = seconds / layout.frame_shift_s
        return torch.from_numpy(gaussian_filter1d(rows.numpy(), deviation, axis=0, mode="nearest"))

    share = (1 - 2 * smooth(natural[:, None].float(), _FADE_S)).clamp(min=0)
    streams = dict(features.streams)
    for name in ("spectrum", "energy"):
        fast, slow = smooth(features[name], _FAST_S), smooth(features[name], _SLOW_S)
        rows = features[name].lerp(fast + strength * (fast - slow), share)
        if name == "spectrum":
            rows = layout.spectral_basis.repaired(rows)
        streams[name] = torch.where(natural[:, None], features[name], rows)
    return Features(streams, features.voiced)
