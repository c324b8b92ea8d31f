"""How one system's speech differs from another's at changes of voicing (Cabral 2010, ch. 9).

Spectra are (T, bins) natural-log amplitudes on a layout's bins, and results are a value a frame.
"""

import math
from dataclasses import dataclass

import numpy as np
import torch
from scipy.linalg import solve_toeplitz
from torch import Tensor
from torch.nn.functional import max_pool1d, pad

from hybridtts import HybridTTSError
from hybridtts.vocoders import Features, Layout, track_pitch

DISCONTINUITY_DB = 10.0

_DB_PER_NEPER = 20 / math.log(10)
_WINDOW_S, _MARGIN_S, _TRANSITION_S = 0.04, 0.03, 0.025
_TILT_TOP_HZ = 4000.0
_FORMANT_TOP_HZ, _FORMANT_ORDER, _LOWEST_FORMANT_HZ, _WIDEST_FORMANT_HZ = 5000.0, 10, 150.0, 700.0


@dataclass(frozen=True)
class Rendition:
    """A system's waveform, and features whose `spectrum` is the envelope of that speech."""

    waveform: np.ndarray
    features: Features
    layout: Layout


def distortions(system: Rendition, baseline: Rendition) -> dict[str, dict[str, float]]:
    """Each measure in each of the baseline's `regions`; both must speak with the same durations.

    Jumps are counted. Distances are means, and NaN in a region where they have no frame.
    """
    if system.layout != baseline.layout or len(system.features) != len(baseline.features):
        raise HybridTTSError("the two renditions must have the same layout and number of frames")
    layout, pair = baseline.layout, (system, baseline)
    rise, baseline_rise = (_delta(frame_energy_db(each)) for each in pair)
    excess = rise - baseline_rise  # Υ of eq. 9.1
    cepstra = torch.sub(*(layout.mel_cepstra(each.features)[:, 1:] for each in pair))
    distances = {
        "energy_delta_db": excess.abs(),
        "cepstral": cepstra.norm(dim=1),
        "cepstral_delta": _delta(cepstra).norm(dim=1),
        "kl": kl_distance(*(layout.log_amplitude(each.features) for each in pair)),
    }
    measured, other = (_voiced_measures(each) for each in pair)
    distances |= {name: (measured[name] - other[name]).norm(dim=1) for name in measured}
    jumps = {"jumps_up": excess > DISCONTINUITY_DB, "jumps_down": excess < -DISCONTINUITY_DB}
    return {
        region: {name: float(found[frames].sum()) for name, found in jumps.items()}
        | {name: float(values[frames].nanmean()) for name, values in distances.items()}
        for region, frames in regions(baseline.features.voiced, layout.frame_shift_s).items()
    }


def regions(voiced: Tensor, frame_shift_s: float) -> dict[str, Tensor]:
    """The frames within 25 ms of a change of voicing, and the other voiced and unvoiced ones.

    Silence more than 30 ms beyond the outermost voiced frames is in none (§9.2.5).
    """

    def widened(frames: Tensor, seconds: float) -> Tensor:
        reach = round(seconds / frame_shift_s)
        return max_pool1d(frames[None].float(), 2 * reach + 1, 1, reach)[0] > 0

    near = widened(voiced.diff(append=voiced[-1:]), _TRANSITION_S)
    spoken = widened((voiced.cumsum(0) > 0) & (voiced.flip(0).cumsum(0).flip(0) > 0), _MARGIN_S)
    return {"transition": near, "voiced": voiced & ~near, "unvoiced": spoken & ~voiced & ~near}


def frame_energy_db(rendition: Rendition) -> Tensor:
    """The waveform's power over 40 ms about each frame, floored 80 dB under the loudest."""
    layout, frames = rendition.layout, len(rendition.features)
    total = pad(torch.from_numpy(rendition.waveform).double().square().cumsum(0), (1, 0))
    times = torch.arange(frames, dtype=torch.float64) * layout.frame_shift_s
    start, end = (
        ((times + side * _WINDOW_S) * layout.sample_rate).round().long().clamp(0, len(total) - 1)
        for side in (-0.5, 0.5)
    )
    power = (total[end] - total[start]) / (_WINDOW_S * layout.sample_rate)
    return 10 * (power + 1e-8 * power.max() + 1e-30).log10()


def kl_distance(spectra: Tensor, others: Tensor) -> Tensor:
    """The symmetric Kullback-Leibler distance of power spectra that each sum to 1 (eq. 9.3)."""
    first, second = (2 * spectra).log_softmax(1), (2 * others).log_softmax(1)
    return ((first.exp() - second.exp()) * (first - second)).sum(1)


