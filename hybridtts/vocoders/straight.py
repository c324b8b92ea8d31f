"""The STRAIGHT vocoder (Kawahara et al. 1999), Cabral's baseline, through pylstraight."""

import threading
from dataclasses import dataclass

import numpy as np
import torch
from torch.nn.functional import interpolate

from hybridtts.errors import import_extra
from hybridtts.vocoders.base import Vocoder
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout
from hybridtts.vocoders.pitched import PitchedSignal, band_aperiodicity

_BANDS = 5
_TAIL_FRAMES = 10
_NO_NOISE = 1e-3
# pylstraight draws its noise from NumPy's global generator, so seeded calls must not overlap.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class Straight(Vocoder):
    """STRAIGHT's envelope, five bands of its aperiodicity, and its synthesis.

    Attributes:
        noise: whether voiced frames have the noise component.
    """

    name = "straight"
    noise: bool = True

    def check_installed(self) -> None:
        import_extra("pylstraight", "straight")

    def analyze(self, samples: np.ndarray, layout: Layout) -> Features:
        straight = import_extra("pylstraight", "straight")
        signal = PitchedSignal.of(samples, layout)
        # pylstraight fails on scraps of audio, so silence follows.
        longer = np.pad(signal.samples, (0, layout.samples(_TAIL_FRAMES)))
        arguments = longer, layout.sample_rate, np.pad(signal.f0, (0, _TAIL_FRAMES))
        with _one_at_a_time:
            envelope = straight.extract_sp(*arguments, frame_shift=layout.frame_shift_ms, seed=0)
            ratio = straight.extract_ap(*arguments, frame_shift=layout.frame_shift_ms, seed=0)
        both = torch.from_numpy(np.stack([rows[: len(signal.times)] for rows in (envelope, ratio)]))
        envelope, ratio = interpolate(both, len(layout.bin_hz), mode="linear", align_corners=True)
        bands = band_aperiodicity(ratio.numpy(), layout, _BANDS)
        return signal.features(envelope, aperiodicity=bands)

    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        straight = import_extra("pylstraight", "straight")
        aperiodicity = layout.aperiodicity(features)
        if not self.noise:
            aperiodicity[features.voiced] = _NO_NOISE
        with _one_at_a_time:
            return straight.synthesize(
                features.f0.double().numpy(),
                aperiodicity.double().numpy(),
                layout.log_amplitude(features).exp().double().numpy(),
                layout.sample_rate,
                frame_shift=layout.frame_shift_ms,
                seed=seed,
            )
