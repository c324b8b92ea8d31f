"""The comparisons that recur: how they are measured, and how their scores are charted."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from experiments.charts import Chart, Curve, Look, Numbers, Panel, numbers
from experiments.scores import Measured, Scores, label_of, means, measures_in
from experiments.study import Study, timed_plans
from hybridtts import HybridTTSError
from hybridtts.evaluation import Estimate, likeness, pesq, stoi
from hybridtts.vocoders import Vocoder
from hybridtts.voice import Recipe, Synthesis, Voice

_UNMEASURED = Estimate(math.nan, math.nan, math.nan)


def compare(study: Study, voice: Voice, systems: Mapping[str, Synthesis]) -> Scores:
    """The scores of one voice speaking in several ways."""
    return {name: study.score(voice, settings) for name, settings in systems.items()}


def copies(study: Study, vocoders: Mapping[str, Vocoder], voiced_only: bool = False) -> Scores:
    """The scores of the test recordings, and of each vocoder's copy of them or their voicing."""
    recordings, layout = study.recordings
    rate = layout.sample_rate

    def copied(vocoder: Vocoder, samples: np.ndarray) -> np.ndarray:
        features = vocoder.analyze(samples, layout)
        copy = vocoder.synthesize(features, layout)[: len(samples)]
        if not voiced_only:
            return copy
        frames = np.arange(len(samples)) / (rate * layout.frame_shift_s)
        share = np.interp(frames, np.arange(len(features)), features.voiced)
        return share * copy + (1 - share) * samples

    scores: dict[str, Measured] = {"recordings": study.heard(recordings, rate)}
    for name, vocoder in vocoders.items():
        made = [copied(vocoder, samples) for samples in recordings]
        scores[name] = study.heard(made, rate)
        for row, samples, copy in zip(scores[name], recordings, made, strict=True):
            row |= {"pesq": pesq(samples, copy, rate), "stoi": stoi(samples, copy, rate)}
    return scores


def likenesses(study: Study, systems: Mapping[str, tuple[Recipe, Synthesis]]) -> Scores:
    """How like the test recordings each system is, when it speaks with their durations."""
    if "wer_wav2vec2" not in study.recognisers:
        raise HybridTTSError("needs wav2vec2; give --wav2vec2 to download it")
    measured = {}
    for name, (recipe, settings) in systems.items():
        references, voice = study.references(recipe), study.voice(recipe)
        spoken = voice.speak(timed_plans(voice, references, settings))
        measured[name] = [
            {"likeness": likeness(recording.samples, speech.waveform, speech.sample_rate)}
            for recording, speech in zip(references, spoken, strict=True)
        ]
    return measured


def side_by_side(*wanted: str) -> Callable[[Scores], Chart]:
    """Charts a panel for each measure, with each system's mean and its 95% interval."""

    def chart(scores: Scores) -> Chart:
        names = measures_in((row for rows in scores.values() for row in rows), wanted)
        panels = [
            Panel(
                "System",
                str(label_of(name)),
                [mean_curve("", range(len(scores)), list(scores.values()), name, "points")],
                systems=list(scores),
            )
            for name in names
        ]
        return Chart(panels, len(panels), wide=len(panels) > 1)

    return chart


def mean_curve(
    name: str, x: Numbers, systems: Sequence[Measured], measure: str, look: Look = "marked"
) -> Curve:
    """A point with its 95% interval for each system, in the unit of the measure's label."""
    found = [means(rows, [measure]).get(measure, _UNMEASURED) for rows in systems]
    y, low, high = label_of(measure).scale * np.array([[e.mean, e.low, e.high] for e in found]).T
    ends = [numbers(low), numbers(high)] if np.isfinite(low).any() else []
    return Curve(name, numbers(x), numbers(y), look, *ends)
