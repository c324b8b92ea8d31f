"""The kinds of figure that recur."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from matplotlib.axes import Axes
from torch import Tensor

from experiments.registry import Result
from experiments.study import Measured, Study, timed_plans
from hybridtts import HybridTTSError
from hybridtts.evaluation import estimates_of, judged_by, likeness, pesq, stoi
from hybridtts.reporting import draw_curves, legend_below, panels
from hybridtts.vocoders import Features, Layout, Vocoder
from hybridtts.voice import Recipe, Synthesis, Voice

Numbers = Sequence[float] | Tensor


def as_rows(columns: Mapping[str, Numbers], **constants: object) -> list[dict[str, Any]]:
    values = zip(*([float(value) for value in column] for column in columns.values()), strict=True)
    return [constants | dict(zip(columns, row, strict=True)) for row in values]


def lines(
    x_label: str, x: Numbers, y_label: str, curves: Mapping[str, Numbers], **style: object
) -> Result:
    """One panel of curves. `xscale` and `yscale` go to the axes, other keywords to the lines."""
    plot, (axes,) = panels()
    scales = {key: style.pop(key) for key in ("xscale", "yscale") if key in style}
    draw_curves(axes, x, curves, **style)
    axes.set(xlabel=x_label, ylabel=y_label, **scales)
    if len(curves) > 1:
        legend_below(plot, axes)
    return Result(plot, as_rows({x_label: x, **curves}))


def stacked(
    x_label: str, x: Numbers, by_label: Mapping[str, Mapping[str, Numbers]], **style: object
) -> Result:
    """A panel of curves for each y label, one above another."""
    plot, axes = panels(len(by_label), size=(9, 0.8 + 2 * len(by_label)), share_x=True)
    axes[-1].set(xlabel=x_label, xscale=style.pop("xscale", "linear"))
    for panel, (label, curves) in zip(axes, by_label.items(), strict=True):
        draw_curves(panel, x, curves, **style)
        panel.set_ylabel(label)
        if len(curves) > 1:
            panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    columns = {f"{y}: {name}": v for y, curves in by_label.items() for name, v in curves.items()}
    return Result(plot, as_rows({x_label: x, **columns}))


def decibels(amplitude: Tensor) -> Tensor:
    return 20 * amplitude.abs().log10()


def envelopes(layout: Layout, spectrum: Tensor) -> Tensor:
    """The (T, bins) log amplitude of (T, M) spectral shapes, at a level of zero."""
    level = torch.zeros(len(spectrum), 1)
    return layout.log_amplitude(Features({"energy": level, "spectrum": spectrum}, level[:, 0] > 0))


def means_of(measured: Measured) -> dict[str, float]:
    """Each measure's mean, with the interval of any naturalness."""
    estimates = estimates_of(measured)
    means = {name: estimate.mean for name, estimate in estimates.items()}
    mos = estimates.get("naturalness")
    return means | ({"mos_low": mos.low, "mos_high": mos.high} if mos and len(measured) > 1 else {})


def draw_scores(axes: Axes, rows: Sequence[Mapping[str, Any]], **style: Any) -> None:
    """Rows from `means_of` that name a `system`: a point and its interval for each."""
    means = [row["naturalness"] for row in rows]
    errors = [
        [abs(row.get(side, mean) - mean) for row, mean in zip(rows, means, strict=True)]
        for side in ("mos_low", "mos_high")
    ]
    axes.errorbar(means, [row["system"] for row in rows], xerr=errors, fmt="o", capsize=3, **style)
    axes.set(xlabel="predicted naturalness, with its 95% interval", ylim=(len(rows) - 0.5, -0.5))


def compare(study: Study, voice: Voice, systems: Mapping[str, Synthesis]) -> Result:
    """The scores of one voice speaking in several ways."""
    return scores({name: study.score(voice, settings) for name, settings in systems.items()})


def copies(study: Study, vocoders: Mapping[str, Vocoder], voiced_only: bool = False) -> Result:
    """The scores of the test recordings, or their voiced speech, made again by each vocoder."""
    recordings, layout = study.recordings
    rate = layout.sample_rate

    def judged(vocoder: Vocoder, samples: np.ndarray) -> dict[str, float]:
        features = vocoder.analyze(samples, layout)
        copy = vocoder.synthesize(features, layout)[: len(samples)]
        if voiced_only:
            frames = np.arange(len(samples)) / (rate * layout.frame_shift_s)
            share = np.interp(frames, np.arange(len(features)), features.voiced)
            copy = share * copy + (1 - share) * samples
        distances = {"pesq": pesq(samples, copy, rate), "stoi": stoi(samples, copy, rate)}
        return judged_by(["naturalness"], copy, rate) | distances

    measured = {k: [judged(v, own) for own in recordings] for k, v in vocoders.items()}
    return mean_bars(measured, {"pesq": "wide-band PESQ", "naturalness": "predicted naturalness"})


def likenesses(study: Study, systems: Mapping[str, tuple[Recipe, Synthesis]]) -> Result:
    """How like the test recordings each system is, when it speaks with their durations."""
    if "wer_wav2vec2" not in study.recognisers:
        raise HybridTTSError("needs wav2vec2; give --wav2vec2 to download it")
    measured = {}
    for name, (recipe, settings) in systems.items():
        references, voice = study.references(recipe), study.voice(recipe)
        spoken = voice.speak(timed_plans(voice, references, settings))
        recordings = map(study.held_out(recipe).recording, references)
        measured[name] = [
            {"likeness": likeness(recording, speech.waveform, speech.sample_rate)}
            for recording, speech in zip(recordings, spoken, strict=True)
        ]
    return mean_bars(measured, {"likeness": "likeness to the recordings"})


def mean_bars(measured: Mapping[str, Measured], labels: Mapping[str, str]) -> Result:
    return replace(bars(_summary(measured), labels), by_sentence=measured)


def bars(rows: list[dict[str, Any]], labels: Mapping[str, str]) -> Result:
    """A panel for each labelled column, with a bar for each row's `system`."""
    plot, axes = panels(1, len(labels), size=(1 + 4 * len(labels), 1 + 0.35 * len(rows)))
    for panel, (key, label) in zip(axes, labels.items(), strict=True):
        panel.barh([row["system"] for row in rows], [row[key] for row in rows])
        panel.invert_yaxis()
        panel.set_xlabel(label)
        panel.tick_params(labelleft=panel is axes[0])
    return Result(plot, rows)


def scores(measured: Mapping[str, Measured]) -> Result:
    rows = _summary(measured)
    plot, (axes,) = panels(size=(7, 1.2 + 0.45 * len(rows)))
    draw_scores(axes, rows)
    return Result(plot, rows, measured)


def _summary(measured: Mapping[str, Measured]) -> list[dict[str, Any]]:
    return [{"system": name, **means_of(own)} for name, own in measured.items()]
