"""A job's utterances in TensorBoard: the descent, trajectories, spectrograms and audio."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import torch
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from hybridtts.alignment.references import Reference
from hybridtts.evaluation import Evaluation, HeldOut
from hybridtts.evaluation.spectrum import BAND_EDGES_HZ, spectrum_excess
from hybridtts.generation import DescentTrace
from hybridtts.reporting.board import Board
from hybridtts.runtime.parallel import single_threaded
from hybridtts.runtime.shared_work import SharedWork
from hybridtts.selection import Statistical
from hybridtts.synthesis.display import plots
from hybridtts.synthesis.display.model_alone import descent_of
from hybridtts.vocoders import Features
from hybridtts.voice import Generator, Mlpg, Speech, Synthesis, Voice

_PLOTTED_DIMENSIONS = (0, 3, 7)
_CARD = (3.5, 2.2)  # inches
_TITLE_CHARACTERS = 50
_WINDOW_S, _MOST_WINDOWS = 1.0, 10  # TensorBoard keeps ten steps of an image


@rc_context({"font.size": 8})
def log_inspection(
    board: Board,
    voice: Voice,
    settings: Synthesis,
    held_out: HeldOut,
    result: Evaluation,
    count: int,
    shared: SharedWork,
    title: str = "",
) -> None:
    """The job's own system, called `hybrid`, beside natural, frame-wise and segment-wise speech.

    All have the recordings' durations, so that their frames line up. Each picture has the `title`.
    """
    references = held_out.references

    def model_only(system: str, method: Generator) -> tuple[list[Features], list[Speech]]:
        """Every utterance's features, and the speech of those that are shown."""
        how = replace(settings, selection=Statistical(), generation=method)
        if how == settings:
            return list(result.timed_features.values()), timed[:count]

        def work() -> tuple[list[Features], list[Speech]]:
            features = voice.generate(planned := held_out._plans(voice, how))
            return features, voice.render(planned[:count], features[:count])

        return shared(system, (held_out, how, count), work)

    descent = descent_of(settings.generation)
    timed = list(result.timed_speech.values())
    methods: dict[str, Generator] = {"frame-wise": Mlpg(), "segment-wise": descent}
    alone = {system: model_only(system, method) for system, method in methods.items()}
    systems = {"natural": [item.features for item in references]}
    systems |= {system: features for system, (features, _) in alone.items()}
    systems["hybrid"] = list(result.timed_features.values())
    _log_variances(board, title, systems, references)
    _log_spectra(board, title, result.spectra)
    traced = held_out._plans(voice, replace(settings, generation=descent), count)
    for index, (reference, plan) in enumerate(zip(references, traced, strict=False)):
        name, trace = reference.utterance.name, DescentTrace()
        with single_threaded():  # its operations are too small to share
            voice.generate([plan], trace)
        for measure, curve in trace.curves().items():
            # After "metrics" in the alphabet, or the HParams table would open on these.
            board.curve(f"trace_of_descent_{name}/{measure}", curve)
        versions = {system: features[index] for system, features in systems.items()}
        _log_trajectories(board, name, title, versions, timed[index])
        audio = {"natural": held_out.recording(reference)}
        audio |= {system: spoken[index].waveform for system, (_, spoken) in alone.items()}
        audio["hybrid"] = timed[index].waveform
        _log_audio(board, name, title, audio, voice.layout.sample_rate)


def _log_trajectories(
    board: Board, name: str, title: str, versions: dict[str, Features], timed: Speech
) -> None:
    """A second at a time, each at a step of its own: a whole sentence would be a blur."""
    shift = timed.layout.frame_shift_s
    times = torch.arange(len(timed.features)) * shift
    width = timed.features["spectrum"].shape[1]
    groups = {
        "trajectories": {
            f"c{d + 1}": {k: v["spectrum"][:, d] for k, v in versions.items()}
            for d in _PLOTTED_DIMENSIONS
            if d < width
        },
        "prosody": {
            "F0 (Hz)": {k: v.f0.where(v.voiced, math.nan) for k, v in versions.items()},
            "level": {k: v["energy"][:, 0] for k, v in versions.items()},
        },
    }
    end = len(times) * shift
    count = min(max(round(end / _WINDOW_S), 1), _MOST_WINDOWS)
    for kind, group in groups.items():
        figure, axes = _card(title, len(group), "{x:g} s", top=0.32)
        for panel, (label, curves) in zip(axes, group.items(), strict=True):
            plots.draw_curves(panel, times, curves, linewidth=0.9)
            plots.draw_segments(panel, timed.segments, shift, name_phones=panel is axes[0])
            panel.set_ylabel(label)
        _legend(figure, axes[0])
        for step, (start, stop) in enumerate(pairwise(np.linspace(0, end, count + 1))):
            axes[0].set_xlim(start, stop)
            for phone in axes[0].texts:
                phone.set_visible(start <= phone.get_position()[0] < stop)
            board.figure(f"{name}/{kind}", figure, step)


