"""What the glottal vocoders share: voice quality, and an LF pulse mixed with noise."""

from dataclasses import dataclass, field, replace
from typing import Any

import torch
from torch import Tensor

from hybridtts.dsp.harmonics import power
from hybridtts.dsp.line_fit import read_lines
from hybridtts.errors import require, require_choice, require_within
from hybridtts.glottal import LF
from hybridtts.vocoders.layout import Layout
from hybridtts.vocoders.pulsed.overlap_add import Pulses
from hybridtts.vocoders.world import World

# The thesis's breathy pulse alone leaves the voice as periodic as it was.
_BREATH_OF_BREATHY, _BREATH_CORNER_HZ = 0.25, 1000.0
# Factors on OQ, SQ and RQ: the means of Table 6.1. Its tense RQ rises by 42%, which dulls the
# voice and which the thesis puts down to estimation errors, so here it falls by that factor.
QUALITIES = {
    "modal": (1.0, 1.0, 1.0),
    "breathy": (1.043, 0.871, 1.31),
    "tense": (0.944, 1.227, 1 / 1.42),
}
# OQ, SQ and RQ between those of a low male voice and a female one.
REFERENCE_QUOTIENTS = (0.7, 2.5, 0.05)

_FACTORS, _FACTOR_RANGE = ("oq", "sq", "rq"), (0.25, 4.0)
# Many voices are fitted at the limit of §5.2.1, and could otherwise not be made breathier.
LEAST_SQ = 1.2
_SHORTEST_OPEN_PHASE = 0.1
_FLOW_POINTS = 64


