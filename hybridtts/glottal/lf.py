"""The Liljencrants-Fant model of the glottal flow derivative (Cabral 2010, §5.2)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.utils.data import default_collate
from torch.utils.data._utils.collate import default_collate_fn_map

from hybridtts.dsp.harmonics import phasor

GROWTH_STEPS = 6
DECAY_STEPS = 4
# The equations are singular on the bounds of §5.2.1, so repairs stop just inside them.
LATEST_CLOSURE, LEAST_RK, LONGEST_RETURN, LEAST_RQ = 0.98, 0.04, 0.95, 1e-3
# Over which Fant (1995) fitted his one-parameter family.
RD_RANGE = (0.3, 2.7)


@dataclass(frozen=True)
class LF:
    """Glottal cycles, as tensors of one shape. Every method is differentiable.

    A `DataLoader` stacks them as it does tensors, and `torch.load` opens them.

    Attributes:
        t0: the period, in seconds.
        tp: from the opening to the peak of the flow.
        te: from the opening to the closure, where the derivative is -`ee`.
        ta: the effective length of the return phase.
    """

    t0: Tensor
    tp: Tensor
    te: Tensor
    ta: Tensor
    ee: Tensor

    @classmethod
    def from_quotients(
        cls, t0: Tensor, oq: Tensor | float, sq: Tensor | float, rq: Tensor | float
    ) -> "LF":
        """Eqs. 5.12 to 5.14 solved for the times, with Ee = 1."""
        te = (oq - rq) * t0
        return cls(*torch.broadcast_tensors(t0, te * sq / (1 + sq), te, rq * t0, t0.new_ones(())))

    @classmethod
    def from_r(cls, t0: Tensor, rg: Tensor | float, rk: Tensor | float, ra: Tensor | float) -> "LF":
        """From Fant's R parameters (eqs. 5.16 to 5.19), with Ee = 1."""
        return cls.from_quotients(t0, (1 + rk) / (2 * rg) + ra, 1 / rk, ra)

    @classmethod
    def from_rd(cls, t0: Tensor, rd: Tensor | float) -> "LF":
        """Fant's (1995) one-parameter family, from pressed at Rd = 0.3 to breathy at 2.7."""
        ra, rk = 0.048 * rd - 0.01, 0.224 + 0.118 * rd
        return cls.from_r(t0, rk / (4 * (0.11 * rd / (0.5 + 1.2 * rk) - ra)), rk, ra)

    def map(self, function: Callable[[Tensor], Tensor]) -> "LF":
        """These cycles with `function` applied to each parameter."""
        return LF(*(function(value) for value in vars(self).values()))

    def to(self, *arguments: Any, **options: Any) -> "LF":
        """These cycles on another device or in another dtype, as by `Tensor.to`."""
        return self.map(lambda value: value.to(*arguments, **options))

    def pin_memory(self) -> "LF":
        """For a `DataLoader` that pins its batches."""
        return self.map(Tensor.pin_memory)

    def __len__(self) -> int:
        return len(self.t0)

    def __getitem__(self, index: Tensor | slice | int) -> "LF":
        return self.map(lambda value: value[index])

    def lasting(self, t0: Tensor) -> "LF":
        """These cycles stretched to the periods `t0`, with their shapes kept."""
        stretch = t0 / self.t0
        return LF(t0, self.tp * stretch, self.te * stretch, self.ta * stretch, self.ee)

    def with_rd(self, rd: Tensor) -> "LF":
        """These cycles moved along Fant's family to about `rd`, each as far off it as before."""
        old, new = (LF.from_rd(self.t0, own.clamp(*RD_RANGE)) for own in (self.rd, rd))
        te, rk = self.te * new.te / old.te, self.rk * new.rk / old.rk
        te = te.minimum(LATEST_CLOSURE * self.t0)
        return LF(self.t0, te / (1 + rk), te, self.ta * new.ta / old.ta, self.ee)

    @property
    def oq(self) -> Tensor:
        """The open quotient, (te + Ta) / T0 (eq. 5.12)."""
        return (self.te + self.ta) / self.t0

    @property
    def sq(self) -> Tensor:
        """The speed quotient, tp / (te - tp) (eq. 5.13)."""
        return self.tp / (self.te - self.tp)

    @property
    def rq(self) -> Tensor:
        """The return quotient, Ta / T0 (eq. 5.14)."""
        return self.ta / self.t0

    ra = rq

    @property
    def rg(self) -> Tensor:
        """T0 / 2tp (eq. 5.16)."""
        return self.t0 / (2 * self.tp)

    @property
    def rk(self) -> Tensor:
        """(te - tp) / tp (eq. 5.17)."""
        return 1 / self.sq

    @property
    def rd(self) -> Tensor:
        """(0.5 + 1.2 Rk)(Rk / 4Rg + Ra) / 0.11 (eq. 5.21)."""
        return (0.5 + 1.2 * self.rk) * (self.rk / (4 * self.rg) + self.ra) / 0.11

    @property
    def epsilon(self) -> Tensor:
        """The root of ε Ta = 1 - exp(-ε (T0 - te)) (eq. 5.5), in 1/s."""
        closed = self.t0 - self.te
        share = self.ta / closed
        root = 1 / share - share  # exact as the share nears 0 or 1
        for _ in range(DECAY_STEPS):
            root = root - (share * root + torch.expm1(-root)) / (share - torch.exp(-root))
        return root / closed

    @property
    def alpha(self) -> Tensor:
        """The growth that leaves no net flow over a cycle (eq. 5.6), in 1/s."""
        epsilon, closed = self.epsilon, self.t0 - self.te
        # The flow, over Ee, that the return phase shuts off.
        area = 1 / epsilon + closed * torch.exp(-epsilon * closed) / torch.expm1(-epsilon * closed)
        return growth(math.pi * self.te / self.tp, area / self.te) / self.te

    @property
    def tilt_hz(self) -> Tensor:
        """Fc = 1 / 2πTa, above which the spectrum falls by 6 dB an octave more (eq. 6.20)."""
        return 1 / (2 * math.pi * self.ta)

    @property
    def glottal_formant_hz(self) -> Tensor:
        """Fg = √(Ee / I) / 2π, where I is the integral of the flow if Ta = 0 (eq. 6.17)."""
        angle = math.pi * self.te / self.tp
        rate = growth(angle, torch.zeros_like(angle))
        # I = -∫ t e(t) dt, the slope in α of the open phase's area; the area itself is 0.
        integral = (1 - angle * torch.exp(-rate) / angle.sin()) / (rate**2 + angle**2)
        return 1 / (2 * math.pi * self.te * integral.sqrt())

    def stylised_amplitude(self, hz: Tensor) -> Tensor:
        """Fig. 5.2 at (..., F) `hz`: +6, -6 and -12 dB an octave, meeting at Fg and Fc."""
        cycle = self.map(lambda value: value[..., None])
        rise = (hz / cycle.glottal_formant_hz).clamp(max=1).square()
        return cycle.ee / (2 * math.pi * hz) * rise * (cycle.tilt_hz / hz).clamp(max=1)

    def waveform(self, times: Tensor) -> Tensor:
        """The flow derivative (eq. 5.4) at (..., L) seconds from the opening; it repeats."""
        cycle = self.map(lambda value: value[..., None])
        after = times.remainder(cycle.t0) - cycle.te
        before, omega, epsilon = after.clamp(max=0), math.pi / cycle.tp, cycle.epsilon
        rising = torch.exp(cycle.alpha * before) * torch.sin(omega * (before + cycle.te))
        falling = torch.exp(-epsilon * after.clamp(min=0))
        falling = (falling - torch.exp(-epsilon * (cycle.t0 - cycle.te))) / (epsilon * cycle.ta)
        return -cycle.ee * torch.where(after < 0, rising / torch.sin(omega * cycle.te), falling)

    def spectrum(self, hz: Tensor) -> Tensor:
        """The exact Fourier transform of one cycle at (..., F) `hz`, with the closure at time 0."""
        cycle = self.map(lambda value: value[..., None])
        omega, closed, epsilon = 2 * math.pi * hz, cycle.t0 - cycle.te, cycle.epsilon
        pulsation, pole = math.pi / cycle.tp, cycle.alpha - 1j * omega
        angle = pulsation * cycle.te
        ends = pulsation * (_exp(-pole * cycle.te) - angle.cos()) / angle.sin()
        opened = (pole + ends) / (pole * pole + pulsation**2)
        floor, half_turn = torch.exp(-epsilon * closed), _exp(-0.5j * omega * closed)
        decay = (1 - floor * half_turn * half_turn) / (epsilon + 1j * omega)
        offset = floor * closed * torch.sinc(hz * closed) * half_turn
        return -cycle.ee * (opened + (decay - offset) / (epsilon * cycle.ta))

    def repaired(self, sample_rate: float = math.inf, least_sq: float = 2.0) -> "LF":
        """The nearest cycles that meet the constraints of §5.2.1, mended in the order of §8.2.2.

        tp lasts at least 3 samples and te 4, tp < te ≤ 1.5 tp, te < T0 and 0 < Ta < T0 - te.
        The waveform exists for any `least_sq` above 1, but below 2 it can dip under -Ee.
        """
        latest = LATEST_CLOSURE * self.t0
        tp = self.tp.clamp(min=3 / sample_rate)
        te = self.te.clamp(min=4 / sample_rate).minimum(tp * (1 + 1 / least_sq)).minimum(latest)
        ta = self.ta.maximum(LEAST_RQ * self.t0).minimum(LONGEST_RETURN * (self.t0 - te))
        return LF(self.t0, tp.minimum(te / (1 + LEAST_RK)), te, ta, self.ee.abs())


