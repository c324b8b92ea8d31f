"""Glottal spectral separation: an LF source and the filter that remains (Cabral 2010, §6.4)."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.bases import LinearBasis
from hybridtts.errors import require, require_choice
from hybridtts.glottal import LF, GlottalSource
from hybridtts.glottal.cycles import fit_together
from hybridtts.glottal.inverse import INVERSE_FILTERS
from hybridtts.runtime.parallel import thread_map
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout
from hybridtts.vocoders.pitched import PitchedSignal
from hybridtts.vocoders.pulsed.overlap_add import Pulses
from hybridtts.vocoders.pulsed.power_correction import log_power, power_correction
from hybridtts.vocoders.pulsed.target_rd import reach_rd
from hybridtts.vocoders.pulsed.voice_quality import (
    LEAST_SQ,
    REFERENCE_QUOTIENTS,
    GlottalVocoder,
    pulse_spectra,
)
from hybridtts.vocoders.world import world_features

# A cycle with no closed phase has notches in its spectrum, and cannot be opened further.
_WIDEST_OQ = 0.88
_FADE_MS = 30.0
# A shape that jumps from cycle to cycle moves the harmonics' phases, which is heard as roughness.
_SMOOTHING_MS = 40.0
_SPAN_FADE_S = 0.02
# What voice files keep Ee in: a sample of full scale is this many.
_FULL_SCALE = 32768.0


@dataclass(frozen=True)
class _Separation(GlottalVocoder):
    """The steps that do not depend on how the source and the filter are stored.

    Attributes:
        rd: the median Rd that `hybridtts glottal` is to find in the speech. The cycles keep their
            differences and their loudness. One that cannot be reached is refused.
        span: a start and an end in seconds, outside which the voice's quality is left alone.
    """

    rd: float | None = field(default=None, kw_only=True)
    span: tuple[float, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            self.rd is None or 0 < self.rd < np.inf, f"vocoder.rd must be above 0, not {self.rd}"
        )
        require(
            not self.span or (len(self.span) == 2 and 0 <= self.span[0] < self.span[1]),
            f"vocoder.span must be [start,end] in seconds, not {list(self.span)}",
        )

    @property
    def changes_voice_quality(self) -> bool:
        return self.rd is not None or super().changes_voice_quality

    @property
    def _inverse_filter(self) -> str:
        return "closed-phase"

    @abstractmethod
    def cycles(self, features: Features) -> LF:
        """(T,) the source at each frame."""

    @abstractmethod
    def recombined(self, features: Features, layout: Layout) -> Features:
        """`features` with the source put back, so that `spectrum` is the envelope of the speech."""

    @abstractmethod
    def _separated(self, signal: PitchedSignal, cycles: LF) -> Features:
        """The features of a signal, given the (T,) source that was fitted to it."""

    def analyze(self, samples: np.ndarray, layout: Layout) -> Features:
        return self._analysed([samples], layout)[0]

    def analyze_batch(self, recordings: Sequence[np.ndarray], layout: Layout) -> list[Features]:
        if self._overrides(_Separation, "analyze"):
            return super().analyze_batch(recordings, layout)
        return self._analysed(recordings, layout)

    def _analysed(self, recordings: Sequence[np.ndarray], layout: Layout) -> list[Features]:
        def source_of(signal: PitchedSignal) -> GlottalSource:
            return GlottalSource.of(
                signal.samples,
                layout.sample_rate,
                f0=signal.f0,
                frame_shift_s=layout.frame_shift_s,
                inverse_filter=self._inverse_filter,
            )

        signals = PitchedSignal.of_each(recordings, layout, self.device)
        sources = thread_map(source_of, signals)
        cycles = map(_frame_cycles, signals, sources, fit_together(sources, self.device))
        return thread_map(lambda pair: self._separated(*pair), [*zip(signals, cycles, strict=True)])

    def synthesize(self, features: Features, layout: Layout, seed: int = 0) -> np.ndarray:
        # Envelopes can be interpolated across a change of voicing, where filters cannot.
        pulses = Pulses.of(self.recombined(features, layout), layout).jittered(self.jitter, seed)

        def spoken(pulse_rd: float | None) -> np.ndarray:
            return pulses.overlap_add(replace(self, rd=pulse_rd)._spectra(pulses, seed))

        if self.rd is None:
            return spoken(None)
        return reach_rd(self.rd, spoken, layout.sample_rate, self.span)

    def _spectra(self, pulses: Pulses, seed: int) -> Tensor:
        features, layout, voiced = pulses.features, pulses.layout, pulses.features.voiced
        cycles = self.cycles(features.frames(voiced))
        tract = layout.log_amplitude(features)
        tract[voiced] -= source_log_amplitude(cycles, layout)
        source = torch.ones_like(tract, dtype=torch.complex64)
        shaped = self._shaped(cycles, pulses)
        source[voiced] = pulse_spectra(shaped, layout)
        return self.excite(pulses, shaped, source, tract, seed)

    def _shaped(self, cycles: LF, pulses: Pulses) -> LF:
        """The voiced pulses' `cycles`, with the quality asked for. Here `rd` is their own."""
        if len(cycles) == 0:
            return cycles
        voiced = pulses.features.voiced
        shaped, reach = self.transformed(cycles), self._reach(pulses)[voiced]
        require(bool(reach.any()), f"vocoder.span={list(self.span)} holds no voiced speech")
        if self.rd is not None:
            # The source fades to the reference where voicing starts and ends, which is quiet.
            level = pulses.features["energy"][voiced, 0].where(reach > 0, torch.nan)
            own = shaped.rd[level >= level.nanmedian()].median()
            shaped = shaped.with_rd(shaped.rd * self.rd / own).repaired(least_sq=LEAST_SQ)
        tp, te, ta = (
            getattr(cycles, k).lerp(getattr(shaped, k), reach) for k in ("tp", "te", "ta")
        )
        return LF(cycles.t0, tp, te, ta, cycles.ee)

    def _reach(self, pulses: Pulses) -> Tensor:
        if not self.span:
            return super()._reach(pulses)
        seconds = pulses.position.float() / pulses.layout.sample_rate
        depth = torch.minimum(seconds - self.span[0], self.span[1] - seconds)
        return (depth / _SPAN_FADE_S).clamp(0, 1)


