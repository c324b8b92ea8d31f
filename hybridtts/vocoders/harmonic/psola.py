"""Pitch and duration changed in the time domain, by TD-PSOLA (Hamza, Rashwan and Afify, §2.3)."""

import math
from dataclasses import dataclass

import numpy as np
import torch

from hybridtts.vocoders.features import Features
from hybridtts.vocoders.harmonic.mrcc import Mrcc
from hybridtts.vocoders.layout import Layout

_MARK_SMOOTHING_MS = 20.0


@dataclass(frozen=True)
class Psola(Mrcc):
    """Rebuilds the units at their recorded pitch and pace, then respaces their pitch periods.

    It reads the stream `recorded`: each frame's log F0, and the recorded frames it stands for.
    """

    name = "psola"
    allows_splicing = True

    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        if "recorded" not in features.streams:
            return super().synthesize(features, layout, seed)
        hop = layout.sample_rate * layout.frame_shift_s
        pace = features["recorded"][:, 1].double().numpy()
        source_frame = pace.cumsum() - pace
        nearest = np.interp(np.arange(math.ceil(pace.sum())), source_frame, np.arange(len(pace)))
        source = features.frames(torch.from_numpy(nearest.round()).long())
        source.streams["pitch"] = source["recorded"][:, :1]
        waveform, cycles = self._rebuilt(source, layout, seed)

        frame = np.arange(round(len(features) * hop)) / hop
        raised = (features["pitch"][:, 0] - features["recorded"][:, 0]) * features.voiced
        source_time, factor = (
            np.interp(frame, np.arange(len(pace)), values)
            for values in (source_frame * hop, raised.exp().numpy())
        )
        return respace(waveform, cycles, source_time, factor)

    def _rebuilt(
        self, source: Features, layout: Layout, seed: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The waveform, and the cycles run through at each sample, whole at each pulse."""
        from scipy.ndimage import gaussian_filter1d  # slow to load

        frames, excess, position = self.phased(source, layout)
        pulses = np.exp(2j * np.pi * position.numpy()) * frames.amplitude.norm(dim=1).numpy()
        pulses = gaussian_filter1d(pulses, _MARK_SMOOTHING_MS / layout.frame_shift_ms)
        cycles = frames.clock.cycles.numpy()
        offset = np.interp(
            np.arange(len(cycles)) / frames.clock.hop,
            np.arange(len(pulses)),
            np.unwrap(np.angle(pulses)) / (2 * np.pi),
        )
        # A mark may move towards the pulse by up to a quarter of a period in each.
        steps = np.diff(cycles)
        steps -= np.clip(np.diff(offset), -steps / 4, steps / 4)
        waveform = frames.render(excess, seed).double().numpy()
        return waveform, np.append(0, steps.cumsum()) - offset[0]


def respace(
    waveform: np.ndarray, cycles: np.ndarray, source_time: np.ndarray, factor: np.ndarray
) -> np.ndarray:
    """Two-period Hann grains of `waveform`, laid down again at another pitch and pace.

    Args:
        cycles: rising with each sample of `waveform`; a grain is centred on each whole number.
        source_time: for each output sample, the sample of `waveform` that it stands for.
        factor: for each output sample, what multiplies the pitch.
    """
    clock, rate = np.arange(len(cycles)), np.gradient(cycles)
    new_cycles = cycles[0] + np.cumsum(np.interp(source_time, clock, rate) * factor)
    whole = np.arange(math.ceil(new_cycles[0]), new_cycles[-1])
    marks = np.interp(whole, new_cycles, np.arange(len(factor))).round().astype(int)
    centres = np.interp(np.interp(source_time[marks], clock, cycles).round(), cycles, clock)
    periods = 1 / np.interp(centres, clock, rate)
    reach = math.ceil(periods.max(initial=1))
    offsets = np.arange(-reach, reach + 1)
    windows = np.cos(np.pi / 2 * np.clip(offsets / periods[:, None], -1, 1)) ** 2
    padded = np.pad(waveform, (reach, reach + len(cycles) - len(waveform) + 1))
    grains = padded[centres.round().astype(int)[:, None] + offsets + reach] * windows
    # More pulses a second would otherwise be louder.
    grains /= np.sqrt(factor[marks])[:, None]
    index = marks[:, None] + offsets + reach
    return np.bincount(index.ravel(), grains.ravel(), len(factor) + 2 * reach)[reach:-reach]
