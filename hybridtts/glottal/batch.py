"""From a padded batch of waveforms to LF parameters, for each cycle and for each frame."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from hybridtts.errors import require, require_within
from hybridtts.glottal.cycles import GlottalSource
from hybridtts.glottal.lf import LF
from hybridtts.glottal.measures import measure_together
from hybridtts.runtime.parallel import thread_map

# A silent cycle of a valid shape, so that no quotient of the padding is NaN.
_PADDING = {"t0": 0.01, "tp": 0.005, "te": 0.007, "ta": 0.0004, "ee": 0.0}


@dataclass(frozen=True)
class GlottalBatch:
    """B recordings, padded to N cycles and to F frames. Ee is 0 in the padding.

    Attributes:
        cycles, closures: (B, N) parameters, and the seconds at which the cycles end.
        counts: (B,) cycles.
        error, trusted: (B, N), as in `GlottalCycles`. No padding is trusted.
        frames: (B, F) parameters, interpolated between the cycles. Frame n is at n frame shifts.
        frame_counts: (B,).
        voiced, trusted_frames: (B, F), whether a frame lies in a cycle, and in a trusted one.
    """

    cycles: LF
    closures: Tensor
    counts: Tensor
    error: Tensor
    trusted: Tensor
    frames: LF
    frame_counts: Tensor
    voiced: Tensor
    trusted_frames: Tensor


@torch.no_grad()
def fit_waveforms(
    waveforms: Tensor,
    lengths: Tensor | None,
    sample_rate: int,
    *,
    frame_shift_s: float = 0.005,
    inverse_filter: str = "closed-phase",
) -> GlottalBatch:
    """The LF model fitted to each of (B, T) `waveforms`, on their device and in their dtype.

    Closures and inverse filters are found on the host's cores, and then the cycles of the whole
    batch are fitted at once on the device. No result depends on the batch, or has a gradient.

    Args:
        lengths: (B,) samples; `None` if there is no padding.
    """
    require(
        isinstance(waveforms, Tensor) and waveforms.ndim == 2 and waveforms.is_floating_point(),
        "waveforms must be a floating-point tensor of shape (B, T)",
    )
    require(sample_rate > 0, f"sample_rate must be above 0, not {sample_rate}")
    require_within("frame_shift_s", frame_shift_s, 1e-4, 1)
    count, width = waveforms.shape
    ends = torch.full((count,), width) if lengths is None else torch.as_tensor(lengths).cpu()
    is_whole = ends.shape == (count,) and count > 0 and not ends.is_floating_point()
    require(
        is_whole and bool(((ends >= 0) & (ends <= width)).all()),
        f"give one or more waveforms, and for each a length from 0 to {width} samples",
    )
    sources = thread_map(
        lambda samples: GlottalSource.of(samples, sample_rate, inverse_filter=inverse_filter),
        [row[:end] for row, end in zip(waveforms.cpu(), ends, strict=True)],
    )
    measured = measure_together(sources, waveforms.device)
    frame_counts = (ends.double() / (sample_rate * frame_shift_s) + 1e-9).long() + 1
    frames, voiced, trusted = [], [], []
    for source, own, frame_count in zip(sources, measured, frame_counts.tolist(), strict=True):
        times = torch.arange(frame_count, dtype=torch.float64) * frame_shift_s
        owners = source.cycle_at(times)
        frames.append(source.interpolated(own.lf, times) if len(own.lf) else _silence(times))
        voiced.append(owners >= 0)
        trusted.append(torch.cat([own.trusted, torch.tensor([False])])[owners])

    def padded(rows: Sequence[Tensor], value: float = 0.0) -> Tensor:
        batch = pad_sequence(list(rows), batch_first=True, padding_value=value)
        return batch.to(waveforms if batch.is_floating_point() else waveforms.device)

    return GlottalBatch(
        cycles=_padded_lf([own.lf for own in measured], padded),
        closures=padded([own.closures for own in measured]),
        counts=torch.tensor([len(own.lf) for own in measured], device=waveforms.device),
        error=padded([own.error for own in measured]),
        trusted=padded([own.trusted for own in measured]),
        frames=_padded_lf(frames, padded),
        frame_counts=frame_counts.to(waveforms.device),
        voiced=padded(voiced),
        trusted_frames=padded(trusted),
    )


def _silence(times: Tensor) -> LF:
    return LF(**{name: torch.full_like(times, value) for name, value in _PADDING.items()})


def _padded_lf(each: Sequence[LF], padded: Callable[[Sequence[Tensor], float], Tensor]) -> LF:
    return LF(**{k: padded([getattr(own, k) for own in each], v) for k, v in _PADDING.items()})
