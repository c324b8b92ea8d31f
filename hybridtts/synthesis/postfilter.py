"""The `postfilter` stage: what is done to generated features, and to the waveform."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import avg_pool1d, max_pool1d

from hybridtts.dsp.filters import gaussian_taps, smoothed
from hybridtts.errors import require_within
from hybridtts.selection import MODEL
from hybridtts.synthesis.equaliser import equalised
from hybridtts.synthesis.generators.lifters import require_lifters
from hybridtts.synthesis.power import at_power_of
from hybridtts.synthesis.statistics import NaturalStatistics
from hybridtts.synthesis.timeline import Timeline, TimelineBatch
from hybridtts.vocoders import Features, Layout
from hybridtts.vocoders.features import FeatureBatch

_FADE_S = 0.01
_PAUSE_FADE_S = 0.025


@dataclass(frozen=True, kw_only=True)
class PostFilter:
    """Sharpens and equalises model segments before the vocoder. `Speech.features` are without it.

    Attributes:
        lifter: the pieces of each state's exponential lifter, 1 or 2 (Sorin, Shechtman and
            Pollet, §3); 0 for none.
        modulation: how much the movement from phone to phone is deepened; 0 for none.
        equalise: a network's speech gets the speaker's long-term spectrum.
        pause_db: the gain in pauses; 0 keeps the room's noise.
        keep_power: each frame keeps its power through generation and these filters. Scaling a log
            spectrum would otherwise make fricatives hiss. The papers do without it.
        matching: how far recorded units bend in level, timbre and pitch to meet their neighbours;
            0 leaves them as they were recorded. By default 1, or 0 for a voice of format 2.
    """

    lifter: int = 0
    modulation: float = 0.25
    equalise: bool = True
    pause_db: float = 0.0
    keep_power: bool = True
    matching: float | None = None

    def __post_init__(self) -> None:
        require_within("postfilter.lifter", self.lifter, 0, 2)
        require_within("postfilter.modulation", self.modulation, 0, 1)
        require_within("postfilter.matching", self.matching or 0, 0, 1)
        require_within("postfilter.pause_db", self.pause_db, -math.inf, 0)

    def filter_features(
        self,
        batch: FeatureBatch,
        timelines: Sequence[Timeline],
        layout: Layout,
        statistics: NaturalStatistics,
    ) -> FeatureBatch:
        """The features that the vocoder is to speak, with the natural frames unchanged."""
        lines, filtered = TimelineBatch.of(timelines, batch.voiced.device), batch
        natural = lines.sources.by_frame(lines.sources.units("spectrum") != MODEL)
        if self.lifter:
            lifters = require_lifters(statistics.lifters, "postfilter.lifter")
            sharpened = lifters.applied(batch["spectrum"], lines, self.lifter)
            spectrum = batch["spectrum"].where(natural[..., None], sharpened)
            filtered = batch.with_streams(spectrum=spectrum).replicate_padding()
        if self.modulation:
            band = lines.states.utterances[0].oversmoothing.modulation_band_s
            deepened = deepen_modulation(filtered, natural, layout, self.modulation, band)
            filtered = filtered.with_streams(**deepened).replicate_padding()
        if self.keep_power and filtered is not batch:
            filtered = at_power_of(filtered, batch, layout)
        if self.equalise and statistics.equaliser is not None:
            share = _model_share(natural, layout)
            streams = equalised(filtered, statistics.equaliser, lines.speech, share, layout)
            filtered = filtered.with_streams(**streams).replicate_padding()
        return filtered

    @property
    def filters_waveforms(self) -> bool:
        """Whether `filter_waveform` does anything. If not, the timelines stay on their device."""
        return self.pause_db != 0 or type(self).filter_waveform is not PostFilter.filter_waveform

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
    features: Features,
    natural: Tensor,
    layout: Layout,
    strength: float,
    band_s: tuple[float, float],
) -> dict[str, Tensor]:
    """The spectrum and level with `strength` times a band of their movement added.

    Faster movement is smoothed away. `natural` frames stay as they are.
    """
    shift = layout.frame_shift_s
    reach = round(4 * max(*band_s, _FADE_S) / shift)
    fast, slow = (gaussian_taps(s / shift, reach) for s in band_s)
    share, width = _model_share(natural, layout), features["spectrum"].shape[-1]
    rows = torch.cat([features["spectrum"], features["energy"]], -1)
    deepened = rows.lerp(smoothed(rows, fast + strength * (fast - slow)), share.to(rows))
    spectrum, energy = deepened.split([width, 1], -1)
    streams = {"spectrum": layout.spectral_basis.repaired(spectrum), "energy": energy}
    return {name: features[name].where(natural[..., None], rows) for name, rows in streams.items()}


def _model_share(natural: Tensor, layout: Layout) -> Tensor:
    """(B, T, 1): 1 within model segments, and falling to 0 where they meet `natural` frames."""
    deviation, natural = _FADE_S / layout.frame_shift_s, natural[..., None]
    nearness = smoothed(natural.float(), gaussian_taps(deviation, round(8 * deviation)))
    return (1 - 2 * nearness).clamp(min=0).masked_fill(natural, 0)
