"""Plots of speech, shared by notebooks, the explorer, TensorBoard and the papers' figures."""

import io
from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np
import torch
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from torch import Tensor

from hybridtts.synthesis.segments import Segment

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_NAMED_COLOURS = {"natural": "#333333"} | dict(
    zip(("frame-wise", "segment-wise", "hybrid"), COLOURS, strict=False)
)
_SPECTROGRAM_RANGE_DB = 80


class _ShownInNotebooks(Figure):
    """A plain figure shows itself only once pyplot has been loaded."""

    def _repr_png_(self) -> bytes:
        return png(self)


def png(figure: Figure, dpi: int = 100) -> bytes:
    figure.savefig(content := io.BytesIO(), format="png", dpi=dpi, pil_kwargs={"compress_level": 1})
    return content.getvalue()


def blank(width: float, height: float) -> Figure:
    """A figure for `placed` axes, measured in inches."""
    return _ShownInNotebooks(figsize=(width, height), dpi=100)


def placed(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    wide, high = figure.get_size_inches()
    axes = figure.add_axes((left / wide, bottom / high, width / wide, height / high))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    axes.locator_params(nbins=5, axis="y")
    return axes


def panels(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (7.0, 3.6), share_x: bool = False
) -> tuple[Figure, list[Axes]]:
    """A figure that needs no display, and its axes row by row. `size` is in inches."""
    figure = _ShownInNotebooks(figsize=size, dpi=100, layout="constrained")
    axes = list(figure.subplots(rows, columns, sharex=share_x, squeeze=False).ravel())
    for panel in axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def literal(text: object) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def draw_curves(
    axes: Axes,
    x: Sequence[float] | Tensor,
    curves: Mapping[str, Sequence[float] | Tensor],
    **style: object,
) -> None:
    """A labelled line for each name. Keywords go to Matplotlib's `plot`.

    `natural`, `frame-wise`, `segment-wise` and `hybrid` have the same colours in every plot.
    """
    taken = {_NAMED_COLOURS[name] for name in curves if name in _NAMED_COLOURS}
    spare = iter([colour for colour in COLOURS if colour not in taken] if taken else [])
    for name, values in curves.items():
        colour = _NAMED_COLOURS.get(name) or next(spare, None)
        look = {"linewidth": 1.2, "color": colour, "label": literal(name)} | style
        axes.plot(_numbers(x), _numbers(values), **look)  # type: ignore[arg-type]


def _numbers(values: Sequence[float] | Tensor) -> np.ndarray:
    return values.numpy(force=True) if isinstance(values, Tensor) else np.asarray(values)


def natural_runs(segments: Sequence[Segment]) -> list[list[Segment]]:
    return [list(run) for natural, run in groupby(segments, lambda item: item.natural) if natural]


def draw_segments(
    axes: Axes, segments: Sequence[Segment], frame_shift_s: float, name_phones: bool = True
) -> None:
    """The boundaries of `Speech.segments` on an axis of seconds, with natural spans shaded."""

    def seconds(frame: int) -> float:
        return (frame - 0.5) * frame_shift_s

    across = axes.get_xaxis_transform()
    for first_state, colour in ((False, "0.88"), (True, "0.6")):
        edges = [seconds(item.start) for item in segments if (item.state == 0) == first_state]
        axes.vlines(edges, 0, 1, transform=across, colors=colour, linewidths=0.5, zorder=0)
    for number, run in enumerate(natural_runs(segments)):
        span, label = (seconds(run[0].start), seconds(run[-1].end)), None if number else "pinned"
        axes.axvspan(*span, color=COLOURS[2], alpha=0.13, linewidth=0, label=label)
    if name_phones:
        starts = [item for item in segments if item.state == 0]
        ends = [item.start for item in starts[1:]] + [segments[-1].end]
        middles = [(seconds(a.start) + seconds(b)) / 2 for a, b in zip(starts, ends, strict=True)]
        for item, middle in zip(starts, middles, strict=True):
            axes.text(middle, 1.03, literal(item.phone), transform=across, ha="center", size=8)
    axes.set_xlim(seconds(segments[0].start), seconds(segments[-1].end))


def draw_spectrogram(axes: Axes, waveform: np.ndarray, sample_rate: int) -> None:
    """The top 80 dB of a spectrogram with 25 ms windows, in seconds and kHz."""
    size, samples = round(0.025 * sample_rate), torch.tensor(waveform, dtype=torch.float32)
    window = torch.hann_window(size)
    spectra = samples.stft(size, size // 5, window=window, pad_mode="constant", return_complex=True)
    decibels = 20 * (spectra.abs() + 1e-9).log10()
    loudest, extent = float(decibels.max()), (0, len(waveform) / sample_rate, 0, sample_rate / 2000)
    image = axes.imshow(decibels.numpy(), "magma", origin="lower", aspect="auto", extent=extent)
    image.set_clim(loudest - _SPECTROGRAM_RANGE_DB, loudest)
    axes.set_ylabel("kHz")


def legend_below(figure: Figure, axes: Axes) -> None:
    """The legend of one panel, under the whole of a figure that `panels` made."""
    handles, labels = axes.get_legend_handles_labels()
    columns = min(len(labels), 5)
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, frameon=False)
