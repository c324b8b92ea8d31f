"""Pitch and duration changed one pitch period at a time (Hamza, Rashwan and Afify, §2.3)."""

import math
from dataclasses import dataclass

import numpy as np
import torch

from hybridtts.vocoders.features import Features
from hybridtts.vocoders.harmonic.mrcc import Mrcc
from hybridtts.vocoders.layout import Layout

_MARK_SMOOTHING_MS = 20.0
# The share of a period over which PSAH fades into the next. A whole one would average neighbours.
_OVERLAP = 0.5


@dataclass(frozen=True)
class Psola(Mrcc):
    """Rebuilds the units at their recorded pitch and pace, then respaces their pitch periods.

    It reads the stream `recorded`: each frame's log F0, and the recorded frames it stands for.
    """

    name = "psola"

    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        if "recorded" not in features.streams:
            return super().synthesize(features, layout, seed)
        pace = features["recorded"][:, 1].double().numpy()
        source_frame = pace.cumsum() - pace
        nearest = np.interp(np.arange(math.ceil(pace.sum())), source_frame, np.arange(len(pace)))
        source = features.frames(torch.from_numpy(nearest.round()).long())
        source.streams["pitch"] = source["recorded"][:, :1]
        waveform, cycles = self._rebuilt(source, layout, seed)

        frame = np.arange(round(len(features) * layout.hop)) / layout.hop
        raised = (features["pitch"][:, 0] - features["recorded"][:, 0]) * features.voiced
        source_time, factor = (
            np.interp(frame, np.arange(len(pace)), values)
            for values in (source_frame * layout.hop, raised.exp().numpy())
        )
        # Noise has no periods, and would get a pitch from being repeated.
        voiced = np.interp(frame, np.arange(len(pace)), features.voiced)
        noise = super().synthesize(features, layout, seed)
        return voiced * self._modified(waveform, cycles, source_time, factor) + (1 - voiced) * noise

    def _modified(self, *arguments: np.ndarray) -> np.ndarray:
        return respace(*arguments)

    def _rebuilt(
        self, source: Features, layout: Layout, seed: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The waveform, and the cycles run through at each sample, whole at each pulse."""
        from scipy.ndimage import gaussian_filter1d  # slow to load

        frames, excess, position = self.phased(source, layout)
        pulses = np.exp(2j * np.pi * position.numpy()) * frames.amplitude.norm(dim=1).numpy()
        pulses = gaussian_filter1d(pulses, _MARK_SMOOTHING_MS / layout.frame_shift_ms)
        cycles = frames.clock.cycles().numpy()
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


@dataclass(frozen=True)
class Psah(Psola):
    """The pitch-synchronous all-harmonic model: each period is made again at the new pitch."""

    name = "psah"

    def _modified(self, *arguments: np.ndarray) -> np.ndarray:
        waveform, cycles, *changes = arguments
        # Periodic frames cannot hold all of a fade. What they miss is moved as it is.
        unchanged = np.arange(len(waveform), dtype=float), np.ones(len(waveform))
        missed = waveform - reharmonise(waveform, cycles, *unchanged)
        return reharmonise(*arguments) + respace(missed, cycles, *changes)


def reharmonise(
    waveform: np.ndarray, cycles: np.ndarray, source_time: np.ndarray, factor: np.ndarray
) -> np.ndarray:
    """The harmonics of each period of `waveform`, moved along their envelope to another pitch.

    The arguments are those of `respace`. Each new period fades into the next.
    """
    marks, centres, _ = _pitch_marks(cycles, source_time, factor)
    edges = np.concatenate([[2 * marks[0] - marks[1]], marks, [2 * marks[-1] - marks[-2]]])
    clock = np.arange(len(cycles))
    # A period is measured between its own pulses, as it will be laid between the new ones.
    sides = np.interp(np.interp(centres, clock, cycles)[:, None] + (-1, 0, 1), cycles, clock)
    sides += (-1e-3, 0, 1e-3)  # apart, even at the waveform's ends
    reach = math.ceil(max(np.diff(sides).max(), np.diff(edges).max())) + 1
    padded, output = np.pad(waveform, (reach, 2 * reach)), np.zeros(len(factor) + 4 * reach)
    for n, source in enumerate(sides):
        taken, through = _about(source)
        before, after = np.diff(source)
        numbers = np.arange(int((before + after) / 4) + 1)
        grain = padded[taken + reach] * _period_window(through)
        grain /= np.where(through < 0, before, after).clip(min=1)
        harmonics = np.exp(-2j * np.pi * np.outer(numbers, through)) @ grain * 2
        harmonics[0] /= 2
        raised = factor[int(marks[n])]
        at = raised * np.arange(int(numbers[-1] / raised + 1e-6) + 1)
        size = np.sqrt(raised * np.interp(at, numbers, np.abs(harmonics) ** 2))
        phase = np.angle(np.interp(at, numbers, harmonics))
        made, through = _about(edges[n : n + 3])
        angles = 2 * np.pi * np.outer(through, np.arange(len(at))) + phase
        output[made + reach] += np.cos(angles) @ size * _period_window(through)
    return output[reach : reach + len(factor)]


def _about(pulses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The samples between the outer two of three pulses, and their periods from the middle one."""
    samples = np.arange(math.ceil(pulses[0]), pulses[2]).astype(int)
    return samples, np.interp(samples, pulses, (-1, 0, 1))


def _period_window(through: np.ndarray) -> np.ndarray:
    """At these periods from a pulse: 1 about it, and summing to 1 with its neighbours'."""
    fade = np.clip((np.abs(through) - 0.5) / _OVERLAP + 0.5, 0, 1)
    return np.cos(np.pi / 2 * fade) ** 2


def _pitch_marks(
    cycles: np.ndarray, source_time: np.ndarray, factor: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In samples: each new period's place, and the place and length of the one it is made from."""
    clock, rate = np.arange(len(cycles)), np.pad(np.diff(cycles), (0, 1), "edge")
    steps = np.interp(source_time, clock, rate) * factor
    new_cycles = cycles[0] + steps.cumsum() - steps
    whole = np.arange(math.ceil(new_cycles[0]), new_cycles[-1])
    marks = np.interp(whole, new_cycles, np.arange(len(factor)))
    nearest = np.interp(source_time[marks.round().astype(int)], clock, cycles).round()
    centres = np.interp(nearest, cycles, clock)
    return marks, centres, 1 / np.interp(centres, clock, rate)


def respace(
    waveform: np.ndarray, cycles: np.ndarray, source_time: np.ndarray, factor: np.ndarray
) -> np.ndarray:
    """Two-period Hann grains of `waveform`, laid down again at another pitch and pace.

    Args:
        cycles: rising with each sample of `waveform`; a grain is centred on each whole number.
        source_time: for each output sample, the sample of `waveform` that it stands for.
        factor: for each output sample, what multiplies the pitch.
    """
    places, centres, periods = _pitch_marks(cycles, source_time, factor)
    marks = places.round().astype(int)
    reach = math.ceil(periods.max(initial=1))
    offsets = np.arange(-reach, reach + 1)
    windows = np.cos(np.pi / 2 * np.clip(offsets / periods[:, None], -1, 1)) ** 2
    padded = np.pad(waveform, (reach, reach + len(cycles) - len(waveform) + 1))
    grains = padded[centres.round().astype(int)[:, None] + offsets + reach] * windows
    # More pulses a second would otherwise be louder.
    grains /= np.sqrt(factor[marks])[:, None]
    index = marks[:, None] + offsets + reach
    return np.bincount(index.ravel(), grains.ravel(), len(factor) + 2 * reach)[reach:-reach]