def _collated(batch: list[LF], **_: object) -> LF:
    return LF(**default_collate([vars(cycles) for cycles in batch]))


default_collate_fn_map[LF] = _collated
torch.serialization.add_safe_globals([LF])


def growth(angle: Tensor, area: Tensor) -> Tensor:
    """a = α te, given θ = π te / tp and ρ = the return area / te."""
    return growth_and_slope(angle.sin() / angle, angle.cos(), angle.square(), area)[0]


def growth_and_slope(
    sinc: Tensor, cosine: Tensor, squared: Tensor, area: Tensor
) -> tuple[Tensor, Tensor]:
    """Newton's method on exp(-a) - cos θ + (a + ρ (a² + θ²)) sin θ / θ = 0.

    Returns the root, and how fast the left side falls there.
    """
    curve = sinc * area
    constant = cosine.addcmul(curve, squared, value=-1)
    # This is -a. From 0, the first step would overshoot where the exponential takes over.
    rise = constant.clamp(min=1).log()
    for _ in range(GROWTH_STEPS):
        fall, chord = rise.exp(), sinc.addcmul(curve, rise, value=-1)
        excess = (fall - constant).addcmul(chord, rise, value=-1)
        slope = (fall - chord).addcmul(curve, rise)
        rise = rise.addcdiv(excess, slope, value=-1)
    return -rise, slope


def _exp(exponent: Tensor) -> Tensor:
    """The complex exponential, several times faster on the CPU than the unvectorised `exp`."""
    return phasor(exponent.imag, exponent.real.exp())
