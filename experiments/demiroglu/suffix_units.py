"""§7.2 and §7.3: what natural suffixes do to pitch and spectrum."""

import math
from dataclasses import replace

import torch

from experiments.drawing import as_rows, lines, mean_bars, scores
from experiments.registry import Result, figure
from experiments.study import Study, paper, timed_plans
from hybridtts.reporting import (
    COLOURS,
    draw_curves,
    draw_segments,
    draw_spectrogram,
    legend_below,
    panels,
)
from hybridtts.selection import Statistical, Suffixes
from hybridtts.text import FrontEnd
from hybridtts.voice import Speech, Synthesis

_PAPER = paper("demiroglu")
_PLOTTED = 3
# With Table 3's limits, Russian endings cover 2% of the segments, too few to judge anything by.
_OUTSIDE_TURKISH = Suffixes(min_phones=1, min_instances=5, deviations=6)


def _systems(study: Study) -> dict[str, Synthesis]:
    base = Suffixes() if study.language == "tr" else _OUTSIDE_TURKISH
    if study.quick:  # its few utterances hold no suffix often
        base = Suffixes(min_instances=2, longest=3, deviations=100)
    selectors = {
        "SSTC": replace(base, method="sstc"),
        "SSCC, pitch alone": replace(base, streams="pitch"),
        "SSCC": base,
    }
    baseline = {"baseline": replace(_PAPER.synthesis, selection=Statistical())}
    return baseline | {k: replace(_PAPER.synthesis, selection=v) for k, v in selectors.items()}


def _spoken(study: Study, system: str) -> list[Speech]:
    return list(study.voice(_PAPER.recipe).say_each(study.sentences, _systems(study)[system]))


def _example(study: Study, system: str) -> dict[str, Speech]:
    """The sentence with most suffix units, beside the baseline's."""
    pairs = zip(_spoken(study, "baseline"), _spoken(study, system), strict=True)
    baseline, hybrid = min(pairs, key=lambda pair: pair[1].model_share)
    return {"baseline": baseline, system: hybrid}


@figure("demiroglu-1")
def trajectory(study: Study) -> Result:
    """A line spectral frequency: natural, baseline and hybrid, at the recording's durations."""
    voice, references = study.voice(_PAPER.recipe), study.references(_PAPER.recipe)
    baseline, hybrid = (
        voice.speak(timed_plans(voice, references, _systems(study)[name]))
        for name in ("baseline", "SSCC")
    )
    n = min(range(len(hybrid)), key=lambda index: hybrid[index].model_share)
    versions = {
        "natural": references[n].features,
        "baseline": baseline[n].features,
        "hybrid": hybrid[n].features,
    }
    curves = {name: item["spectrum"][:, _PLOTTED] for name, item in versions.items()}
    return _contours(hybrid[n], f"line spectral frequency {_PLOTTED + 1}, radians", curves)


@figure("demiroglu-6")
def pitch_contours(study: Study) -> Result:
    """Pitch with and without SSCC's suffix units."""
    pair = _example(study, "SSCC, pitch alone")
    curves = {k: v.features.f0.where(v.features.voiced, math.nan) for k, v in pair.items()}
    return _contours(pair["SSCC, pitch alone"], "F0, Hz", curves)


@figure("demiroglu-8")
def spectral_variance(study: Study) -> Result:
    """The variance of each line spectral frequency with and without SSCC's suffix units."""
    curves = {
        name: torch.stack(
            [item.features["spectrum"][item.speech].var(0) for item in _spoken(study, name)]
        ).mean(0)
        for name in ("baseline", "SSCC")
    }
    numbers = range(1, len(curves["SSCC"]) + 1)
    return lines("line spectral frequency", numbers, "variance", curves, marker=".")


@figure("demiroglu-9")
def spectrograms(study: Study) -> Result:
    """Spectrograms with and without SSCC's suffix units."""
    plot, axes = panels(2, size=(9, 5), share_x=True)
    rows = []
    for panel, (name, speech) in zip(axes, _example(study, "SSCC").items(), strict=True):
        draw_spectrogram(panel, speech.waveform, speech.sample_rate)
        times = torch.arange(len(speech.features)) * speech.layout.frame_shift_s
        top = speech.sample_rate / 2000
        panel.fill_between(times, 0.94 * top, top, speech.pinned.tolist(), color=COLOURS[2])
        panel.set_title(name, loc="left", fontsize=10)
        columns = {f"lsf_{n + 1}": row for n, row in enumerate(speech.features["spectrum"].T)}
        rows += as_rows({"seconds": times, "suffix": speech.pinned, **columns}, system=name)
    axes[-1].set_xlabel("seconds; suffix units are marked in green")
    return Result(plot, rows)


@figure("demiroglu-11")
def clitics(study: Study) -> Result:
    """Pitch with and without SSTC's units, in the sentence with most clitics (§7.3)."""
    front_end = FrontEnd(study.language)

    def count(text: str) -> int:
        words = (word for sentence in front_end.sentences(text) for word in sentence.words)
        return sum(len(word.suffixes) == len(word.morphemes) for word in words)

    text, voice = max(study.sentences, key=count), study.voice(_PAPER.recipe)
    pair = {name: voice.say(text, _systems(study)[name]) for name in ("baseline", "SSTC")}
    curves = {k: v.features.f0.where(v.features.voiced, math.nan) for k, v in pair.items()}
    return _contours(pair["SSTC"], "F0, Hz", curves)


@figure("demiroglu-table-5")
def pitch_variance(study: Study) -> Result:
    """The variance of log F0 within a sentence."""
    measured = {name: list(map(_variances, _spoken(study, name))) for name in _systems(study)}
    return mean_bars(measured, {"log_f0_variance": "variance of log F0"})


@figure("demiroglu-scores")
def preference(study: Study) -> Result:
    """The systems of the paper's preference tests (predicted MOS)."""
    measured = {}
    for name in _systems(study):
        spoken = _spoken(study, name)
        pairs = zip(study.judged(spoken, study.sentences), spoken, strict=True)
        measured[name] = [row | _variances(speech) for row, speech in pairs]
    return scores(measured)


def _variances(speech: Speech) -> dict[str, float]:
    features = speech.features
    return {
        "log_f0_variance": float(features["pitch"][features.voiced].var()),
        "spectrum_variance": float(features["spectrum"][speech.speech].var(0).mean()),
    }


def _contours(speech: Speech, label: str, curves: dict[str, torch.Tensor]) -> Result:
    shift = speech.layout.frame_shift_s
    times = torch.arange(len(speech.features)) * shift
    plot, (axes,) = panels(size=(10, 3.4))
    draw_curves(axes, times, curves)
    draw_segments(axes, speech.segments, shift)
    axes.set(xlabel="seconds", ylabel=label)
    legend_below(plot, axes)
    return Result(plot, as_rows({"seconds": times, **curves, "suffix": speech.pinned}))