@dataclass(frozen=True)
class GSS(_Separation):
    """GSS whose streams are continuous across changes of voicing: the cured HTS-LF.

    `glottal` is log OQ, SQ and RQ, and fades to a reference shape at the ends of each voiced
    stretch. `spectrum` is the vocal tract times that reference pulse, so it meets the envelope of
    the unvoiced frames without a step. `energy` is the level of the speech itself.
    """

    name = "gss"
    streams = (*GlottalVocoder.streams, "glottal")
    spectrum_means = "the vocal tract under a reference glottal pulse"

    def _separated(self, signal: PitchedSignal, cycles: LF) -> Features:
        from scipy.ndimage import distance_transform_cdt  # slow to load

        layout, reference = signal.layout, np.log(REFERENCE_QUOTIENTS)
        quotients = torch.stack([cycles.oq.clamp(max=_WIDEST_OQ), cycles.sq, cycles.rq], 1)
        departure = quotients.log().numpy() - reference
        depth = distance_transform_cdt(np.pad(signal.voiced, 1))[1:-1, None] - 1
        fade = np.clip(depth * layout.frame_shift_ms / _FADE_MS, 0, 1)
        glottal = torch.from_numpy(reference + fade * departure)
        speech = world_features(signal, glottal=glottal)
        tract = self._with_source(speech, layout, -1)
        if not isinstance(layout.spectral_basis, LinearBasis):  # there and back changes its power
            lost = layout.log_rms(speech) - layout.log_rms(self.recombined(tract, layout))
            tract.streams["energy"] = tract["energy"] + lost
        return tract

    def cycles(self, features: Features) -> LF:
        oq, sq, rq = features["glottal"].exp().T
        return LF.from_quotients(_period(features), oq, sq, rq.minimum(oq / 2)).repaired()

    def recombined(self, features: Features, layout: Layout) -> Features:
        return self._with_source(features, layout, 1)

    def _with_source(self, features: Features, layout: Layout, power: int) -> Features:
        """Voiced spectra times the source over the reference pulse, raised to `power`."""
        cycles = self.cycles(features.frames(features.voiced))
        reference = LF.from_quotients(cycles.t0, *REFERENCE_QUOTIENTS)
        ratio = source_log_amplitude(cycles, layout) - source_log_amplitude(reference, layout)
        shape, voiced = features["spectrum"].clone(), features.voiced
        shape[voiced] = layout.spectral_basis.filtered(shape[voiced], power * ratio)
        return Features(features.streams | {"spectrum": shape}, voiced)