def _log_audio(
    board: Board, name: str, title: str, audio: dict[str, np.ndarray], sample_rate: int
) -> None:
    figure, axes = _card(title, len(audio), "{x:g} s", legend=False)
    for panel, (system, waveform) in zip(axes, audio.items(), strict=True):
        board.audio(f"{name}/{system}", waveform, sample_rate)
        plots.draw_spectrogram(panel, waveform, sample_rate)
        panel.text(0.01, 0.95, system, color="white", va="top", transform=panel.transAxes)
    board.figure(f"{name}/spectrograms", figure)


def _log_variances(
    board: Board, title: str, systems: dict[str, list[Features]], references: Sequence[Reference]
) -> None:
    curves = {name: spectral_variances(features, references) for name, features in systems.items()}
    figure, (axes,) = _card(title, 1, "c{x:g}")
    plots.draw_curves(axes, torch.arange(len(curves["natural"])) + 1, curves)
    axes.set(ylabel="variance", yscale="log")
    _plain_numbers(axes.yaxis, (1,), "{x:g}")
    _legend(figure, axes)
    board.figure("test_split/variance_per_dimension", figure)


def _log_spectra(board: Board, title: str, spectra: dict[str, np.ndarray]) -> None:
    natural, hybrid = spectra["natural"], spectra["hybrid"]
    curves = {"natural": natural, "hybrid": natural + spectrum_excess(natural, hybrid)}
    figure, (axes,) = _card(title, 1)
    centres = np.sqrt(BAND_EDGES_HZ[:-1] * BAND_EDGES_HZ[1:]).tolist()
    plots.draw_curves(axes, centres, {name: db.tolist() for name, db in curves.items()}, marker=".")
    axes.set(ylabel="dB in third octaves", xscale="log")
    _plain_numbers(axes.xaxis, (1, 3), "{x:g} Hz")
    _legend(figure, axes)
    board.figure("test_split/long_term_spectrum", figure)


def _card(
    title: str, rows: int, x_ticks: str = "", top: float = 0.2, legend: bool = True
) -> tuple[Figure, list[Axes]]:
    """Panels of the size at which TensorBoard shows them. Its cards cut a run's name short."""
    figure, axes = plots.panels(rows, size=_CARD, share_x=True)
    # Margins in inches. Working them out would take longer than the drawing does.
    (wide, high), left, bottom = _CARD, 0.52, 0.38 if legend else 0.22
    figure.set_layout_engine(None)
    figure.subplots_adjust(left / wide, bottom / high, 1 - 0.08 / wide, 1 - top / high, hspace=0.12)
    size = min(8, 8 * _TITLE_CHARACTERS / max(len(title), 1))
    figure.text(0.5, 0.99, plots.literal(title), ha="center", va="top", size=size)
    for panel in axes:
        panel.yaxis.set_label_coords(-0.37 / (wide - left), 0.5)
        panel.locator_params(axis="y", nbins=6 if rows == 1 else 3)
    axes[-1].xaxis.set_major_formatter(x_ticks)  # with their unit, which spares a line
    return figure, axes


def _legend(figure: Figure, axes: Axes) -> None:
    tight = {"handlelength": 0.8, "handletextpad": 0.3, "columnspacing": 0.6, "borderaxespad": 0}
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="lower center", ncols=len(labels), frameon=False, **tight)


def _plain_numbers(axis: Axis, steps: tuple[int, ...], form: str) -> None:
    """On a log scale. Powers of ten are typeset as mathematics, which is slow."""
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(form)
    axis.set_minor_locator(NullLocator())


def spectral_variances(
    features: Sequence[Features], references: Sequence[Reference]
) -> torch.Tensor:
    """(D,), the variance within an utterance's speech, averaged over utterances."""
    spoken = (
        made["spectrum"][item.speech] for made, item in zip(features, references, strict=True)
    )
    return torch.stack([rows.var(0, correction=0) for rows in spoken]).mean(0)
