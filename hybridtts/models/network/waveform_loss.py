"""A loss on the sound that the sequence network's frames make."""

from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor

from hybridtts.dsp.bases import hz_to_mel
from hybridtts.dsp.filters import interpolation_matrix, within, zero_padded
from hybridtts.errors import require
from hybridtts.models.network.layers import SequenceNetwork
from hybridtts.vocoders import Features, mrcc_synthesis

# A window's seconds and its mel bands: short for bursts, and long for the harmonics.
_RESOLUTIONS = ((0.008, 20), (0.032, 64), (0.128, 160))
# About the noise of 16-bit audio, so that digital silence is no outlier.
_LEAST_POWER = 1e-10


def waveform_loss(network: SequenceNetwork, batch: Mapping[str, Any], seed: int = 0) -> Tensor:
    """The `spectral_distance` from a batch's recordings to the network's speech, through `mrcc`.

    The speech has the recordings' durations, pitch and voicing, so that their harmonics coincide.

    Args:
        batch: from `Voice.aligned_corpus` with `waveforms=True`.
        seed: of the vocoder's noise. Change it at each step, or the network will learn that noise.
    """
    require("waveform" in batch, "the batch holds no waveform; ask aligned_corpus for waveforms")
    dimensions, layout = network.dimensions, network.dimensions.layout
    assert layout is not None
    streams = dimensions.restored(network(batch).mean)
    streams["pitch"] = dimensions.restored(batch["streams"])["pitch"]
    made = mrcc_synthesis(Features(streams, batch["voiced"]), layout, batch["lengths"], seed=seed)
    samples = (batch["lengths"].double() * layout.hop).round().long()
    return spectral_distance(made, batch["waveform"], layout.sample_rate, samples)


def spectral_distance(
    made: Tensor, recorded: Tensor, sample_rate: int, lengths: Tensor | None = None
) -> Tensor:
    """The mean difference of two (B, N) batches' log mel amplitudes, at three resolutions.

    Args:
        lengths: (B,) samples. The padding may hold anything.

    Example:
        >>> noise = torch.randn(1, 8000)
        >>> round(float(spectral_distance(2 * noise, noise, 16000)), 2)  # the log of 2
        0.69
    """
    require(
        made.ndim == 2 and made.shape == recorded.shape,
        f"give two (B, N) batches alike, not {tuple(made.shape)} and {tuple(recorded.shape)}",
    )
    if lengths is None:
        lengths = torch.full((len(made),), made.shape[1], device=made.device)
    both, distances = zero_padded(torch.cat([made, recorded.to(made)]), lengths.repeat(2)), []
    for seconds, bands in _RESOLUTIONS:
        hop = round(seconds * sample_rate / 4)
        window = torch.hann_window(4 * hop).to(made)
        spectra = torch.stft(
            both, 4 * hop, hop, window=window, pad_mode="constant", return_complex=True
        )
        power = torch.view_as_real(spectra).square().sum(-1) / window.square().sum()
        mel = hz_to_mel(torch.linspace(0, sample_rate / 2, power.shape[1]))
        triangles = interpolation_matrix(torch.linspace(0, float(mel[-1]), bands), mel).to(made)
        ours, theirs = (0.5 * (triangles @ power + _LEAST_POWER).log()).chunk(2)
        inside = within(lengths // hop + 1, power.shape[2])
        distances.append(((ours - theirs).abs().mean(1) * inside).sum() / inside.sum())
    return torch.stack(distances).mean()