@dataclass(frozen=True)
class ThesisGSS(_Separation):
    """HTS-LF as the thesis has it (§7.3, §8.2, §8.3), jumps at changes of voicing included.

    `energy` and `spectrum` are the vocal tract in voiced frames and the envelope in the others.
    `glottal` is log 1/te, 1/tp, 1/Ta and Ee, and `power` is the log of eq. 8.1.

    Attributes:
        power_correction: near a change of voicing, the level follows that stream.
        inverse_filter: what finds the source: `iaif` (ch. 8), `pre-emphasis` (ch. 7) or
            `closed-phase`.
    """

    name = "gss_thesis"
    streams = (*GSS.streams, "power")
    spectrum_means = "the vocal tract when voiced and the speech envelope when not"
    power_correction: bool = True
    inverse_filter: str = "iaif"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("vocoder.inverse_filter", self.inverse_filter, INVERSE_FILTERS)

    @property
    def _inverse_filter(self) -> str:
        return self.inverse_filter

    def _separated(self, signal: PitchedSignal, cycles: LF) -> Features:
        glottal = torch.stack([1 / cycles.te, 1 / cycles.tp, 1 / cycles.ta, cycles.ee], 1).log()
        layout, features = signal.layout, world_features(signal, glottal=glottal)
        features["glottal"][:, -1] += self._log_ee_gain(features, layout)
        tract = layout.log_amplitude(features) - self._source(features, layout)
        power = log_power(signal.samples**2, layout, signal.times)
        features.streams.update(layout.envelope_streams(tract), power=power[:, None].float())
        return features

    def _log_ee_gain(self, features: Features, layout: Layout) -> float:
        """What leaves the filter's level no mean step at a change of voicing."""
        unvoiced = ~pad(features.voiced, (1, 1))
        edges = features.frames(features.voiced & (unvoiced[:-2] | unvoiced[2:]))
        if len(edges) == 0:
            return 0.0
        return -float(layout.envelope_streams(self._source(edges, layout))["energy"].mean())

    def cycles(self, features: Features) -> LF:
        te, tp, ta, inverse_ee = (-features["glottal"]).exp().T
        return LF(_period(features), tp, te, ta, _FULL_SCALE / inverse_ee).repaired()

    def recombined(self, features: Features, layout: Layout) -> Features:
        envelope = layout.log_amplitude(features) + self._source(features, layout)
        return Features(features.streams | layout.envelope_streams(envelope), features.voiced)

    def _spectra(self, pulses: Pulses, seed: int) -> Tensor:
        spectra = super()._spectra(pulses, seed)
        if not self.power_correction:
            return spectra
        return spectra * power_correction(pulses, spectra)[:, None]

    def _source(self, features: Features, layout: Layout) -> Tensor:
        """(T, bins) log amplitude of a train of the cycles; 0 if unvoiced."""
        cycles = self.cycles(features.frames(features.voiced))
        power_scale = (cycles.t0 * layout.sample_rate).log()[:, None] / 2
        source = torch.zeros(len(features), len(layout.bin_hz))
        source[features.voiced] = source_log_amplitude(cycles, layout) - power_scale
        return source


def source_log_amplitude(cycles: LF, layout: Layout) -> Tensor:
    """log |Ep| of eq. 6.25, (N, bins), held below F0, where dividing by it would blow up."""
    hz = layout.bin_hz.float().maximum(1 / cycles.t0[:, None])
    return (cycles.spectrum(hz).abs() * layout.sample_rate).log()


def _period(features: Features) -> Tensor:
    return (-features["pitch"][:, 0]).exp()


def _frame_cycles(signal: PitchedSignal, source: GlottalSource, fit: LF) -> LF:
    """(T,) the smoothed fits at each frame's time and pitch; the reference if there is none."""
    from scipy.ndimage import gaussian_filter1d  # slow to load

    t0 = 1 / signal.unbroken_f0
    if len(source.closures) == 0:
        return LF.from_quotients(t0, *REFERENCE_QUOTIENTS)
    cycles = source.interpolated(source.smoothed(fit), signal.times)
    # A cycle of noise may be fitted with no amplitude at all.
    ee = cycles.ee.clamp(min=1e-3 * float(source.derivative.abs().max()))
    shape = torch.stack([cycles.oq, cycles.sq, cycles.rq]).log().numpy()
    weight = np.where(signal.voiced, 1, 1e-3)  # between voiced stretches the shape is only bridged
    deviation = _SMOOTHING_MS / signal.layout.frame_shift_ms
    shape = gaussian_filter1d(shape * weight, deviation) / gaussian_filter1d(weight, deviation)
    return replace(LF.from_quotients(t0, *torch.from_numpy(shape).exp()), ee=ee).repaired()
