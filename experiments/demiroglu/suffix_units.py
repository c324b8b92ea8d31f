"""§7.2 and §7.3: what natural suffixes do to pitch and spectrum."""

import math
from dataclasses import replace

import torch

from experiments.charts import Chart, Panel, lines, numbers
from experiments.comparisons import side_by_side
from experiments.registry import figure
from experiments.scores import Scores
from experiments.study import Study, paper, timed_plans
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
def trajectory(study: Study) -> Chart:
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
    tracks = {name: item["spectrum"][:, _PLOTTED] for name, item in versions.items()}
    return _contours(hybrid[n], f"LSF {_PLOTTED + 1} (rad)", tracks)


@figure("demiroglu-6")
def pitch_contours(study: Study) -> Chart:
    """Pitch with and without SSCC's suffix units."""
    return _pitch(_example(study, "SSCC, pitch alone"))


@figure("demiroglu-8")
def spectral_variance(study: Study) -> Chart:
    """The variance of each line spectral frequency with and without SSCC's suffix units."""
    tracks = {
        name: torch.stack(
            [item.features["spectrum"][item.speech].var(0) for item in _spoken(study, name)]
        ).mean(0)
        for name in ("baseline", "SSCC")
    }
    return lines("Line spectral frequency", range(1, len(tracks["SSCC"]) + 1), "Variance", tracks)


@figure("demiroglu-9")
def spectrograms(study: Study) -> Chart:
    """Spectrograms with and without SSCC's suffix units."""
    panels = [
        Panel(
            "Time (s)",
            f"{name} (kHz)",
            [],
            segments=speech.segments,
            frame_shift_s=speech.layout.frame_shift_s,
            waveform=numbers(speech.waveform),
            sample_rate=speech.sample_rate,
        )
        for name, speech in _example(study, "SSCC").items()
    ]
    return Chart(panels, wide=True)


@figure("demiroglu-11")
def clitics(study: Study) -> Chart:
    """Pitch with and without SSTC's units, in the sentence with most clitics (§7.3)."""
    front_end = FrontEnd(study.language)

    def count(text: str) -> int:
        words = (word for sentence in front_end.sentences(text) for word in sentence.words)
        return sum(len(word.suffixes) == len(word.morphemes) for word in words)

    text, voice = max(study.sentences, key=count), study.voice(_PAPER.recipe)
    return _pitch({name: voice.say(text, _systems(study)[name]) for name in ("baseline", "SSTC")})


@figure("demiroglu-12")
def intonation(study: Study) -> Chart:
    """Pitch with and without SSTC's units, in the sentence that has most of them."""
    return _pitch(_example(study, "SSTC"))


@figure("demiroglu-table-5", side_by_side("log_f0_variance"))
def pitch_variance(study: Study) -> Scores:
    """The variance of log F0 within a sentence."""
    return {name: list(map(_variances, _spoken(study, name))) for name in _systems(study)}


@figure("demiroglu-scores")
def preference(study: Study) -> Scores:
    """The systems of the paper's preference tests."""
    measured = {}
    for name in _systems(study):
        spoken = _spoken(study, name)
        measured[name] = study.judged(spoken, study.sentences)
        for row, speech in zip(measured[name], spoken, strict=True):
            row |= _variances(speech)
    return measured


def _variances(speech: Speech) -> dict[str, float]:
    features = speech.features
    return {
        "log_f0_variance": float(features["pitch"][features.voiced].var()),
        "spectrum_variance": float(features["spectrum"][speech.speech].var(0).mean()),
    }


def _pitch(pair: dict[str, Speech]) -> Chart:
    """The baseline's, and then a hybrid's."""
    tracks = {k: v.features.f0.where(v.features.voiced, math.nan) for k, v in pair.items()}
    return _contours(list(pair.values())[-1], "F0 (Hz)", tracks)


def _contours(speech: Speech, label: str, tracks: dict[str, torch.Tensor]) -> Chart:
    shift, segments = speech.layout.frame_shift_s, speech.segments
    times = torch.arange(len(speech.features)) * shift
    return lines(
        "Time (s)", times, label, tracks, wide=True, segments=segments, frame_shift_s=shift
    )
