"""Glottal post-filtering: an LF pulse, whitened, in place of the impulse (Cabral 2010, §6.3)."""

import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from hybridtts.glottal import LF
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout
from hybridtts.vocoders.pulsed.overlap_add import Pulses
from hybridtts.vocoders.pulsed.voice_quality import (
    REFERENCE_QUOTIENTS,
    GlottalVocoder,
    pulse_spectra,
)


@dataclass(frozen=True)
class GPF(GlottalVocoder):
    """Speaks any voice built on a spectral envelope, with an LF pulse's phase and voice quality.

    Attributes:
        stylised: use the thesis's three straight lines as the post-filter, instead of the exact
            inverse of the pulse's amplitude.
    """

    name = "gpf"
    streams = ("energy", "spectrum", "pitch")  # without aperiodicity there is no noise component
    stylised: bool = False

    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        pulses = Pulses.of(features, layout).jittered(self.jitter, seed)
        source = torch.where(pulses.features.voiced[:, None], self.excitation(layout), 1)
        envelope = layout.log_amplitude(pulses.features)
        shape = self.transformed(reference_pulse(layout))
        return pulses.overlap_add(self.excite(pulses, shape, source, envelope, seed))

    def excitation(self, layout: Layout) -> Tensor:
        """(bins,) Ke E F of eq. 6.22. The filter stays as it is when the pulse changes (§6.3.4)."""
        pulse = self.transformed(reference_pulse(layout))
        return pulse_spectra(pulse, layout) * self.post_filter(layout)

    def post_filter(self, layout: Layout) -> Tensor:
        """(bins,) Ke F: zero-phase, and scaled to leave the reference pulse with unit power."""
        pulse = reference_pulse(layout)
        amplitude = pulse_spectra(pulse, layout).abs()
        hz = layout.bin_hz.clamp(min=float(layout.bin_hz[1]))
        gain = 1 / (pulse.stylised_amplitude(hz).float() if self.stylised else amplitude)
        return gain / (gain * amplitude).square().mean().sqrt()


def reference_pulse(layout: Layout) -> LF:
    """A cycle at the middle of the speaker's range: its open phase is about the shortest period."""
    t0 = torch.tensor(1 / math.sqrt(layout.f0_floor_hz * layout.f0_ceiling_hz))
    return LF.from_quotients(t0, *REFERENCE_QUOTIENTS)
