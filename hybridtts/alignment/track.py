"""A recording as a few cepstra every 10 ms, which is enough to find its text in it."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from hybridtts.corpus import audio_info
from hybridtts.corpus.long_audio import mono_blocks
from hybridtts.dsp.bases import hz_to_mel, mel_cepstral_basis, mel_warping
from hybridtts.dsp.filters import interpolation_matrix
from hybridtts.errors import require

FRAME_RATE = 100
CEPSTRA = 13

_WINDOW_S, _BANDS, _TOP_HZ, _BINS = 0.025, 32, 8000, 257
# Frames between the two sides of a slope or a curvature.
_REACHES = (1, 4)
# The noise floor and the level of speech are measured afresh over this many frames.
_LEVEL_FRAMES = 3000
_FLOOR_DB, _LEAST_RANGE_DB = 55.0, 6.0
_QUIET_SHARE_OF_RANGE = 0.35


@dataclass(frozen=True)
class Track:
    """(T, CEPSTRA) cepstra, standardised over the speech, and the (T,) frames that are quiet."""

    cepstra: Tensor
    quiet: np.ndarray

    @classmethod
    def of(cls, path: Path, channel: int | None) -> "Track":
        return cls.of_bands(band_powers(path, channel), audio_info(path).sample_rate)

    @classmethod
    def of_bands(cls, power: Tensor, rate: int) -> "Track":
        """From `band_powers`, which it overwrites. A steady sound is quiet throughout."""
        # Digital silence would otherwise lie further from the room's noise than speech does.
        power += power.mean(0) * 10 ** (-_FLOOR_DB / 10) + 1e-12
        # The upper bands count for more, so that a fricative is not taken for a pause.
        quiet = _quiet(10 * (power @ power.mean(0).rsqrt()).log10().numpy())
        cepstra = power.log_() @ _transforms(rate)[1] / 2
        speech = cepstra if quiet.all() else cepstra[~quiet]
        return cls(cepstra.sub_(speech.mean(0)).div_(speech.std(0, correction=0) + 1e-6), quiet)

    def __len__(self) -> int:
        return len(self.quiet)

    def observed(self, frames: Tensor) -> Tensor:
        """These frames' cepstra, and their slope and curvature over each of two reaches."""
        now = self.cepstra[frames]
        parts = [now]
        for reach in _REACHES:
            before, after = (
                self.cepstra[(frames + n).clamp(0, len(self) - 1)] for n in (-reach, reach)
            )
            parts += [(after - before) / 2, after - 2 * now + before]
        return torch.cat(parts, 1)


def runs(flags: np.ndarray) -> np.ndarray:
    """(N, 2), where each run of true values starts and ends."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def band_powers(path: Path, channel: int | None) -> Tensor:
    """(T, bands) on the mel scale, up to 8 kHz. The file is read in blocks."""
    rate = audio_info(path).sample_rate
    width = round(_WINDOW_S * rate)
    window, (to_bands, _) = torch.hann_window(width), _transforms(rate)
    buffer, first, bands = torch.zeros(width // 2), -(width // 2), [torch.zeros(0, _BANDS)]
    done = 0
    for block in mono_blocks(path, channel):
        buffer = torch.cat([buffer, torch.from_numpy(block)])
        last = max(done, (first + len(buffer) - width) * FRAME_RATE // rate)
        starts = torch.arange(done, last + 1) * rate // FRAME_RATE - width // 2 - first
        if last > done:
            frames = buffer.unfold(0, width, 1)[starts[:-1]]
            spectra = torch.fft.rfft((frames - frames.mean(1, keepdim=True)) * window)
            bands.append(spectra.abs().square() @ to_bands)
        buffer, first, done = buffer[starts[-1] :], first + int(starts[-1]), last
    require(done > 0, f"{path}: holds no speech")
    return torch.cat(bands)


@cache
def _transforms(rate: int) -> tuple[Tensor, Tensor]:
    """From a power spectrum to mel bands, and from their logarithms to mel-cepstra."""
    hz = torch.fft.rfftfreq(round(_WINDOW_S * rate), 1 / rate, dtype=torch.float64)
    low, high = hz_to_mel(torch.tensor([50.0, min(_TOP_HZ, rate / 2)])).tolist()
    knots = torch.linspace(low, high, _BANDS + 2, dtype=torch.float64)
    triangles = interpolation_matrix(knots, hz_to_mel(hz))[1:-1]
    grid = hz_to_mel(torch.linspace(0, _TOP_HZ, _BINS, dtype=torch.float64))
    basis = mel_cepstral_basis(CEPSTRA, _BINS, mel_warping(2 * _TOP_HZ))
    to_cepstra = interpolation_matrix(knots[1:-1], grid) @ basis.projection
    return (triangles / triangles.sum(1, keepdim=True)).T.float(), to_cepstra.float()


def _quiet(level_db: np.ndarray) -> np.ndarray:
    if np.ptp(level_db) <= _LEAST_RANGE_DB:
        return np.ones(len(level_db), bool)
    level_db = np.convolve(np.pad(level_db, 1, "edge"), np.ones(3) / 3, "valid")
    blocks = np.array_split(level_db, max(1, len(level_db) // _LEVEL_FRAMES))
    floors, peaks = np.array([np.quantile(block, [0.05, 0.95]) for block in blocks]).T
    # A block may be all pause or all music, so the whole recording has a say.
    floors = np.minimum(floors, np.median(floors) + 10)
    peaks = np.maximum(peaks, np.median(peaks) - 10)
    limits = np.maximum(floors + _QUIET_SHARE_OF_RANGE * (peaks - floors), peaks - 35)
    return level_db < np.repeat(limits, [len(block) for block in blocks])
