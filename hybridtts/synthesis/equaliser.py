"""Giving the model's speech the speaker's long-term spectrum, voiced and unvoiced.

A model learns the mean of log spectra, which has less power than the spectra that it stands for:
by a few dB in vowels, and by more in consonants, which vary more.
"""

from collections.abc import Sequence

import torch
from torch import Tensor

from hybridtts.dsp.filters import gaussian_taps, smoothed
from hybridtts.runtime.constants import constant
from hybridtts.vocoders import Features, Layout

_FADE_S = 0.01
_MOST_LOG_GAIN = 1.5  # 13 dB


def fit_equaliser(
    given: tuple[Sequence[Features], Sequence[Tensor]],
    wanted: tuple[Sequence[Features], Sequence[Tensor]],
    layout: Layout,
) -> Tensor:
    """(2, 1 + D), what brings the mean power of some unvoiced and voiced frames to that of others.

    Each side is features with (T,) masks of the frames that count. A row is added to the level and
    the spectrum's coefficients, and is 0 if either side has no such frames.
    """
    log_gain = (_mean_spectra(*wanted, layout) - _mean_spectra(*given, layout)).nan_to_num()
    log_gain = log_gain.clamp(-_MOST_LOG_GAIN, _MOST_LOG_GAIN)
    return torch.cat(layout.spectral_basis.encode(log_gain), 1)


def equalised(
    features: Features, equaliser: Tensor, speech: Tensor, share: Tensor, layout: Layout
) -> dict[str, Tensor]:
    """The level and spectrum, with a (B, T, 1) `share` of the gains where there is `speech`."""
    kinds, deviation = _kinds(features, speech), _FADE_S / layout.frame_shift_s
    weights = share * smoothed(kinds, gaussian_taps(deviation, round(4 * deviation) + 1))
    unvoiced, voiced = constant(weights, equaliser)
    change = weights[..., :1] * unvoiced + weights[..., 1:] * voiced
    return {
        "energy": features["energy"] + change[..., :1],
        "spectrum": features["spectrum"] + change[..., 1:],
    }


def _mean_spectra(features: Sequence[Features], masks: Sequence[Tensor], layout: Layout) -> Tensor:
    """(2, bins), as log RMS amplitudes."""
    power, counts = torch.zeros(2, len(layout.bin_hz)), torch.zeros(2, 1)
    for own, counted in zip(features, masks, strict=True):
        kinds = _kinds(own, counted).T
        power += kinds @ (2 * layout.log_amplitude(own)).exp()
        counts += kinds.sum(1, True)
    return (power / counts).log() / 2


def _kinds(features: Features, counted: Tensor) -> Tensor:
    return torch.stack([counted & ~features.voiced, counted & features.voiced], -1).float()
