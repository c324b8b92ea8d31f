"""The steps of analysis that every vocoder shares, which start from the pitch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import max_pool1d

from hybridtts.dsp.filters import band_pass, fill_gaps, sample_rows, within
from hybridtts.dsp.pitch import PITCH_TRACKERS
from hybridtts.dsp.pitch_range import (
    LOWEST_VOICE_HZ,
    TOO_MUCH_CREAK,
    padded_recordings,
    range_and_creak,
)
from hybridtts.errors import require
from hybridtts.runtime.devices import CPU
from hybridtts.runtime.parallel import thread_map
from hybridtts.runtime.transfers import moved
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Analysis, Layout

# Onsets and offsets correlate poorly, yet sound rough when made from noise.
_VOICING_MARGIN_S = 0.01
# About the noise of 16-bit audio, so that digital silence is not an outlier to the models.
_AMPLITUDE_FLOOR = 3e-6
RUMBLE_PER_FLOOR = 0.6


@dataclass(frozen=True)
class PitchedBatch:
    """Recordings without their rumble, and their pitch at each frame, padded on one device.

    Attributes:
        samples: (B, N) float64, zero beyond `lengths`.
        unbroken_f0: (B, T) float64 Hz, held beyond `frames`.
        voiced: (B, T) bool, false there.
    """

    samples: Tensor
    unbroken_f0: Tensor
    voiced: Tensor
    lengths: tuple[int, ...]
    frames: tuple[int, ...]

    @classmethod
    def of(
        cls, recordings: Sequence[np.ndarray], layout: Layout, device: torch.device = CPU
    ) -> "PitchedBatch":
        floor, lengths = layout.f0_floor_hz, tuple(map(len, recordings))
        frames = tuple(len(layout.frame_times(length)) for length in lengths)
        samples, ends = padded_recordings(recordings, device)
        f0 = tracked_pitch(samples, layout, ends)
        periodic = f0 > 0
        known = f0.where(periodic, math.sqrt(floor * layout.f0_ceiling_hz))
        unbroken = fill_gaps(known[..., None], periodic)[..., 0]
        samples = without_rumble(samples, layout, unbroken, ends)
        margin = round(layout.window_s(_VOICING_MARGIN_S) / layout.frame_shift_s)
        voiced = max_pool1d(periodic.float(), 2 * margin + 1, 1, margin) > 0
        voiced &= within(torch.tensor(frames, device=device), f0.shape[1])
        return cls(samples, unbroken, voiced, lengths, frames)

    def split(self, layout: Layout) -> list["PitchedSignal"]:
        """Each recording, on the host."""
        tracks = moved([self.samples, self.unbroken_f0, self.voiced], CPU)
        rows = zip(*(track.numpy() for track in tracks), self.lengths, self.frames, strict=True)
        return [
            PitchedSignal(samples[:n], layout.frame_times(n).numpy(), f0[:end], voiced[:end])
            for samples, f0, voiced, n, end in rows
        ]


@dataclass(frozen=True)
class PitchedSignal:
    """A recording without its rumble, and its pitch at each frame, as float64 arrays."""

    samples: np.ndarray
    times: np.ndarray
    unbroken_f0: np.ndarray
    voiced: np.ndarray

    @classmethod
    def of(cls, samples: np.ndarray, layout: Layout) -> "PitchedSignal":
        return PitchedBatch.of([samples], layout).split(layout)[0]

    @classmethod
    def of_each(
        cls, recordings: Sequence[np.ndarray], layout: Layout, device: torch.device
    ) -> list["PitchedSignal"]:
        """Found one by one on the CPU's cores, or together on another device."""
        if device.type == "cpu" or not recordings:
            return thread_map(lambda samples: cls.of(samples, layout), recordings)
        return PitchedBatch.of(recordings, layout, device).split(layout)

    @property
    def f0(self) -> np.ndarray:
        return self.unbroken_f0 * self.voiced

    def features(self, layout: Layout, amplitude: np.ndarray | Tensor, **extra: Tensor) -> Features:
        """Streams from this pitch, a (T, bins) envelope, and more streams of voiced frames."""
        f0, voiced = torch.from_numpy(self.unbroken_f0), torch.from_numpy(self.voiced)
        return pitched_features(layout, f0, voiced, torch.as_tensor(amplitude), **extra)


def pitched_features(
    layout: Layout, f0: Tensor, voiced: Tensor, amplitude: Tensor, **extra: Tensor
) -> Features:
    """Streams from (..., T) Hz, a (..., T, bins) envelope, and more streams of voiced frames."""
    log_amplitude = amplitude.hypot(amplitude.new_full((), _AMPLITUDE_FLOOR)).log()
    top = round(layout.usable_band * (amplitude.shape[-1] - 1))
    log_amplitude[..., top + 1 :] = log_amplitude[..., top, None]
    streams = layout.envelope_streams(log_amplitude) | {"pitch": f0.log()[..., None]}
    streams |= {name: fill_gaps(rows, voiced) for name, rows in extra.items()}
    return Features({name: rows.float().contiguous() for name, rows in streams.items()}, voiced)


def tracked_pitch(samples: Tensor, layout: Layout, lengths: Tensor | None = None) -> Tensor:
    """(..., T) Hz at the frames of (..., N) samples, and 0 where they are unvoiced."""
    rate, floor, ceiling = layout.sample_rate, layout.f0_floor_hz, layout.f0_ceiling_hz
    samples = band_pass(samples, rate, RUMBLE_PER_FLOOR * floor, lengths=lengths)
    times, track = layout.frame_times(samples.shape[-1]), PITCH_TRACKERS[layout.pitch_tracker]
    limits = layout.lowest_note_hz, layout.highest_note_hz
    return track(samples, rate, times, floor, ceiling, lengths=lengths, limits_hz=limits)


def without_rumble(
    samples: Tensor, layout: Layout, unbroken_f0: Tensor, lengths: Tensor | None = None
) -> Tensor:
    """(..., N) samples with nothing far under the speaker's floor, or a note that is lower."""
    lowest = unbroken_f0.amin(-1, keepdim=True).clamp(max=layout.f0_floor_hz)
    return band_pass(samples, layout.sample_rate, RUMBLE_PER_FLOOR * lowest, lengths=lengths)


def band_aperiodicity(aperiodicity: np.ndarray, layout: Layout, bands: int) -> Tensor:
    """A (T, bins) aperiodicity ratio in dB at the centres of `bands` bands: (T, bands)."""
    decibels = 20 * torch.from_numpy(aperiodicity).nan_to_num(1.0).clamp(1e-3, 1).log10()
    bins = layout.band_centres_hz(bands) / layout.sample_rate * 2 * (decibels.shape[1] - 1)
    return sample_rows(decibels.T, bins).T


def speaker_layout(
    recordings: list[np.ndarray],
    rate: int,
    analysis: Analysis,
    source: object,
    device: torch.device = CPU,
) -> Layout:
    """The layout for the speaker of these recordings, which come from `source`."""
    usual, creak = range_and_creak(recordings, rate, device)
    require(
        creak <= TOO_MUCH_CREAK or analysis.f0_floor_hz is not None,
        f"{source}: {creak:.0%} of the voice is creak, or is under {LOWEST_VOICE_HZ:g} Hz, where "
        "no pitch can be tracked; set analysis.f0_floor_hz to have that part taken as unvoiced",
    )
    return analysis.layout(rate, usual)
