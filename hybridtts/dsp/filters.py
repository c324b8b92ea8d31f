"""Zero-phase filtering and interpolation."""

import torch
from torch import Tensor


def band_pass(
    samples: Tensor, sample_rate: int, low_hz: float, high_hz: float | None = None
) -> Tensor:
    """Zero-phase filter with the response of a fourth-order Butterworth run both ways."""
    margin = sample_rate // 4  # keeps the ringing from wrapping round
    size = 1 << (len(samples) + margin).bit_length()
    hz = torch.fft.rfftfreq(size, 1 / sample_rate, dtype=samples.dtype, device=samples.device)
    gain = 1 - 1 / (1 + (hz / low_hz) ** 8)
    if high_hz is not None:
        gain = gain / (1 + (hz / high_hz) ** 8)
    spectrum = torch.fft.rfft(samples - samples.mean(), size)
    return torch.fft.irfft(spectrum * gain, size)[: len(samples)]


def sample_rows(rows: Tensor, positions: Tensor) -> Tensor:
    """Linear interpolation of (T, D) rows at fractional row numbers, held beyond the ends."""
    positions = positions.clamp(0, len(rows) - 1)
    below = positions.floor().long()
    above = (below + 1).clamp(max=len(rows) - 1)
    return torch.lerp(rows[below], rows[above], (positions - below).to(rows.dtype)[..., None])


def interpolation_matrix(knots: Tensor, points: Tensor) -> Tensor:
    """(knots, points) weights of linear interpolation: a triangle on each ascending knot."""
    right = torch.searchsorted(knots, points.contiguous()).clamp(1, len(knots) - 1)
    position = right - (knots[right] - points) / (knots[right] - knots[right - 1])
    return sample_rows(torch.eye(len(knots), dtype=knots.dtype, device=knots.device), position).T


def fill_gaps(rows: Tensor, known: Tensor) -> Tensor:
    """Bridge the (T, D) rows that are not `known` with straight lines; unchanged if none is."""
    if not known.any():
        return rows
    index = torch.arange(len(rows), device=rows.device)
    first, last = index[known][[0, -1]]
    before = torch.where(known, index, first).cummax(0).values
    after = torch.where(known, index, last).flip(0).cummin(0).values.flip(0)
    share = ((index - before) / (after - before).clamp(min=1)).clamp(0, 1)
    return torch.lerp(rows[before], rows[after], share.to(rows.dtype)[:, None])
