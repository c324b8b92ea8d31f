"""Trajectories and descents, for a `torch.utils.tensorboard.SummaryWriter` of the user's own."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor

from hybridtts.errors import require
from hybridtts.generation import DescentTrace
from hybridtts.generation.checks import check_counts, check_features, check_shape
from hybridtts.synthesis.display import plots


def log_trace(writer: Any, trace: DescentTrace, tag: str = "descent", utterance: int = 0) -> None:
    """Each field of a filled `trace` as the scalar `tag/FIELD`, with a step for each iteration.

    Args:
        writer: a `SummaryWriter`.
        utterance: its row in the batch.
    """
    for name, curve in trace.curves(utterance).items():
        for step, value in enumerate(curve):
            writer.add_scalar(f"{tag}/{name}", value, step)


def log_trajectories(
    writer: Any,
    trajectories: Mapping[str, Tensor],
    tag: str = "trajectories",
    utterance: int = 0,
    *,
    columns: Sequence[int] = (0, 1, 2),
    durations: Tensor | None = None,
    pinned: Tensor | None = None,
    step: int = 0,
) -> None:
    """One picture of an utterance, with a panel for each column and a line for each trajectory.

    Args:
        writer: a `SummaryWriter`.
        trajectories: each (B, T, D), by its name.
        utterance: its row in the batch.
        columns: those to draw. Any beyond D is passed over.
        durations: (B, K) frames, to mark the states' boundaries and leave out the padding.
        pinned: (B, T) bool, the frames to shade.
        step: TensorBoard's, such as the epoch.
    """
    require(len(trajectories) > 0, "trajectories is empty")
    first = next(iter(trajectories.values()))
    for name, rows in trajectories.items():
        check_features(name, rows, "(batch, frames, dimensions)")
        check_shape(name, rows, first.shape)
    batch, frames, width = first.shape
    require(0 <= utterance < batch, f"utterance must be from 0 to {batch - 1}, not {utterance}")
    columns, edges = [column for column in columns if column < width], []
    require(len(columns) > 0, f"columns must hold one under {width}")
    if durations is not None:
        check_counts("durations", durations, (batch, durations.shape[-1]))
        edges = (durations[utterance].cumsum(0) - 0.5).tolist()
        frames = min(frames, int(durations[utterance].sum()))
    figure, axes = plots.panels(len(columns), size=(9, 0.8 + 1.5 * len(columns)), share_x=True)
    time = torch.arange(frames)
    for panel, column in zip(axes, columns, strict=True):
        curves = {name: x[utterance, :frames, column].float() for name, x in trajectories.items()}
        plots.draw_curves(panel, time, curves)
        across: dict[str, Any] = {"transform": panel.get_xaxis_transform(), "zorder": 0}
        panel.vlines(edges, 0, 1, colors="0.88", linewidths=0.5, **across)
        if pinned is not None:
            check_shape("pinned", pinned, first.shape[:2])
            shaded = pinned[utterance, :frames].tolist()
            look: dict[str, Any] = {"color": plots.COLOURS[2], "alpha": 0.13, "linewidth": 0}
            panel.fill_between(time, 0, 1, where=shaded, label="pinned", **look, **across)
        panel.set_ylabel(f"column {column}")
    axes[-1].set_xlabel("frame")
    plots.legend_below(figure, axes[0])
    writer.add_figure(tag, figure, step)
