"""Several streams side by side, each followed by its own deltas, as Merlin stores them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from torch import Tensor

from hybridtts.errors import HybridTTSError, require
from hybridtts.generation.checks import broadcast_variance, check_features

Windows = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Stream:
    """One of a function's `streams`. A plain number there stands for `Stream(number)`.

    Attributes:
        width: its static dimensions.
        voiced_only: `voiced` applies to it, as to log F0.
        dynamic: it is followed by its deltas. A voicing flag is not.

    Example:
        Merlin's [mgc Δ ΔΔ | lf0 Δ ΔΔ | vuv | bap Δ ΔΔ], of 187 columns:

        >>> merlin = 60, Stream(1, voiced_only=True), Stream(1, dynamic=False), 1
    """

    width: int
    voiced_only: bool = False
    dynamic: bool = True

    def __post_init__(self) -> None:
        valid = isinstance(self.width, int) and self.width > 0
        require(valid, f"streams must each be a Stream or a width over 0, not {self.width!r}")


Streams = Sequence[int | Stream]


class Part(NamedTuple):
    """What one stream takes of a function's arguments."""

    rows: Tensor
    windows: Windows
    voiced: Tensor | None


def parts_of(
    name: str,
    rows: Tensor,
    streams: Streams,
    voiced: Tensor | None,
    windows: Windows = (),
    *,
    static: bool = False,
) -> list[Part]:
    """Cut (B, R, columns) `rows`, which hold a block for each window unless they are `static`."""
    check_features(name, rows, "(batch, rows, columns)")
    if not (isinstance(streams, Sequence) and streams):  # a compiler cannot print a Stream
        raise HybridTTSError(f"streams must list the streams, such as (60, 1, 1), not {streams!r}")
    every = [each if isinstance(each, Stream) else Stream(each) for each in streams]
    require(
        voiced is None or any(stream.voiced_only for stream in every),
        "voiced applies to none of the streams: give F0's as Stream(1, voiced_only=True)",
    )
    own = [windows if stream.dynamic else () for stream in every]
    widths = [x.width * (1 if static else 1 + len(w)) for x, w in zip(every, own, strict=True)]
    require(
        sum(widths) == rows.shape[2],
        f"{name} has {rows.shape[2]} columns, but the streams have {widths}",
    )
    masks = (voiced if stream.voiced_only else None for stream in every)
    return [Part(*each) for each in zip(rows.split(widths, 2), own, masks, strict=True)]


def arguments_by_stream(
    mean: Tensor,
    variance: Tensor,
    streams: Streams,
    voiced: Tensor | None,
    windows: Windows,
    **by_dimension: Tensor | None,
) -> Iterator[dict[str, Any]]:
    """A solver's keywords for each stream. The tensors `by_dimension` end in the D static ones."""
    means = parts_of("mean", mean, streams, voiced, windows)
    variances = broadcast_variance(mean, variance).split([x.rows.shape[2] for x in means], 2)
    widths = [part.rows.shape[2] // (1 + len(part.windows)) for part in means]
    pieces = {}
    for name, given in by_dimension.items():
        if given is not None:
            fits = isinstance(given, Tensor) and given.shape[-1:] == (sum(widths),)
            require(
                fits, f"{name} must be a tensor that ends in the streams' {sum(widths)} columns"
            )
            pieces[name] = given.split(widths, -1)
    for n, part in enumerate(means):
        own = {"mean": part.rows, "variance": variances[n], "windows": part.windows}
        yield own | {"voiced": part.voiced} | {name: cut[n] for name, cut in pieces.items()}
