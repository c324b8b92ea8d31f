"""Synthesis as harmonics plus noise, once a vocoder has chosen the harmonics' phases."""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.dsp.bases import LinearBasis, minimum_phase
from hybridtts.dsp.chosen_frames import ChosenFrames
from hybridtts.dsp.filters import frame_spectra, from_frame_spectra, within, zero_padded
from hybridtts.dsp.harmonics import PitchClock, overlap_add, phasor
from hybridtts.dsp.line_fit import read_lines
from hybridtts.dsp.noise import white_noise
from hybridtts.runtime.constants import kept_on_device
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout
from hybridtts.vocoders.pitched import RUMBLE_PER_FLOOR

_PITCH_LIMITS_HZ = (25.0, 3000.0)
# Below this a frame with recorded phase is all harmonics, which then carry its noise as well.
_WAVEFORM_BAND_HZ = 1000.0
# The noise's spectra are kept for utterances of up to these many frames.
_KEPT_NOISE_FRAMES = (1024, 4096)


@dataclass(frozen=True)
class HarmonicFrames:
    """What the modelled streams say of each frame's K harmonics. A batch dimension may lead.

    Attributes:
        lengths: the frames of each utterance, if there is padding.
        counts: how many of the harmonics each utterance has.
        sounding: the frames that have harmonics, and their neighbours.
        lines: the periodic part's amplitude and minimum phase in those, each (sounding, K).
        noise: (T, bins), the amplitude envelope of the rest, on the bins of a short FFT.
    """

    clock: PitchClock
    layout: Layout
    lengths: Tensor | None
    counts: Tensor
    sounding: ChosenFrames
    lines: tuple[Tensor, Tensor]
    noise: Tensor

    @classmethod
    def of(
        cls,
        features: Features,
        layout: Layout,
        recorded: Tensor | None,
        lengths: Tensor | None = None,
        lowest_hz: float | None = None,
    ) -> "HarmonicFrames":
        """The harmonics and noise of `features`.

        Args:
            recorded: (T,) marks any frames of known phase.
            lowest_hz: sets K, and then nothing is read back. By default the lowest pitch does.
        """
        spectrum, step, voiced = features["spectrum"], layout.short_fft_step, features.voiced
        f0 = cycles_a_sample(features, layout)
        clock = PitchClock(f0.double(), layout.hop)
        inside = torch.ones_like(voiced) if lengths is None else within(lengths, voiced.shape[-1])
        if lowest_hz is None:
            counts = clock.harmonic_counts()
            # The first frame is always taken, as an FFT takes no empty batch.
            near = pad(voiced if recorded is None else voiced | recorded, (1, 0), value=True)
            mask = (near[..., :-1] | near[..., 1:] | pad(near[..., 2:], (0, 1))) & inside
            lowest, frames = torch.stack([clock.f0.detach().min(), mask.sum()]).tolist()
            most, sounding = int(0.5 / lowest), ChosenFrames.of(mask, int(frames))
        else:
            most, sounding = int(0.5 / (lowest_hz / layout.sample_rate)), ChosenFrames(inside)
            counts = torch.full(voiced.shape[:-1], most, device=voiced.device)

        share = layout.aperiodicity(features, step)
        if recorded is not None:
            high = _high_pass(spectrum, layout, _WAVEFORM_BAND_HZ)
            share = share * high.where(recorded[..., None], 1.0)
        short, full = envelopes(features, layout, sounding)
        f0 = sounding.taken(f0[..., None])
        at = f0 * (torch.arange(1, most + 1, dtype=f0.dtype, device=f0.device) * layout.fft_size)
        envelope, phase = read_lines(full, at)
        periodic = read_lines(1 - sounding.taken(share).square(), at / step)
        sounds = periodic.detach().sign() * (layout.fft_size / 2 - at.detach()).sign().relu()
        # The floor keeps the root's slope finite where nothing sounds.
        amplitude = (periodic * (4 * f0)).clamp(min=1e-20).sqrt() * envelope.exp() * sounds
        noise = short.exp() * share
        return cls(clock, layout, lengths, counts, sounding, (amplitude, phase), noise)

    @property
    def amplitude(self) -> Tensor:
        """(T, K), of the periodic part."""
        return self.sounding.spread(self.lines[0])

    @property
    def minimum_phase(self) -> Tensor:
        """(T, K) radians."""
        return self.sounding.spread(self.lines[1])

    @property
    def hz(self) -> Tensor:
        """(T, K) frequency of each harmonic, in Hz."""
        numbers = torch.arange(1, self.lines[0].shape[1] + 1, device=self.noise.device)
        return self.clock.f0.to(self.noise)[..., None] * numbers * self.layout.sample_rate

    def render(self, excess: Tensor, seed: int) -> Tensor:
        """The waveform, zero in any padding, given each harmonic's phase beyond the minimum."""
        amplitude, phase = self.lines
        harmonics = phasor(phase + self.sounding.taken(excess), amplitude)
        periodic = overlap_add(harmonics, self.sounding, self.clock, self.counts)
        ends = None if self.lengths is None else (self.lengths.double() * self.clock.hop).round()
        return zero_padded(periodic + self._noise(periodic.shape[-1], seed), ends)

    def _noise(self, samples: int, seed: int) -> Tensor:
        """One white noise through each frame's filter, so that neighbours fade with no dip."""
        filters, (frames, bins) = self.noise, self.noise.shape[-2:]
        if self.lengths is not None:
            filters = filters * within(self.lengths, frames)[..., None]
        # With fixed shapes it may be training, which takes a new seed at each step.
        if self.sounding.numbers is None or frames > _KEPT_NOISE_FRAMES[-1]:
            white = _noise_spectra(filters, self.layout, seed, frames)
        else:
            size = min(size for size in _KEPT_NOISE_FRAMES if size >= frames)
            white = _kept_noise_spectra(filters, self.layout, seed, size)[:frames]
        noise = from_frame_spectra(white * filters, self.clock.hop, samples + 4 * bins)
        return noise[..., :samples]


