"""The sinusoidal model of Tiomkin 2009, §2.5."""

import math
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.harmonics import one_cycle, phasor
from hybridtts.errors import require_choice, require_within
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.harmonic.frames import HarmonicFrames
from hybridtts.vocoders.harmonic.recorded_phase import HarmonicVocoder, LowBand
from hybridtts.vocoders.layout import Layout

# Frames this far apart get one more between them. A longer cross-fade smears onsets.
_HALVED_FROM_MS = 10.0


@dataclass(frozen=True)
class Sinusoidal(HarmonicVocoder):
    """Stored phase in the low band, regenerated phase above it, and dither in place of noise.

    Attributes:
        stored_harmonics: how many keep their phase.
        dither_hz: the largest random change of a harmonic's frequency, at half the sample rate.
        dither_from_hz: where the dither starts to grow.
        model_phase: the phase of frames that have none stored: `minimum`, or `linear` as in §6.6.
        noise: voiced frames also get the noise that was measured in them, which the thesis lacks.
    """

    name = "sinusoidal"
    streams = ("energy", "spectrum", "pitch")
    phase_stream = "low_band_phase"
    stored_harmonics: int = 16
    dither_hz: float = 40.0
    dither_from_hz: float = 2500.0
    model_phase: str = "minimum"
    noise: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_within("vocoder.stored_harmonics", self.stored_harmonics, 2, 64)
        require_within("vocoder.dither_hz", self.dither_hz, 0, 200)
        require_within("vocoder.dither_from_hz", self.dither_from_hz, 0, 7000)
        require_choice("vocoder.model_phase", self.model_phase, ("minimum", "linear"))

    def encode_phase(self, band: LowBand) -> tuple[Tensor, Tensor]:
        excess = band.excess * (band.amplitude > 0)
        return band.position, pad(excess, (0, self.stored_harmonics - excess.shape[1]))

    def decode_phase(self, shapes: Tensor, harmonics: int) -> Tensor:
        """The stored phases, then higher ones from rectifying the low band, which peak with it."""
        stored = shapes.shape[1]
        rectified = one_cycle(phasor(shapes), 4 << max(stored, harmonics).bit_length()).abs() ** 3
        regenerated = torch.fft.rfft(rectified)[:, stored + 1 :].angle()
        return torch.cat([shapes, regenerated], 1)[:, :harmonics]

    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        kept = {
            k: rows for k, rows in features.streams.items() if self.noise or k != "aperiodicity"
        }
        features = Features(kept, features.voiced)
        frames, excess, _ = self.phased(features, layout)
        stored = kept.get(self.phase_stream, excess[:, :0]).any(1) & self.phase
        if self.model_phase == "linear":
            excess = excess - frames.minimum_phase * ~stored[:, None]
        if layout.frame_shift_ms >= _HALVED_FROM_MS:
            layout = replace(layout, frame_shift_ms=layout.frame_shift_ms / 2)
            streams = {name: _with_midpoints(rows) for name, rows in kept.items()}
            voiced, stored = (_with_midpoints(x.float()) == 1 for x in (features.voiced, stored))
            features, excess = Features(streams, voiced), _with_midpoints(phasor(excess)).angle()
            frames = HarmonicFrames.of(features, layout, stored)
        growth = (frames.hz - self.dither_from_hz) / (layout.sample_rate / 2 - self.dither_from_hz)
        chance = torch.rand(excess.shape, generator=torch.Generator().manual_seed(seed)) * 2 - 1
        detuned_hz = self.dither_hz * growth.clamp(0, 1) * chance
        # Each voiced stretch starts in step again, or the random walk would never end.
        drift = (2 * math.pi * layout.frame_shift_s * detuned_hz).cumsum(0)
        onset = (torch.arange(len(features)) * ~features.voiced).cummax(0).values
        return frames.render(excess + drift - drift[onset], seed).double().numpy()


def _with_midpoints(rows: Tensor) -> Tensor:
    """(2T, ...): each row, and then its mean with the next."""
    following = torch.cat([rows[1:], rows[-1:]])
    return torch.stack([rows, (rows + following) / 2], 1).flatten(0, 1)
