"""The steps of analysis that every vocoder shares, which start from the pitch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import max_pool1d

from hybridtts.dsp.filters import band_pass, fill_gaps, sample_rows, within
from hybridtts.dsp.pitch import harvest_pitch, track_pitch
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
class PitchedSignal:
    """A recording without its rumble, and its pitch at each frame. A batch dimension may lead.

    Attributes:
        samples: (N,) float64, zero in any padding.
        unbroken_f0: (T,) float64 Hz, held through the padding.
        voiced: (T,) bool, false there.
    """

    samples: Tensor
    unbroken_f0: Tensor
    voiced: Tensor
    layout: Layout

    @classmethod
    def of(cls, samples: np.ndarray, layout: Layout) -> "PitchedSignal":
        return cls.of_batch([samples], layout)._row(0, len(samples))

    @classmethod
    def of_batch(
        cls, recordings: Sequence[np.ndarray], layout: Layout, device: torch.device = CPU
    ) -> "PitchedSignal":
        samples, ends = padded_recordings(recordings, device)
        f0 = tracked_pitch(samples, layout, ends)
        periodic = f0 > 0
        known = f0.where(periodic, math.sqrt(layout.f0_floor_hz * layout.f0_ceiling_hz))
        unbroken = fill_gaps(known[..., None], periodic)[..., 0]
        margin = round(layout.window_s(_VOICING_MARGIN_S) / layout.frame_shift_s)
        voiced = max_pool1d(periodic.float(), 2 * margin + 1, 1, margin) > 0
        frames = [len(layout.frame_times(len(each))) for each in recordings]
        voiced &= within(torch.tensor(frames, device=device), f0.shape[1])
        return cls(without_rumble(samples, layout, unbroken, ends), unbroken, voiced, layout)

    @classmethod
    def of_each(
        cls, recordings: Sequence[np.ndarray], layout: Layout, device: torch.device
    ) -> list["PitchedSignal"]:
        """On the host. They are found one by one on its cores, or together on another device."""
        if device.type == "cpu" or not recordings:
            return thread_map(lambda samples: cls.of(samples, layout), recordings)
        batch = cls.of_batch(recordings, layout, device)
        samples, f0, voiced = moved([batch.samples, batch.unbroken_f0, batch.voiced], CPU)
        batch = cls(samples, f0, voiced, layout)
        return [batch._row(n, len(each)) for n, each in enumerate(recordings)]

    def _row(self, number: int, length: int) -> "PitchedSignal":
        frames = len(self.layout.frame_times(length))
        f0, voiced = self.unbroken_f0[number, :frames], self.voiced[number, :frames]
        return PitchedSignal(self.samples[number, :length], f0, voiced, self.layout)

    @property
    def f0(self) -> Tensor:
        return self.unbroken_f0 * self.voiced

    @property
    def times(self) -> Tensor:
        return self.layout.frame_times(self.samples.shape[-1])

    def features(self, amplitude: Tensor, **extra: Tensor) -> Features:
        """Streams from this pitch, a (T, bins) envelope, and more streams of voiced frames."""
        log_amplitude = amplitude.hypot(amplitude.new_full((), _AMPLITUDE_FLOOR)).log()
        top = round(self.layout.usable_band * (amplitude.shape[-1] - 1))
        log_amplitude[..., top + 1 :] = log_amplitude[..., top, None]
        streams = self.layout.envelope_streams(log_amplitude)
        streams["pitch"] = self.unbroken_f0.log()[..., None]
        streams |= {name: fill_gaps(rows, self.voiced) for name, rows in extra.items()}
        streams = {name: rows.float().contiguous() for name, rows in streams.items()}
        return Features(streams, self.voiced)


def tracked_pitch(samples: Tensor, layout: Layout, lengths: Tensor | None = None) -> Tensor:
    """(..., T) Hz at the frames of (..., N) samples, and 0 where they are unvoiced."""
    rate, usual = layout.sample_rate, (layout.f0_floor_hz, layout.f0_ceiling_hz)
    times = layout.frame_times(samples.shape[-1])
    limits = layout.lowest_note_hz, layout.highest_note_hz
    samples = band_pass(samples, rate, RUMBLE_PER_FLOOR * layout.f0_floor_hz, lengths=lengths)
    f0 = track_pitch(samples, rate, times, *usual, lengths=lengths, limits_hz=limits)
    if layout.pitch_tracker == "correlation":
        return f0
    is_note = (f0 > 0) & (f0 != f0.clamp(*usual))  # Harvest never leaves its range
    return f0.where(is_note, harvest_pitch(samples, rate, times, usual, lengths))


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
