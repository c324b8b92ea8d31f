"""The high-pass filter of a recording chain: found from the speech itself, and undone.

Microphones and amplifiers cut the lowest frequencies. That leaves the harmonics' sizes almost
alone, but turns the first few forward, so that a shut glottis seems to be opening.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import normalize

from hybridtts.glottal.inverse import WORKING_RATE
from hybridtts.glottal.lf import LF, RD_RANGE

_ORDERS = (2, 4)
_CORNERS_HZ = (-80.0, 250.0, 67)
# In periods after a closure: most voices have finished closing, and have not begun to open.
_CLOSED_PHASE = (0.22, 0.42)
_HARMONICS, _MOST_CYCLES, _TYPICAL_SHAPES = 12, 500, 13
# What the filter took far under its corner is lost in rumble.
_MOST_GAIN = 2.0


@dataclass(frozen=True)
class HighPass:
    """A Butterworth filter that stands for the whole chain.

    A negative corner stands for a lag, such as a close microphone's boost of the bass gives.
    """

    corner_hz: float = 0.0
    order: int = 2

    @classmethod
    def of(cls, harmonics: Tensor, periods: Tensor) -> "HighPass":
        """The one whose undoing leaves the flow level in the closed phase of the louder cycles.

        Of several that do, it is the one that leaves them most like LF pulses.

        Args:
            harmonics: (N, K) of each cycle of the flow derivative, with the closure at time 0.
            periods: (N,) seconds.
        """
        sizes = harmonics[:, :_HARMONICS].norm(dim=1)
        loud = (sizes >= sizes.median()).nonzero()[:, 0]
        loud = loud[:: len(loud) // _MOST_CYCLES + 1]
        hz = torch.arange(1, _HARMONICS + 1).to(periods) / periods[loud, None]
        cycles = normalize(harmonics[loud, :_HARMONICS], dim=1, eps=1e-300)
        corners, found = torch.linspace(*_CORNERS_HZ).to(periods), []
        for order in _ORDERS:
            inverse = _inverse(hz, corners[:, None, None], order)
            slope = _closed_phase_slope(normalize(inverse * cycles, dim=2))
            # By phase alone, or a filter would win by boosting the first harmonic.
            likeness = _likeness_to_lf(inverse.sgn() * cycles)
            levels = (slope[:-1] > 0) & (slope[1:] <= 0)
            share = (slope[:-1] / -slope.diff()).where(levels, 0)
            # Likeness is under 1, so it chooses alone only where no corner levels the flow.
            merit, best = (levels + likeness[:-1].lerp(likeness[1:], share)).max(0)
            corner = corners[best].lerp(corners[best + 1], share[best])
            found.append((float(merit), float(corner), order))
        return cls(*max(found)[1:])

    def undo(self, samples: Tensor) -> Tensor:
        """Samples at the working rate, as they were before this filter."""
        size = 1 << (len(samples) + WORKING_RATE // 4).bit_length()
        hz = torch.fft.rfftfreq(size, 1 / WORKING_RATE).to(samples).clamp(min=1e-3)
        inverse = _inverse(hz, hz.new_tensor(self.corner_hz), self.order)
        return torch.fft.irfft(torch.fft.rfft(samples, size) * inverse, size)[: len(samples)]


def _inverse(hz: Tensor, corner_hz: Tensor, order: int) -> Tensor:
    ratio = corner_hz / hz
    dampings = (2 * math.sin(math.pi * (n + 0.5) / order) for n in range(order // 2))
    exact = torch.stack([torch.complex(1 - ratio.square(), -d * ratio) for d in dampings]).prod(0)
    return exact.sgn() * exact.abs().clamp(max=_MOST_GAIN).where(ratio > 0, 1)


def _closed_phase_slope(harmonics: Tensor) -> Tensor:
    """The median over (..., N, K) cycles of their mean derivative in the closed phase."""
    (start, end), numbers = _CLOSED_PHASE, torch.arange(1, _HARMONICS + 1).to(harmonics.real)
    window = torch.exp(1j * math.pi * numbers * (start + end)) * torch.sinc(numbers * (end - start))
    return (harmonics @ window).real.median(-1).values


def _likeness_to_lf(harmonics: Tensor) -> Tensor:
    """The mean over (..., N, K) cycles of unit norm of their best cosine with a typical pulse."""
    rd = torch.linspace(*RD_RANGE, _TYPICAL_SHAPES).to(harmonics.real)
    pulses = LF.from_rd(torch.ones_like(rd), rd).spectrum(torch.arange(1, _HARMONICS + 1).to(rd))
    return (harmonics @ normalize(pulses, dim=1).mH).real.amax(-1).mean(-1)
