"""The classic excitations: pulse or noise, and five-band mixed (Cabral 2010, §4.2, §4.3.3)."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from hybridtts.vocoders.base import Vocoder
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout
from hybridtts.vocoders.pitched import PitchedSignal
from hybridtts.vocoders.pulsed.overlap_add import Pulses
from hybridtts.vocoders.world import World, cheaptrick_amplitude

# The last band runs to half the sample rate.
BAND_EDGES_HZ = (1000.0, 2000.0, 4000.0, 6000.0)


@dataclass(frozen=True)
class Pulse(Vocoder):
    """An impulse train in voiced frames and white noise in the others."""

    name = "pulse"
    streams = ("energy", "spectrum", "pitch")

    def analyze(self, samples: np.ndarray, layout: Layout) -> Features:
        signal = PitchedSignal.of(samples, layout)
        return signal.features(cheaptrick_amplitude(signal))

    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        pulses = Pulses.of(features, layout)
        return _filtered(pulses, (~pulses.features.voiced).float()[:, None], seed)


@dataclass(frozen=True)
class Mixed(World):
    """Impulses and noise mixed in five bands, each weighted by its mean aperiodicity in dB."""

    name = "mixed"

    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        pulses = Pulses.of(features, layout)
        band = torch.bucketize(layout.bin_hz, torch.tensor(BAND_EDGES_HZ), right=True)
        members = torch.nn.functional.one_hot(band).float()
        means = layout.aperiodicity(pulses.features).log() @ members / members.sum(0)
        return _filtered(pulses, means.exp()[:, band], seed)


def _filtered(pulses: Pulses, noise_share: Tensor, seed: int) -> np.ndarray:
    periodic_share = (1 - noise_share.square()).clamp(min=0).sqrt()
    envelope = pulses.layout.log_amplitude(pulses.features)
    return pulses.overlap_add(pulses.spectra(periodic_share, noise_share, envelope, seed))
