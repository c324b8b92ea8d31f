"""Respoken speech as patches for a recording, at its own rate and in its channels."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.signal import ShortTimeFFT, correlate

from hybridtts.audio.rates import resampled
from hybridtts.audio.splicing import Patch
from hybridtts.editing.respeaking import NEW, Respeaking

_FADE_S, _MOST_SHIFT_S = 0.003, 0.007
_NOISE_WINDOW_S, _QUIET_SHARE = 0.032, 0.03
# A noise's mean power, over that of its dips.
_DIPS_DEPTH = 1.5


@dataclass(frozen=True)
class _Kept:
    """Samples of the recording, and how much later they come in the new speech."""

    start: int
    end: int
    delay: int


def patches_of(
    respeaking: Respeaking, spoken: np.ndarray, channels: np.ndarray, rate: int
) -> list[Patch]:
    """For the (N, C) recording at `rate`, given what the plan sounds like at the voice's rate."""
    own_rate = respeaking.reference.layout.sample_rate
    stretches = _kept_stretches(respeaking, spoken, rate / own_rate)
    speech, centre = resampled(spoken.astype(float), own_rate, rate), channels.mean(0)
    speech, channels = np.pad(speech, (0, rate)), channels - centre
    gains, floor = _gains(stretches, speech, channels), NoiseFloor.of(channels, rate)
    patches = []
    for before, after in pairwise(stretches):
        start, end = before.end, min(after.start, len(channels))
        made = speech[start + before.delay : end + after.delay, None] * gains
        made += floor.lacking_in(made, seed=start)
        # The voice's band may be narrower than the recording's, and its channels less apart.
        fade = min(round(_FADE_S * rate), len(made) // 2, end - start)
        rise = np.linspace(0, 1, fade + 2)[1:-1, None]
        made[:fade] += (channels[start : start + fade] - made[:fade]) * (1 - rise)
        made[len(made) - fade :] += (channels[end - fade : end] - made[len(made) - fade :]) * rise
        patches.append(Patch(start, end, made + centre))
    return patches


def _kept_stretches(respeaking: Respeaking, spoken: np.ndarray, ratio: float) -> list[_Kept]:
    """At `ratio` times the voice's rate. Splicing moved each a little, to meet its neighbour."""
    layout, kept, recorded = (
        respeaking.reference.layout,
        respeaking.kept,
        respeaking.reference.samples,
    )
    old, new = (
        np.append(0, ((frames.cumsum(0).numpy() - 0.5) * layout.hop).round().astype(int))
        for frames in (respeaking.reference.durations, respeaking.plan.durations)
    )
    reach, stretches = round(_MOST_SHIFT_S * layout.sample_rate), []
    padded = np.pad(spoken.astype(float), (reach, 2 * reach))
    for first, end in np.flatnonzero(np.diff(kept != NEW, prepend=False, append=False)).reshape(
        -1, 2
    ):
        start, stop = old[kept[first]], min(old[kept[end - 1] + 1], len(recorded))
        own = recorded[start:stop]
        around = padded[new[first] : new[first] + len(own) + 2 * reach]
        energy = np.append(0, np.square(around).cumsum())
        sizes = np.sqrt(energy[len(own) :] - energy[: len(energy) - len(own)] + 1e-20)
        # In digital silence nothing tells where it lies, and nothing depends on that.
        shift = (correlate(around, own, "valid") / sizes).argmax() - reach if own.any() else 0
        stretches.append(
            _Kept(*(round(n * ratio) for n in (start, stop, new[first] + shift - start)))
        )
    return stretches


def _gains(stretches: list[_Kept], speech: np.ndarray, channels: np.ndarray) -> np.ndarray:
    """(C,), what turns the kept parts of the new speech back into each channel."""
    at = np.concatenate([np.arange(own.start, min(own.end, len(channels))) for own in stretches])
    delays = [
        np.full(max(0, min(own.end, len(channels)) - own.start), own.delay) for own in stretches
    ]
    kept = speech[at + np.concatenate(delays)]
    if kept @ kept < 1e-3 * (
        speech @ speech
    ):  # only pauses, which say nothing of the speaker's place
        mono = channels.mean(1)
        return np.asarray(mono @ channels / (mono @ mono + 1e-30))
    return np.asarray(kept @ channels[at] / (kept @ kept))


@dataclass(frozen=True)
class NoiseFloor:
    """The (C, bins, 1) power of each channel's steady noise, from each band's quietest moments."""

    transform: ShortTimeFFT
    power: np.ndarray

    @classmethod
    def of(cls, channels: np.ndarray, rate: int) -> "NoiseFloor":
        hop = round(_NOISE_WINDOW_S * rate / 4)
        transform = ShortTimeFFT.from_window("hann", rate, 4 * hop, 3 * hop)
        power = uniform_filter(transform.spectrogram(channels.T)[..., 3:-3], (1, 7, 5))
        return cls(transform, _DIPS_DEPTH * np.quantile(power, _QUIET_SHARE, 2, keepdims=True))

    def lacking_in(self, made: np.ndarray, seed: int) -> np.ndarray:
        """Noise that brings (N, C) samples up to this floor, wherever they are under it."""
        transform = self.transform
        signal = np.pad(made.T, ((0, 0), (0, transform.m_num)))
        present = uniform_filter(transform.spectrogram(signal), (1, 5, 3))
        white = transform.stft(np.random.default_rng(seed).normal(size=signal.shape))
        gain = np.sqrt((self.power - present).clip(min=0) / np.square(transform.win).sum())
        return np.asarray(transform.istft(white * gain)[:, : len(made)].T)
