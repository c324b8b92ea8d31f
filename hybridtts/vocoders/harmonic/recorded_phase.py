"""What the vocoders that keep recorded phase share: pulse timing, and joins without a click."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.chosen_frames import ChosenFrames
from hybridtts.dsp.filters import within
from hybridtts.dsp.harmonics import delay, lags, peak_position, phasor, power, table_size, wrapped
from hybridtts.dsp.line_fit import read_lines
from hybridtts.errors import require_within
from hybridtts.vocoders.base import Vocoder
from hybridtts.vocoders.features import FeatureBatch, Features
from hybridtts.vocoders.harmonic.frames import HarmonicFrames, cycles_a_sample, envelopes
from hybridtts.vocoders.harmonic.lines import Lines
from hybridtts.vocoders.layout import Layout

PHASE_BAND_HZ = 4000.0
# Weak harmonics have a say in where the pulse lies, but less than strong ones.
_PULSE_WEIGHT = 0.25


@dataclass(frozen=True)
class LowBand:
    """The K lines of each frame that lie under `PHASE_BAND_HZ`. T counts a whole batch's frames.

    Attributes:
        counted: (T, K) bool, the lines that lie there in some frame of the same recording.
        amplitude: (T, K), relative to the frame's strongest; 0 above the band.
        position: (T,) cycles of the pitch clock at which the excitation peaks.
        excess: (T, K) phase beyond the minimum phase, measured from that peak.
    """

    hz: Tensor
    counted: Tensor
    amplitude: Tensor
    position: Tensor
    excess: Tensor

    @classmethod
    def of(cls, harmonics: Tensor, features: Features, layout: Layout) -> "LowBand":
        """The band of (B, T, K) measured `harmonics`, beside the features fitted to them."""
        rate, measured = layout.sample_rate, harmonics.shape[2]
        most = min(int((measured + 1) * 2 * PHASE_BAND_HZ / rate), measured)
        numbers = torch.arange(1, most + 1, device=harmonics.device)
        frequencies = cycles_a_sample(features, layout)[..., None] * numbers
        inside = frequencies * rate < PHASE_BAND_HZ
        counts = inside.sum(2).amax(1, keepdim=True).expand(inside.shape[:2]).ravel()
        frequencies, harmonics = frequencies.flatten(0, 1), harmonics[..., :most].flatten(0, 1)
        amplitude = harmonics.abs() * inside.flatten(0, 1)
        amplitude /= amplitude.amax(1, keepdim=True).clamp(min=1e-20)
        minimum = envelopes(features, layout, ChosenFrames(features.voiced))[1][1]
        excess = harmonics.angle() - read_lines(minimum, frequencies * layout.fft_size)
        pulse = pad(phasor(excess, amplitude**_PULSE_WEIGHT), (1, 0))
        points, strides = table_size(most, counts, 8)
        position = peak_position(power(torch.fft.ifft(pulse, points)).sqrt(), strides)
        excess = (phasor(excess) * delay(-position, most)).angle()
        return cls(frequencies * rate, within(counts, most), amplitude, position, excess)


@dataclass(frozen=True)
class HarmonicVocoder(Vocoder):
    """Harmonics plus noise. Natural frames keep their phase, and model frames take the minimum.

    A row of the phase stream is the pulse's position in cycles, then the subclass's description
    of its shape. Model frames have rows of zeros.

    Attributes:
        smoothness: λ, the weight of the envelope's roughness in its fit to the lines.
        phase: whether synthesis uses the recorded phase.
    """

    phase_stream: ClassVar[str]
    smoothness: float = 2e-5
    phase: bool = True

    def __post_init__(self) -> None:
        require_within("vocoder.smoothness", self.smoothness, 1e-7, 1)

    @abstractmethod
    def encode_phase(self, band: LowBand) -> tuple[Tensor, Tensor]:
        """The low band's phase as (T,) pulse positions in cycles and (T, P) pulse shapes."""

    @abstractmethod
    def decode_phase(self, shapes: Tensor, harmonics: int) -> Tensor:
        """(N, P) shapes as (N, harmonics) excess phases."""

    def analyze(self, samples: np.ndarray, layout: Layout) -> Features:
        return self._features(Lines.of([samples], layout)).frames(0)

    def analyze_batch(self, recordings: Sequence[np.ndarray], layout: Layout) -> list[Features]:
        """On a GPU they are analysed as one padded batch, and each gets what it would alone."""
        one_by_one = self.device.type == "cpu" or self._overrides(HarmonicVocoder, "analyze")
        if one_by_one or not recordings:
            return super().analyze_batch(recordings, layout)
        found = self._features(Lines.of(recordings, layout, self.device))
        lengths = tuple(len(layout.frame_times(len(samples))) for samples in recordings)
        each = FeatureBatch(found.streams, found.voiced, lengths).split()
        # By numbers and not by slices, so that each has memory of its own.
        return [item.frames(torch.arange(len(item))) for item in each]

    def _features(self, lines: Lines) -> Features:
        features = lines.features(self.smoothness)
        position, shapes = self.encode_phase(LowBand.of(lines.harmonics, features, lines.layout))
        position = wrapped(2 * math.pi * position) / (2 * math.pi)
        rows = torch.cat([position[:, None], shapes], 1).unflatten(0, features.voiced.shape)
        return Features(features.streams | {self.phase_stream: rows}, features.voiced)

    def phased(
        self,
        features: Features,
        layout: Layout,
        lengths: Tensor | None = None,
        lowest_hz: float | None = None,
    ) -> tuple[HarmonicFrames, Tensor, Tensor]:
        """The frames, their (T, K) excess phase, and the (T,) cycles at which their pulses lie.

        Where two frames were not neighbours in a recording, the second and all that follow move
        to the peak of the pair's cross-correlation (Sorin et al. 2011, §2). A batch dimension
        may lead.
        """
        rows = features.streams.get(self.phase_stream) if self.phase else None
        recorded = None if rows is None else rows.any(-1)
        frames = HarmonicFrames.of(features, layout, recorded, lengths, lowest_hz)
        silent = frames.noise.new_zeros(*features.voiced.shape, frames.lines[0].shape[1])
        if rows is None or recorded is None:
            return frames, silent, silent[..., 0]
        joins = recorded.diff()
        if "splice" in features.streams:
            joins |= (features["splice"][..., 1:, 0] > 0) & recorded.any(-1, keepdim=True)
        recorded_count, join_count = torch.stack([recorded.sum(), joins.sum()]).tolist()
        if not recorded_count:
            return frames, silent, silent[..., 0]
        known, most = ChosenFrames.of(recorded, recorded_count), silent.shape[-1]
        excess = known.spread(self.decode_phase(known.taken(rows)[:, 1:], most).to(silent))
        turn = -2 * math.pi * torch.arange(1, most + 1, device=rows.device).to(excess)
        before, after = (ChosenFrames.of(pad(joins, end), join_count) for end in ((0, 1), (1, 0)))
        with torch.no_grad():
            phase = frames.minimum_phase + excess.addcmul(rows[..., :1], turn)
            amplitude, counts = frames.amplitude, frames.counts[..., None].expand_as(recorded)
            early, late = (phasor(x.taken(phase), x.taken(amplitude)) for x in (before, after))
            lag = lags(early, late, after.taken(counts[..., None])[:, 0])
        position = (rows[..., 0] - after.spread(lag[:, None])[..., 0].cumsum(-1)) % 1
        return frames, excess.addcmul(position[..., None], turn), position
