"""The steps of analysis that every vocoder shares, which start from the pitch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import max_pool1d

from hybridtts.dsp.filters import band_pass, fill_gaps, sample_rows
from hybridtts.dsp.pitch import PITCH_TRACKERS, WIDEST_RANGE_HZ, pitch_range, track_pitch
from hybridtts.runtime.devices import CPU
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout

# Onsets and offsets correlate poorly, yet sound rough when made from noise.
_VOICING_MARGIN_MS = 10.0
# About the noise of 16-bit audio, so that digital silence is not an outlier to the models.
_AMPLITUDE_FLOOR = 3e-6
# Between joined recordings: longer than any window.
_GAP_S = 0.2


@dataclass(frozen=True)
class PitchedSignal:
    """A recording without its rumble, and its pitch at each frame, as float64 arrays."""

    samples: np.ndarray
    times: np.ndarray
    unbroken_f0: np.ndarray
    voiced: np.ndarray

    @classmethod
    def of(cls, samples: np.ndarray, layout: Layout, device: torch.device = CPU) -> "PitchedSignal":
        rate, floor, ceiling = layout.sample_rate, layout.f0_floor_hz, layout.f0_ceiling_hz
        signal = without_rumble(samples, layout, device)
        times = layout.frame_times(len(samples))
        f0 = PITCH_TRACKERS[layout.pitch_tracker](signal, rate, times, floor, ceiling).cpu()
        periodic = f0 > 0
        known = torch.where(periodic, f0.clamp(floor, ceiling), math.sqrt(floor * ceiling))
        unbroken = fill_gaps(known[:, None], periodic)[:, 0]
        margin = round(_VOICING_MARGIN_MS / layout.frame_shift_ms)
        voiced = max_pool1d(periodic[None].float(), 2 * margin + 1, 1, margin)[0] > 0
        return cls(signal.cpu().numpy(), times.numpy(), unbroken.numpy(), voiced.numpy())

    @classmethod
    def joined(
        cls, signals: Sequence["PitchedSignal"], layout: Layout
    ) -> tuple["PitchedSignal", list[slice]]:
        """Signals end to end, with silence between, and the frames of each."""
        hop, gap = layout.sample_rate * layout.frame_shift_s, round(_GAP_S / layout.frame_shift_s)
        starts = [0, *accumulate(len(signal.times) + gap for signal in signals)]
        spans = [slice(start, end - gap) for start, end in pairwise(starts)]
        samples, voiced = np.zeros(round(starts[-1] * hop)), np.zeros(starts[-1], bool)
        f0 = np.zeros(starts[-1])
        for signal, span in zip(signals, spans, strict=True):
            samples[round(span.start * hop) :][: len(signal.samples)] = signal.samples
            f0[max(0, span.start - gap // 2) :] = signal.unbroken_f0[0]
            f0[span.start :] = signal.unbroken_f0[-1]
            f0[span], voiced[span] = signal.unbroken_f0, signal.voiced
        return cls(samples, np.arange(starts[-1]) * layout.frame_shift_s, f0, voiced), spans

    @property
    def f0(self) -> np.ndarray:
        return self.unbroken_f0 * self.voiced

    def features(self, layout: Layout, amplitude: np.ndarray | Tensor, **extra: Tensor) -> Features:
        """Streams from this pitch, a (T, bins) envelope, and more streams of voiced frames."""
        amplitude = torch.as_tensor(amplitude)
        log_amplitude = amplitude.hypot(amplitude.new_tensor(_AMPLITUDE_FLOOR)).log()
        top = round(layout.usable_band * (amplitude.shape[1] - 1))
        log_amplitude[:, top + 1 :] = log_amplitude[:, top, None]
        voiced = torch.from_numpy(self.voiced).to(amplitude.device)
        pitch = torch.from_numpy(self.unbroken_f0).to(amplitude.device).log()[:, None]
        streams = layout.envelope_streams(log_amplitude) | {"pitch": pitch}
        streams |= {name: fill_gaps(rows, voiced) for name, rows in extra.items()}
        return Features({name: rows.float().contiguous() for name, rows in streams.items()}, voiced)


def without_rumble(samples: np.ndarray, layout: Layout, device: torch.device = CPU) -> Tensor:
    """float64 samples with nothing far under the speaker's lowest pitch."""
    signal = torch.tensor(samples, dtype=torch.float64, device=device)
    return band_pass(signal, layout.sample_rate, 0.6 * layout.f0_floor_hz)


def band_aperiodicity(aperiodicity: np.ndarray, layout: Layout, bands: int) -> Tensor:
    """A (T, bins) aperiodicity ratio in dB at the centres of `bands` bands: (T, bands)."""
    decibels = 20 * torch.from_numpy(aperiodicity).nan_to_num(1.0).clamp(1e-3, 1).log10()
    bins = layout.band_centres_hz(bands) / layout.sample_rate * 2 * (decibels.shape[1] - 1)
    return sample_rows(decibels.T, bins).T


def speaker_range(recordings: list[np.ndarray], sample_rate: int) -> tuple[float, float]:
    """The pitch floor and ceiling in Hz that suit these recordings, for `Analysis.layout`."""
    tracks = [torch.zeros(0)]
    for samples in recordings:
        times = torch.arange(0, len(samples) / sample_rate + 1e-9, 0.01, dtype=torch.float64)
        tracks.append(track_pitch(torch.tensor(samples), sample_rate, times, *WIDEST_RANGE_HZ))
    return pitch_range(torch.cat(tracks))
