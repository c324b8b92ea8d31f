"""Pitch-synchronous synthesis by FFT and overlap-add (Cabral 2010, §8.4.1.5)."""

import math
from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from hybridtts.dsp.bases import minimum_phase
from hybridtts.dsp.filters import sample_rows
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.layout import Layout

_UNVOICED_HZ = 400.0
# Room before each pulse for the ringing of a fractional delay, as a share of the FFT.
_LEAD = 1 / 4


@dataclass(frozen=True)
class Pulses:
    """The instants of excitation: a pitch period apart when voiced, 2.5 ms apart when not.

    Attributes:
        position: (N,) in samples, fractional.
        period: (N,) samples to the next pulse.
        features: the streams at each pulse.
        samples: the utterance's length.
    """

    position: Tensor
    period: Tensor
    features: Features
    layout: Layout
    samples: int

    @classmethod
    def of(cls, features: Features, layout: Layout) -> "Pulses":
        hop, samples = layout.hop, layout.samples(len(features))
        clock = np.arange(samples + layout.fft_size)
        frame = np.minimum(clock / hop, len(features) - 1)
        f0 = np.interp(frame, np.arange(len(features)), features["pitch"][:, 0].exp().numpy())
        f0 = np.clip(f0, 2 * layout.sample_rate / layout.fft_size, layout.sample_rate / 4)
        f0[~features.voiced.numpy()[frame.round().astype(int)]] = _UNVOICED_HZ
        cycles = np.cumsum(f0 / layout.sample_rate)
        instants = torch.from_numpy(np.interp(np.arange(int(cycles[-1]) + 1), cycles, clock))
        position = instants[:-1][instants[:-1] < samples]
        at = (position / hop).clamp(max=len(features) - 1)
        streams = {name: sample_rows(rows, at) for name, rows in features.streams.items()}
        at_pulses = Features(streams, features.voiced[at.round().long()])
        return cls(position, instants.diff()[: len(position)], at_pulses, layout, samples)

    def jittered(self, share: float, seed: int) -> "Pulses":
        """With each voiced period changed at random, by this share as a standard deviation."""
        if not share:
            return self
        chance = np.random.default_rng(seed % 2**32).normal(0, share / 2**0.5, len(self.position))
        shift = torch.from_numpy(chance) * self.period * self.features.voiced
        position = (self.position + shift).clamp(0, self.samples - 1).cummax(0).values
        period = position.diff(append=position[-1:] + self.period[-1]).clamp(min=1)
        return replace(self, position=position, period=period)

    def spectra(
        self,
        periodic: Tensor,
        noisy: Tensor,
        log_filter: Tensor,
        seed: int,
        gain: Tensor | None = None,
    ) -> Tensor:
        """(N, bins): impulses and white noise in these shares, through a minimum-phase filter.

        Both have unit power. Each impulse is at its fraction of a sample, and the noise is cut
        into the stretches between pulses, over which any (N, points) `gain` is spread evenly.
        """
        omega = torch.linspace(0, math.pi, self.layout.fft_size // 2 + 1)
        delay = self.position.frac().float()[:, None]
        impulses = torch.polar(self.period.sqrt().float()[:, None], -omega * delay)
        start = self.position.floor()
        length = (self.position + self.period).floor() - start
        width = int(length.max())
        noise = torch.randn(len(start), width, generator=torch.Generator().manual_seed(seed))
        inside = torch.arange(width) < length[:, None]
        if gain is not None:
            points = torch.arange(width) / length[:, None].clamp(min=1) * gain.shape[1]
            noise *= gain.gather(1, points.long().clamp(max=gain.shape[1] - 1))
        source = periodic * impulses + noisy * torch.fft.rfft(noise * inside, self.layout.fft_size)
        return source * torch.polar(log_filter.exp(), minimum_phase(log_filter))

    def overlap_add(self, spectra: Tensor) -> np.ndarray:
        """The sum of each (N, bins) spectrum's waveform, placed at its pulse."""
        size = self.layout.fft_size
        lead = int(size * _LEAD)
        # Pulses of one sign would otherwise add an offset.
        spectra = spectra * (1 - torch.exp(-((self.layout.bin_hz / 40) ** 2))).float()
        responses = torch.fft.irfft(spectra).roll(lead, 1)
        index = self.position.long()[:, None] + torch.arange(size)
        output = torch.zeros(self.samples + size).index_add_(0, index.ravel(), responses.ravel())
        return output[lead : lead + self.samples].double().numpy()
