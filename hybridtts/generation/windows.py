"""Delta windows: the matrix W of Tiomkin 2009, eq. 3.5, without the matrix."""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from hybridtts.errors import HybridTTSError, require
from hybridtts.generation.checks import check_features, check_mask, finite_faults, refuse
from hybridtts.generation.frames import gather_states, length_mask, masked, shifted
from hybridtts.generation.streams import Streams, Windows, parts_of

# A window's non-zero coefficients by their offset from its centre.
Taps = dict[int, float]

DEFAULT_WINDOWS: Windows = ((-0.5, 0.0, 0.5), (1.0, -2.0, 1.0))


def window_taps(windows: Windows) -> list[Taps]:
    """The taps of the static window, then of each of `windows`."""
    try:
        coefficients = [[float(value) for value in window] for window in windows]
    except (TypeError, ValueError) as error:
        raise HybridTTSError(
            f"windows must be sequences of numbers, such as {DEFAULT_WINDOWS}, not {windows!r}"
        ) from error
    taps = [{0: 1.0}]
    for window in coefficients:
        require(
            len(window) % 2 == 1 and any(window) and all(abs(tap) < math.inf for tap in window),
            f"windows must each have an odd number of finite coefficients, not all 0: {window}",
        )
        require(
            window != [1.0] and window != [0.0, 1.0, 0.0],
            f"windows are the dynamic ones alone; leave out the static window {window}",
        )
        taps.append({at - len(window) // 2: value for at, value in enumerate(window) if value})
    return taps


def window_fits(active: Tensor, taps: Taps) -> Tensor:
    """(B, T) bool: the frames whose window lies within one run of `active` frames."""
    fits = active
    for offset in range(min(*taps, 0), max(*taps, 0) + 1):
        if offset:
            fits = fits & shifted(active, offset)
    return fits


def apply_window(frames_at: Callable[[int], Tensor], taps: Taps) -> Tensor:
    """One block of W c, given a function from an offset to the (B, T, D) frames that far ahead."""
    (offset, tap), *others = taps.items()
    total = frames_at(offset) * tap
    for offset, tap in others:
        total.add_(frames_at(offset), alpha=tap)
    return total


def append_deltas(
    static: Tensor,
    lengths: Tensor | None = None,
    *,
    windows: Windows = DEFAULT_WINDOWS,
    voiced: Tensor | None = None,
    streams: Streams | None = None,
) -> Tensor:
    """Static features followed by their deltas, o = W c (Tiomkin 2009, eqs. 3.3 to 3.5).

    A window that crosses an utterance's edge sees the edge frame repeated.

    Args:
        static: (B, T, D), padded.
        lengths: (B,) frames.
        windows: the dynamic windows, each centred and of odd length.
        voiced: (B, T) bool. Each voiced run has edges of its own. Unvoiced frames are not read,
            and come back 0.
        streams: as for `mlpg`, which reads the layout that this then gives.

    Returns:
        (B, T, (1 + len(windows)) * D), zero in the padding.

    Example:
        >>> append_deltas(torch.tensor([[[0.0], [1], [4]]]))[0, 1]
        tensor([1., 2., 2.])
    """
    if streams is not None:
        parts = parts_of("static", static, streams, voiced, windows, static=True)
        each = [append_deltas(x.rows, lengths, windows=x.windows, voiced=x.voiced) for x in parts]
        return torch.cat(each, 2)
    check_features("static", static, "(batch, frames, dimensions)")
    check_mask("voiced", voiced, static, static.shape[1])
    inside, faults = length_mask(lengths, static)
    refuse(faults | finite_faults("static", static, inside if voiced is None else inside & voiced))
    return append_deltas_unchecked(static, lengths, windows, voiced)


def append_deltas_unchecked(
    static: Tensor,
    lengths: Tensor | None = None,
    windows: Windows = DEFAULT_WINDOWS,
    voiced: Tensor | None = None,
) -> Tensor:
    """For the package's own features: checking their values would wait for the device."""
    inside, _ = length_mask(lengths, static)
    time = torch.arange(static.shape[1], device=static.device)
    first, last = time.new_zeros(()), (inside.sum(1, keepdim=True) - 1).clamp_min(0)
    if voiced is not None:
        inside = inside & voiced
        first = time.where(~(inside & shifted(inside, -1)), 0).cummax(1).values
        last = (
            time.where(~(inside & shifted(inside, 1)), len(time)).flip(1).cummin(1).values.flip(1)
        )
    every_taps = window_taps(windows)
    neighbours = {0: static} | {
        offset: gather_states(static, (time + offset).maximum(first).minimum(last))
        for offset in {offset for taps in every_taps for offset in taps} - {0}
    }
    blocks = [apply_window(neighbours.__getitem__, taps) for taps in every_taps]
    return masked(torch.cat(blocks, -1), inside)
