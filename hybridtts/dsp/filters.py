"""Zero-phase filtering and interpolation."""

from functools import lru_cache

import torch
from torch import Tensor

from hybridtts.runtime.constants import kept_on_device


def band_pass(
    samples: Tensor,
    sample_rate: int,
    low_hz: float | Tensor,
    high_hz: float | None = None,
    lengths: Tensor | None = None,
) -> Tensor:
    """Zero-phase filter with the response of a fourth-order Butterworth run both ways.

    (B, N) samples may come with (B,) `lengths` and a (B, 1) `low_hz`. The padding stays zero.
    """
    size = samples.shape[-1] + sample_rate // 4  # keeps the ringing from wrapping round
    size += -size % (1 << size.bit_length() - 3)  # 5 to 8 times a power of two, for a fast FFT
    hz = torch.fft.rfftfreq(size, 1 / sample_rate, dtype=samples.dtype, device=samples.device)
    eighth = hz.square_().square_().square_()  # several times faster than a power
    gain = eighth / (eighth + low_hz**8)
    if high_hz is not None:
        gain = gain / (1 + eighth / high_hz**8)
    spectrum = torch.fft.rfft(centred(samples, lengths), size)
    return zero_padded(torch.fft.irfft(spectrum * gain, size)[..., : samples.shape[-1]], lengths)


def centred(samples: Tensor, lengths: Tensor | None) -> Tensor:
    """(..., N) samples less their mean, and zero beyond any `lengths`."""
    counts = samples.shape[-1] if lengths is None else lengths[..., None].clamp(min=1)
    mean = zero_padded(samples, lengths).sum(-1, keepdim=True) / counts
    return zero_padded(samples - mean, lengths)


def zero_padded(samples: Tensor, lengths: Tensor | None) -> Tensor:
    """(..., N) samples with zeros beyond any `lengths`."""
    return samples if lengths is None else samples.where(within(lengths, samples.shape[-1]), 0)


def within(lengths: Tensor, size: int) -> Tensor:
    """(..., size) bool, true for the first `lengths` places of each row."""
    return torch.arange(size, device=lengths.device) < lengths[..., None]


def sample_rows(rows: Tensor, positions: Tensor) -> Tensor:
    """Linear interpolation of (T, D) rows at fractional row numbers, held beyond the ends."""
    positions = positions.clamp(0, len(rows) - 1)
    below = positions.floor().long()
    above = (below + 1).clamp(max=len(rows) - 1)
    return torch.lerp(rows[below], rows[above], (positions - below).to(rows.dtype)[..., None])


def parabola_peak(left: Tensor, middle: Tensor, right: Tensor) -> tuple[Tensor, Tensor]:
    """Where a peak lies between three samples, as an offset from the middle one, and its height."""
    fall = left - right
    offset = 0.5 * fall / (left + right).sub_(middle, alpha=2).clamp_(max=-1e-30)
    return offset, middle.addcmul(fall, offset, value=-0.25)


def interpolation_matrix(knots: Tensor, points: Tensor) -> Tensor:
    """(knots, points) weights of linear interpolation: a triangle on each ascending knot."""
    right = torch.searchsorted(knots, points.contiguous()).clamp(1, len(knots) - 1)
    position = right - (knots[right] - points) / (knots[right] - knots[right - 1])
    return sample_rows(torch.eye(len(knots), dtype=knots.dtype, device=knots.device), position).T


def fill_gaps(rows: Tensor, known: Tensor) -> Tensor:
    """Bridge the (..., T, D) rows that are not `known` with straight lines, unless none is."""
    frames = known.shape[-1]
    index = torch.arange(frames, device=rows.device)
    before = index.where(known, -1).cummax(-1).values
    after = index.where(known, frames).flip(-1).cummin(-1).values.flip(-1)
    before = before.where(before >= 0, after.where(after < frames, index))
    after = after.where(after < frames, before)
    share = ((index - before) / (after - before).clamp(min=1)).clamp(0, 1)
    left, right = (rows.gather(-2, at[..., None].expand_as(rows)) for at in (before, after))
    return torch.lerp(left, right, share.to(rows.dtype)[..., None])