@dataclass(frozen=True)
class GlottalVocoder(World):
    """A vocoder excited by LF pulses, whose shape sets the voice quality (Cabral 2010, §6.5.3).

    Attributes:
        quality: `modal`, `breathy` or `tense`.
        oq, sq, rq: further factors on the open, speed and return quotients. One that most
            cycles of an utterance cannot take is refused.
        noise: whether voiced frames have the noise component.
        breath: the share of the harmonics' power above 1 kHz that is turned into more noise.
            By default it is 0, or 0.25 for `breathy`.
        aspiration: how far the noise follows the glottal flow (§10.3.1.2).
        jitter: the random change of each period, as a share of it (§10.3.2.1).
    """

    quality: str = "modal"
    oq: float = 1.0
    sq: float = 1.0
    rq: float = 1.0
    noise: bool = True
    breath: float | None = field(default=None, kw_only=True)
    aspiration: float = field(default=0.0, kw_only=True)
    jitter: float = field(default=0.0, kw_only=True)

    def __post_init__(self) -> None:
        require_choice("vocoder.quality", self.quality, QUALITIES)
        for name in _FACTORS:
            require_within(f"vocoder.{name}", getattr(self, name), *_FACTOR_RANGE)
        require_within("vocoder.breath", self.breath or 0, 0, 1)
        require_within("vocoder.aspiration", self.aspiration, 0, 1)
        require_within("vocoder.jitter", self.jitter, 0, 0.1)

    @property
    def changes_voice_quality(self) -> bool:
        is_plain = (self.quality, self.oq, self.sq, self.rq) == ("modal", 1, 1, 1)
        return bool(self.jitter or self.breath) or not is_plain

    def transformed(self, cycles: LF) -> LF:
        """`cycles` with their quotients scaled (eqs. 6.35 to 6.37), as far as the model allows."""
        for name in _FACTORS:
            if (asked := getattr(self, name)) != 1 and cycles.t0.numel():
                least, most = (self._reached(cycles, name, limit) for limit in _FACTOR_RANGE)
                require(
                    least - 0.005 <= asked <= most + 0.005,
                    f"vocoder.{name}={asked:g} is beyond the LF model for this speech, which can "
                    f"take from {least:.2f} to {most:.2f}",
                )
        return self._scaled(cycles)

    def _reached(self, cycles: LF, name: str, factor: float) -> float:
        """The median change of a quotient, beyond the quality's, when `factor` is asked for."""
        setting: dict[str, Any] = {name: factor}
        change = getattr(replace(self, **setting)._scaled(cycles), name) / getattr(cycles, name)
        return float(change.median()) / QUALITIES[self.quality][_FACTORS.index(name)]

    def _scaled(self, cycles: LF) -> LF:
        on_oq, on_sq, on_rq = QUALITIES[self.quality]
        oq = (cycles.oq * on_oq * self.oq).clamp(2 * _SHORTEST_OPEN_PHASE, 0.995)
        sq = (cycles.sq * on_sq * self.sq).clamp(min=LEAST_SQ)
        rq = (cycles.rq * on_rq * self.rq).minimum(oq / 2)
        shape = LF.from_quotients(cycles.t0, oq, sq, rq).repaired(least_sq=LEAST_SQ)
        return LF(shape.t0, shape.tp, shape.te, shape.ta, cycles.ee)

    def excite(
        self, pulses: Pulses, cycles: LF, source: Tensor, log_filter: Tensor, seed: int
    ) -> Tensor:
        """The (N, bins) spectra of eq. 6.28, (E Wp + N |E| Wa) V, with V of minimum phase.

        Args:
            cycles: one for all the voiced pulses, or one for each.
        """
        features, layout = pulses.features, pulses.layout
        share = self._noise_share(pulses) if self.noise else (~features.voiced).float()[:, None]
        if self.changes_voice_quality:
            source = source * _restoring_gain(pulses, power(source) * (2 * log_filter).exp())
        # Below the pitch an envelope is only a fill-in, and noise there would be rumble.
        noise_gain = share * -torch.expm1(-((layout.bin_hz / layout.f0_floor_hz) ** 2)).float()
        periodic, noisy = (1 - share.square()).clamp(min=0).sqrt(), noise_gain * source.abs()
        gain = self._aspiration(pulses, cycles)
        return pulses.spectra(periodic * source, noisy, log_filter, seed, gain)

    def _reach(self, pulses: Pulses) -> Tensor:
        """(N,) how far each pulse takes the change of quality, from 0 to 1."""
        return torch.ones(len(pulses.position))

    def _noise_share(self, pulses: Pulses) -> Tensor:
        """(N, bins) amplitude."""
        usual = _BREATH_OF_BREATHY if self.quality == "breathy" else 0.0
        breath = (usual if self.breath is None else self.breath) * self._reach(pulses)[:, None]
        share, hz = pulses.layout.aperiodicity(pulses.features), pulses.layout.bin_hz.float()
        added = breath * hz.square() / (hz.square() + _BREATH_CORNER_HZ**2)
        return share.square().lerp(torch.ones(()), added).sqrt()

    def _aspiration(self, pulses: Pulses, cycles: LF) -> Tensor | None:
        """(N, points), the noise's gain from each closure to the next. Its mean power is 1."""
        if not self.aspiration:
            return None
        through = (torch.arange(_FLOW_POINTS) + 0.5) / _FLOW_POINTS
        derivative = cycles.waveform(through * cycles.t0[..., None]).float()
        flow = derivative.cumsum(-1).clamp(min=0)
        closure = (cycles.te / cycles.t0 * _FLOW_POINTS).long()[..., None]
        flow = flow.gather(-1, (closure + torch.arange(_FLOW_POINTS)) % _FLOW_POINTS)
        gain = torch.ones(len(pulses.position), _FLOW_POINTS)
        gain[pulses.features.voiced] += self.aspiration * (flow / flow.amax(-1, keepdim=True) - 1)
        return gain / gain.square().mean(1, keepdim=True).sqrt()


def _restoring_gain(pulses: Pulses, changed: Tensor) -> Tensor:
    """(N, 1): what gives the harmonics of (N, bins) `changed` power that of the envelope's.

    Another pulse changes each frame's level differently, and most where the old one had a notch.
    """
    layout, spacing = pulses.layout, pulses.layout.fft_size / pulses.period[:, None]
    at = spacing * torch.arange(1, int(pulses.period.max() / 2) + 2)
    both = torch.stack([(2 * layout.log_amplitude(pulses.features)).exp(), changed])
    before, after = (read_lines(both, at) * (at < layout.fft_size / 2)).sum(2, keepdim=True) + 1e-30
    return (before / after).sqrt()


def pulse_spectra(cycles: LF, layout: Layout) -> Tensor:
    """(..., bins): the DFT of one sampled cycle. It vanishes at 0 Hz, so that bin is moved up."""
    hz = layout.bin_hz.float()
    return cycles.map(torch.Tensor.float).spectrum(hz.clamp(min=float(hz[1]))) * layout.sample_rate
