"""Cepstra of a mel-warped linear predictor: the baseline of Sorin, Shechtman and Pollet, §4."""

from dataclasses import dataclass

import numpy as np
import torch
from torch.nn.functional import pad

from hybridtts.dsp.line_spectra import line_spectral_basis
from hybridtts.errors import require
from hybridtts.vocoders.features import Features
from hybridtts.vocoders.harmonic.lines import Lines
from hybridtts.vocoders.harmonic.mrcc import Mrcc
from hybridtts.vocoders.layout import Layout

_WINDOW_S = 0.025
# The lag window of speech coders, which keeps a pole from settling on one harmonic.
_SMOOTHING_HZ = 60.0
_NOISE_FLOOR = 1e-11


@dataclass(frozen=True)
class MelLpc(Mrcc):
    """`Mrcc` with nothing changed but how the envelope is found, and with minimum phase.

    Attributes:
        order: the linear predictor's order.
    """

    name = "mel_lpc"
    order: int = 24

    def __post_init__(self) -> None:
        super().__post_init__()
        valid = self.order in range(8, 65, 2)
        require(valid, f"vocoder.order must be even, from 8 to 64, not {self.order}")

    def analyze(self, samples: np.ndarray, layout: Layout) -> Features:
        lines = Lines.of([samples], layout)
        size, rate, signal = layout.fft_size, layout.sample_rate, lines.signals
        window = torch.hann_window(round(layout.window_s(_WINDOW_S) * rate), dtype=torch.float64)
        padded = pad(signal.samples[0], (len(window) // 2, len(window)))
        frames = padded.unfold(0, len(window), 1)[(signal.times * rate).long()] * window
        power = torch.fft.rfft(frames, size).abs().square() / window.square().sum()
        lag = torch.fft.fftfreq(size, rate / size).abs()
        taper = (-0.5 * (2 * torch.pi * _SMOOTHING_HZ * lag) ** 2).exp()
        power = torch.fft.rfft(torch.fft.irfft(power) * taper).real.clamp(min=0) + _NOISE_FLOOR
        predictor = line_spectral_basis(self.order, power.shape[1], layout.warping)
        amplitude = predictor.decode(*predictor.encode(power.log() / 2)).exp()
        return signal.features(amplitude[None], aperiodicity=lines.aperiodicity()).frames(0)