@lru_cache
def gaussian_taps(deviation: float, reach: int) -> Tensor:
    """A Gaussian of unit sum on 2 · reach + 1 taps, cut off at four deviations. It is shared."""
    offsets = torch.arange(-reach, reach + 1)
    taps = torch.exp(-0.5 * (offsets / deviation) ** 2) * (offsets.abs() <= round(4 * deviation))
    return taps / taps.sum()


def smoothed(rows: Tensor, taps: Tensor) -> Tensor:
    """(..., T, D) rows through a centred filter over time, with the edge rows repeated."""
    frames, reach = rows.shape[-2], len(taps) // 2
    # In blocks of one size, so that not even the rounding depends on the padding.
    size = 2 << (2 * reach).bit_length()
    step = size - 2 * reach
    index = torch.arange(-reach, frames + -frames % step + reach, device=rows.device)
    blocks = rows.index_select(-2, index.clamp(0, frames - 1)).mT.unfold(-1, size, step)
    taps = taps.to(rows) if taps.device == rows.device else _uploaded(rows, *taps.tolist())
    filtered = torch.fft.irfft(torch.fft.rfft(blocks) * torch.fft.rfft(taps, size), size)
    return filtered[..., 2 * reach :].flatten(-2)[..., :frames].mT


@kept_on_device
def _uploaded(like: Tensor, *values: float) -> Tensor:
    return like.new_tensor(values)


def filtered_by_frame(signal: Tensor, filters: Tensor, hop: float) -> Tensor:
    """`signal` through (..., T, bins) zero-phase filters, faded from each frame to the next.

    The signal is (samples,), one for all, or (..., samples). It has half a filter's length before
    the first frame, and a whole one after the last.
    """
    spectra = frame_spectra(signal, filters.shape[-2], filters.shape[-1], hop)
    return from_frame_spectra(spectra * filters, hop, signal.shape[-1])


def frame_spectra(signal: Tensor, frames: int, bins: int, hop: float) -> Tensor:
    """The (..., frames, bins) spectra that `filtered_by_frame` multiplies by its filters."""
    starts = _frame_starts(frames, hop, signal.device)
    return torch.fft.rfft(signal.unfold(-1, 2 * (bins - 1), 1)[..., starts, :])


def from_frame_spectra(spectra: Tensor, hop: float, samples: int) -> Tensor:
    """The middle of each frame, faded into the next, for a signal that had so many `samples`."""
    frames, middle = spectra.shape[-2], spectra.shape[-1] - 1
    reach = min(round(hop), middle)
    grains = torch.fft.irfft(spectra)[..., middle - reach : middle + reach]
    window = torch.bartlett_window(2 * reach, dtype=grains.dtype, device=grains.device)
    if reach == hop:  # the grains' halves lie one upon the other
        total = grains.new_zeros(*grains.shape[:-2], samples - reach)
        by_frame = total[..., : frames * reach].unflatten(-1, (frames, reach))
        by_frame += grains[..., reach:] * window[reach:]
        by_frame[..., :-1, :] += grains[..., 1:, :reach] * window[:reach]
        return total
    grains, offsets = (grains * window).flatten(-2), torch.arange(2 * reach, device=grains.device)
    index = (_frame_starts(frames, hop, grains.device)[:, None] + offsets).ravel().expand_as(grains)
    return grains.new_zeros(*grains.shape[:-1], samples).scatter_add(-1, index, grains)[..., reach:]


def _frame_starts(frames: int, hop: float, device: torch.device) -> Tensor:
    return (torch.arange(frames, dtype=torch.float64, device=device) * hop).round().long()
