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

from hybridtts.dsp.harmonics import delay, lags, peak_position, phasor, wrapped
from hybridtts.errors import require_within
from hybridtts.runtime.parallel import thread_map
from hybridtts.vocoders.base import Vocoder
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.harmonic.frames import HarmonicFrames
from hybridtts.vocoders.harmonic.lines import Lines
from hybridtts.vocoders.layout import Layout
from hybridtts.vocoders.pitched import PitchedSignal

PHASE_BAND_HZ = 4000.0
# Weak harmonics have a say in where the pulse lies, but less than strong ones.
_PULSE_WEIGHT = 0.25


@dataclass(frozen=True)
class LowBand:
    """The K lines of each frame that lie under `PHASE_BAND_HZ`.

    Attributes:
        amplitude: (T, K), relative to the frame's strongest; 0 above the band.
        position: (T,) cycles of the pitch clock at which the excitation peaks.
        excess: (T, K) phase beyond the minimum phase, measured from that peak.
    """

    hz: Tensor
    amplitude: Tensor
    position: Tensor
    excess: Tensor

    @classmethod
    def of(cls, harmonics: Tensor, frames: HarmonicFrames) -> "LowBand":
        inside = frames.hz < PHASE_BAND_HZ
        count = min(int(inside.sum(1).max()), harmonics.shape[1])
        amplitude = harmonics[:, :count].abs() * inside[:, :count]
        amplitude /= amplitude.amax(1, keepdim=True).clamp(min=1e-20)
        excess = harmonics[:, :count].angle() - frames.minimum_phase[:, :count]
        pulse = pad(phasor(excess, amplitude**_PULSE_WEIGHT), (1, 0))
        position = peak_position(torch.fft.ifft(pulse, 1 << (8 * count).bit_length()).abs())
        excess = (phasor(excess) * delay(-position, count)).angle()
        return cls(frames.hz[:, :count], amplitude, position, excess)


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
        return self._features(Lines.of(PitchedSignal.of(samples, layout), layout))

    def analyze_batch(self, recordings: Sequence[np.ndarray], layout: Layout) -> list[Features]:
        """On a GPU they are analysed as one recording, end to end."""
        if self.device.type == "cpu" or type(self).analyze is not HarmonicVocoder.analyze:
            return super().analyze_batch(recordings, layout)
        signals = thread_map(lambda each: PitchedSignal.of(each, layout, self.device), recordings)
        whole, spans = PitchedSignal.joined(signals, layout)
        found = self._features(Lines.of(whole, layout, self.device))
        streams = {name: rows.cpu() for name, rows in found.streams.items()}
        # By numbers and not by slices, so that each has memory of its own.
        frames = (torch.arange(span.start, span.stop) for span in spans)
        return list(map(Features(streams, found.voiced.cpu()).frames, frames))

    def _features(self, lines: Lines) -> Features:
        layout = lines.layout
        features = lines.features(self.smoothness)
        frames = HarmonicFrames.of(features, layout, features.voiced)
        position, shapes = self.encode_phase(LowBand.of(lines.harmonics, frames))
        position = wrapped(2 * math.pi * position) / (2 * math.pi)
        features.streams[self.phase_stream] = torch.cat([position[:, None], shapes], 1)
        return features

    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        frames, excess, _ = self.phased(features, layout)
        return frames.render(excess, seed).double().numpy()

    def phased(
        self, features: Features, layout: Layout, lowest_hz: float | None = None
    ) -> tuple[HarmonicFrames, Tensor, Tensor]:
        """The frames, their (T, K) excess phase, and the (T,) cycles at which their pulses lie.

        Where two frames were not neighbours in a recording, the second and all that follow move
        to the peak of the pair's cross-correlation (Sorin et al. 2011, §2). A batch dimension
        may lead.
        """
        rows = features.streams.get(self.phase_stream) if self.phase else None
        recorded = torch.zeros_like(features.voiced) if rows is None else rows.any(-1)
        frames = HarmonicFrames.of(features, layout, recorded, lowest_hz)
        excess = torch.zeros_like(frames.amplitude)
        if rows is None or not len((known := recorded.nonzero(as_tuple=True))[0]):
            return frames, excess, excess[..., 0]
        excess[known] = self.decode_phase(rows[known][:, 1:], frames.clock.harmonics)
        turn = -2 * math.pi * torch.arange(1, excess.shape[-1] + 1).to(excess)
        placed = excess.addcmul(rows[..., :1], turn)
        joins = recorded.diff()
        if "splice" in features.streams:
            joins |= features["splice"][..., 1:, 0] > 0
        before = joins.nonzero(as_tuple=True)
        after = (*before[:-1], before[-1] + 1)
        with torch.no_grad():
            lag = lags(frames.harmonics(placed, before), frames.harmonics(placed, after))
        shift = torch.zeros_like(excess[..., 0]).index_put_(after, lag).cumsum(-1)
        position = (rows[..., 0] - shift) % 1
        return frames, excess.addcmul(position[..., None], turn), position
