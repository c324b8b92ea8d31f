"""The STRAIGHT vocoder (Kawahara et al. 1999), Cabral's baseline, through pylstraight."""

import threading
from dataclasses import dataclass

import numpy as np
import torch

from hybridtts.dsp.filters import sample_rows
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
    allows_splicing = True
    noise: bool = True

    def check_installed(self) -> None:
        import_extra("pylstraight", "straight")

    def analyze(self, samples: np.ndarray, layout: Layout) -> Features:
        straight = import_extra("pylstraight", "straight")
        signal = PitchedSignal.of(samples, layout)
        # pylstraight fails on scraps of audio, so silence follows.
        tail = round(_TAIL_FRAMES * layout.frame_shift_s * layout.sample_rate)
        f0 = np.pad(signal.f0, (0, _TAIL_FRAMES))
        arguments = (np.pad(signal.samples, (0, tail)), layout.sample_rate, f0)
        with _one_at_a_time:
            envelope = straight.extract_sp(*arguments, frame_shift=layout.frame_shift_ms, seed=0)
            ratio = straight.extract_ap(*arguments, frame_shift=layout.frame_shift_ms, seed=0)
        shape = len(signal.times), len(layout.bin_hz)
        bands = band_aperiodicity(_regrid(ratio, *shape), layout, _BANDS)
        return signal.features(layout, _regrid(envelope, *shape), aperiodicity=bands)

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


def _regrid(spectra: np.ndarray, frames: int, bins: int) -> np.ndarray:
    rows = sample_rows(torch.from_numpy(spectra), torch.arange(frames, dtype=torch.float64))
    columns = torch.linspace(0, spectra.shape[1] - 1, bins, dtype=torch.float64)
    return sample_rows(rows.T, columns).T.contiguous().numpy()