def cycles_a_sample(features: Features, layout: Layout) -> Tensor:
    """(T,) the pitch that is synthesised."""
    hz = features["pitch"][..., 0].exp().clamp(*_PITCH_LIMITS_HZ)
    return hz.to(features["spectrum"]) / layout.sample_rate


def envelopes(features: Features, layout: Layout, frames: ChosenFrames) -> tuple[Tensor, Tensor]:
    """Every frame's log amplitude on the bins of a short FFT, and these `frames` in full.

    Those are (2, chosen, bins): the log amplitude, and its minimum phase.
    """
    if isinstance(layout.spectral_basis, LinearBasis):
        weights = torch.cat([features["energy"], features["spectrum"]], -1)
        table = _basis_responses(weights, layout)
        return weights @ table[0, :, :: layout.short_fft_step], frames.taken(weights) @ table
    envelope = layout.log_amplitude(features)
    chosen = frames.taken(envelope)
    return envelope[..., :: layout.short_fft_step], torch.stack([chosen, minimum_phase(chosen)])


@kept_on_device
def _basis_responses(like: Tensor, layout: Layout) -> Tensor:
    """The basis functions and their minimum phases, which add as they do. That saves an FFT."""
    assert isinstance(layout.spectral_basis, LinearBasis)
    functions = layout.spectral_basis.functions
    return torch.stack([functions, pad(minimum_phase(functions[1:]), (0, 0, 1, 0))]).to(like)


@kept_on_device
def _high_pass(like: Tensor, layout: Layout, corner_hz: float) -> Tensor:
    hz = layout.bin_hz[:: layout.short_fft_step].to(like)
    return (1 - 1 / (1 + (hz / corner_hz) ** 8)).sqrt()


def _noise_spectra(like: Tensor, layout: Layout, seed: int, frames: int) -> Tensor:
    """(frames, bins) of white noise without its rumble."""
    gain = _high_pass(like, layout, RUMBLE_PER_FLOOR * layout.f0_floor_hz)
    white = white_noise(layout.samples(frames) + 2 * len(gain), seed, like)
    return frame_spectra(white, frames, len(gain), layout.hop) * gain


_kept_noise_spectra = kept_on_device(_noise_spectra)
