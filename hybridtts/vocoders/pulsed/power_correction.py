"""HTS-LF's repair of the energy contour at changes of voicing (Cabral 2010, §8.3.2)."""

import torch
from torch import Tensor
from torch.nn.functional import pad

from hybridtts.vocoders.layout import Layout
from hybridtts.vocoders.pulsed.overlap_add import Pulses

TRANSITION_S = 0.025  # Tv1 and Tv2: §9.2.5 gives 50 ms for the two together
_POWER_WINDOW_S = 0.025


def log_power(squares: Tensor, layout: Layout, times: Tensor) -> Tensor:
    """The log of eq. 8.1, from a waveform's squared samples, about each of these seconds."""
    reach = round(_POWER_WINDOW_S * layout.sample_rate / 2)
    windows = pad(squares, (reach, reach + 1)).unfold(0, 2 * reach, 1)
    return (windows[(times * layout.sample_rate).long()].mean(1) + 1e-11).log()


def power_correction(pulses: Pulses, spectra: Tensor) -> Tensor:
    """The (N,) gains for the pulses' (N, bins) `spectra`.

    Near a change of voicing the RMS moves from pulse to pulse as the root of the `power` stream
    does (eqs. 8.2 to 8.4). Elsewhere the gain is held (eqs. 8.5, 8.6). Each voiced or unvoiced
    segment is then scaled back to the energy it had (eq. 8.7).
    """
    voiced, position = pulses.features.voiced, pulses.position
    energy = spectra.abs().double().square().mean(1) + 1e-30
    changes = voiced.diff(prepend=voiced[:1])
    reach = TRANSITION_S * pulses.layout.sample_rate
    early, late = (
        torch.searchsorted(position[changes], position + side) for side in (-reach, reach)
    )
    # Measured as the recordings were, or a true contour would be smeared over each onset.
    squares = torch.from_numpy(pulses.overlap_add(spectra)).square()
    uncorrected = log_power(squares, pulses.layout, position / pulses.layout.sample_rate)
    wanted = pulses.features["power"][:, 0] - uncorrected
    log_gain = (wanted.diff(prepend=wanted[:1]) * (late > early)).cumsum(0)
    segment = changes.cumsum(0)
    # The running sum can drift far over a long utterance, and only differences in a segment count.
    highest = log_gain.scatter_reduce(0, segment, log_gain, "amax", include_self=False)
    gain = (log_gain - highest[segment]).exp()
    restore = segment.bincount(energy) / segment.bincount(energy * gain)
    return (gain * restore[segment]).sqrt().float()