def formants_hz(spectra: Tensor, layout: Layout) -> Tensor:
    """(T, 2) F1 and F2: the lowest sharp poles of a predictor of the band up to 5 kHz, or NaN."""
    hz = layout.bin_hz[layout.bin_hz <= _FORMANT_TOP_HZ]
    emphasised = (2 * spectra[:, : len(hz)].double()).exp() * (hz**2 + 50**2)
    lags = torch.fft.irfft(emphasised)[:, : _FORMANT_ORDER + 1].numpy()
    lags[:, 0] *= 1 + 1e-9  # a noise floor keeps the equations solvable
    taps = torch.from_numpy(np.stack([solve_toeplitz(row[:-1], row[1:]) for row in lags]))
    shift = torch.eye(_FORMANT_ORDER - 1, _FORMANT_ORDER).expand(len(taps), -1, -1)
    poles = torch.linalg.eigvals(torch.cat([taps[:, None], shift], 1)).log() * hz[-1] / math.pi
    sharp = (poles.imag > _LOWEST_FORMANT_HZ) & (-2 * poles.real < _WIDEST_FORMANT_HZ)
    return torch.where(sharp, poles.imag, torch.nan).sort(1).values[:, :2]


def tilt_db(spectra: Tensor, layout: Layout, split_hz: float) -> Tensor:
    """The power below `split_hz` over that from there to 4 kHz: R14 or R24 (eqs. 9.7, 9.8)."""
    low = layout.bin_hz < split_hz
    high = ~low & (layout.bin_hz <= _TILT_TOP_HZ)
    below, above = ((2 * spectra[:, band]).logsumexp(1) for band in (low, high))
    return (below - above) * _DB_PER_NEPER / 2


def h1_h2_db(spectra: Tensor, layout: Layout, f0: Tensor) -> Tensor:
    """The level at the bin nearest F0 less that nearest twice F0 (§9.5.2.1)."""
    bins = (f0[:, None] * torch.tensor([1, 2]) / layout.bin_hz[1]).round().long()
    return -spectra.gather(1, bins).diff(dim=1)[:, 0] * _DB_PER_NEPER


def snr_db(spectra: Tensor, aperiodicity: Tensor) -> Tensor:
    """The power of the speech over the expected power of its noise component (§9.5.3.1)."""
    return -10 * ((2 * spectra).softmax(1) * aperiodicity.square()).sum(1).log10()


def voice_quality_of(waveform: np.ndarray, layout: Layout) -> dict[str, float]:
    """Median F0, and mean H1-H2 and tilts, from the audio alone, in its voiced frames."""
    samples, rate = torch.from_numpy(waveform).double(), layout.sample_rate
    times = layout.frame_times(len(samples) - 1)
    f0 = track_pitch(samples, rate, times, layout.f0_floor_hz, layout.f0_ceiling_hz)
    if not (f0 > 0).any():
        raise HybridTTSError("the waveform holds no voiced speech")
    centres, f0 = (times[f0 > 0] * rate).long(), f0[f0 > 0]
    # Four periods under a Hann window put each harmonic in a null of its neighbours.
    reach = layout.fft_size
    offsets = torch.arange(-reach, reach)
    window = (torch.pi * (offsets / (4 * rate / f0[:, None])).clamp(-0.5, 0.5)).cos().square()
    frames = pad(samples, (reach, reach))[centres[:, None] + offsets + reach]
    power = torch.fft.rfft(frames * window, 4 * reach).abs().square()
    spectra = (power[:, ::4] + 1e-30).log() / 2
    return {
        "f0_hz": float(f0.median()),
        "h1_h2_db": float(h1_h2_db(spectra, layout, f0).mean()),
        "r14_db": float(tilt_db(spectra, layout, 1000).mean()),
        "r24_db": float(tilt_db(spectra, layout, 2000).mean()),
    }


def _voiced_measures(rendition: Rendition) -> dict[str, Tensor]:
    """Each (T, D), and NaN in unvoiced frames."""
    features, layout = rendition.features, rendition.layout
    spectra = layout.log_amplitude(features)
    measures = {
        "formants_mel": 2595 * (1 + formants_hz(spectra, layout) / 700).log10(),
        "r14_db": tilt_db(spectra, layout, 1000)[:, None],
        "r24_db": tilt_db(spectra, layout, 2000)[:, None],
        "h1_h2_db": h1_h2_db(spectra, layout, features.f0)[:, None],
        "snr_db": snr_db(spectra, layout.aperiodicity(features))[:, None],
    }
    return {
        name: rows.where(features.voiced[:, None], torch.nan) for name, rows in measures.items()
    }


def _delta(rows: Tensor) -> Tensor:
    return rows.diff(dim=0, prepend=rows[:1])
