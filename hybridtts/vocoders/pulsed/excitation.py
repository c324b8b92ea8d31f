"""The classic excitations: pulse or noise, and five-band mixed (Cabral 2010, §4.2, §4.3.3)."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from hybridtts.dsp.bases import minimum_phase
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
    allows_splicing = True
    streams = ("energy", "spectrum", "pitch")

    def analyze(self, samples: np.ndarray, layout: Layout) -> Features:
        signal = PitchedSignal.of(samples, layout)
        return signal.features(layout, cheaptrick_amplitude(signal, layout))

    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        pulses = Pulses.of(features, layout)
        return _filtered(pulses, (~pulses.features.voiced).float()[:, None], seed)


@dataclass(frozen=True)
class Mixed(Vocoder):
    """Impulses and noise mixed in five bands, each weighted by its mean aperiodicity."""

    name = "mixed"
    allows_splicing = True

    def analyze(self, samples: np.ndarray, layout: Layout) -> Features:
        return World().analyze(samples, layout)

    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        pulses = Pulses.of(features, layout)
        return _filtered(pulses, stepwise_aperiodicity(pulses.features, layout), seed)


def stepwise_aperiodicity(features: Features, layout: Layout) -> Tensor:
    """The aperiodicity, (T, bins), held at its mean in dB across each of the five bands."""
    band = torch.bucketize(layout.bin_hz, torch.tensor(BAND_EDGES_HZ), right=True)
    members = torch.nn.functional.one_hot(band).float()
    return (layout.aperiodicity(features).log() @ members / members.sum(0)).exp()[:, band]


def _filtered(pulses: Pulses, noise_share: Tensor, seed: int) -> np.ndarray:
    periodic_share = (1 - noise_share.square()).clamp(min=0).sqrt()
    source = periodic_share * pulses.impulse_spectra() + noise_share * pulses.noise_spectra(seed)
    log_amplitude = pulses.layout.log_amplitude(pulses.features)
    envelope = torch.polar(log_amplitude.exp(), minimum_phase(log_amplitude))
    return pulses.overlap_add(source * envelope)
