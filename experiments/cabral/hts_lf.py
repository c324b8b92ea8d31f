"""Ch. 7 to 9: what HTS-LF generates, and how that differs from its baseline, for a man."""

import math
from dataclasses import replace

import numpy as np
import torch

from experiments.cabral.distortion import (
    DISCONTINUITY_DB,
    Rendition,
    distortions,
    frame_energy_db,
    regions,
)
from experiments.cabral.separation import milliseconds
from experiments.cabral.systems import SPEAKING, SYSTEMS, THESIS
from experiments.charts import Chart, Panel, curves, dots, stacked
from experiments.comparisons import side_by_side
from experiments.registry import figure
from experiments.scores import Measured, Scores, label_of
from experiments.study import Study, timed_plans
from hybridtts.evaluation import each_judged_by
from hybridtts.vocoders import ThesisGSS

_COMPARED = ("HTS-LF, no power correction", "HTS-LF", "HTS-LF, two streams", "HTS-LF, two spaces")
_BASELINE = "HTS-WORLD"
_MEASURES = ("jumps_up", "cepstral", "kl")
_EXCERPT_S = 0.03


def _renditions(study: Study, system: str) -> list[Rendition]:
    """The test split with the baseline's alignment, so that frames can be compared."""
    recipe, vocoder = SYSTEMS[system]
    voice, references = study.man.voice(recipe), study.man.held_out(SYSTEMS[_BASELINE][0])
    states = voice.predict([item.states.script for item in references if item.states.script])
    settings, durations = replace(SPEAKING, vocoder=vocoder), [r.durations for r in references]
    spoken = voice.speak(voice.plan(states, settings, durations=durations))
    return [
        Rendition(
            item.waveform,
            vocoder.recombined(item.features, item.layout)
            if isinstance(vocoder, ThesisGSS)
            else item.features,
            item.layout,
        )
        for item in spoken
    ]


@figure("cabral-7.3")
def generated_source(study: Study) -> Chart:
    """LF times of a test recording, and those that HTS-LF generates for it."""
    voice, first = study.man.voice(THESIS), study.man.references(THESIS)[0]
    (speech,) = voice.speak(timed_plans(voice, [first], SPEAKING))
    versions = {"natural": first.features, "generated": speech.features}
    panels = {
        f"{time} (ms)": {
            name: milliseconds(ThesisGSS().cycles(item))[time].where(item.voiced, math.nan)
            for name, item in versions.items()
        }
        for time in ("te", "tp", "ta")
    }
    times = torch.arange(len(first.features)) * first.layout.frame_shift_s
    return stacked("Time (s)", times, panels, wide=True)


@figure("cabral-8.7")
def power_correction(study: Study) -> Chart:
    """HTS-LF at the change of voicing that power correction alters most, without and with it."""
    plain, corrected = (_renditions(study, name)[0] for name in _COMPARED[:2])
    rate = plain.layout.sample_rate
    change = frame_energy_db(plain) - frame_energy_db(corrected)
    near = regions(plain.features.voiced, plain.layout.frame_shift_s)["transition"]
    frame = int(((change - change.median()).abs() * near).argmax())
    worst, reach = round(frame * plain.layout.frame_shift_s * rate), int(_EXCERPT_S * rate)
    span = np.arange(max(0, worst - 2 * reach), min(len(plain.waveform), worst + 2 * reach))
    pairs = {"Without correction": plain, "With correction": corrected}
    panels = {name: {"": item.waveform[span]} for name, item in pairs.items()}
    return stacked("Time (s)", span / rate, panels)


@figure("cabral-9.1")
def contours(study: Study) -> Chart:
    """Energy, c1 and c2 of one test sentence under each system (Figs. 9.1, 9.6 and 9.7)."""
    first = {name: _renditions(study, name)[0] for name in (_BASELINE, *_COMPARED)}
    layout, frames = first[_BASELINE].layout, len(first[_BASELINE].features)
    panels = {"Energy (dB)": {name: frame_energy_db(item) for name, item in first.items()}}
    for order in (1, 2):
        panels[f"$c_{order}$"] = {
            k: layout.mel_cepstra(v.features)[:, order] for k, v in first.items()
        }
    return stacked("Time (s)", torch.arange(frames) * layout.frame_shift_s, panels, wide=True)


@figure("cabral-9.2")
def energy_steps(study: Study) -> Chart:
    """That sentence's change in energy, and where HTS-LF's is over 10 dB from the baseline's."""
    first = {name: _renditions(study, name)[0] for name in (_BASELINE, *_COMPARED[:2])}
    steps = {name: frame_energy_db(item).diff() for name, item in first.items()}
    times = torch.arange(len(steps[_BASELINE])) * first[_BASELINE].layout.frame_shift_s
    panels = []
    for name in _COMPARED[:2]:
        is_jump = (steps[name] - steps[_BASELINE]).abs() > DISCONTINUITY_DB
        shown = curves(times, {_BASELINE: steps[_BASELINE], "HTS-LF": steps[name]})
        shown += curves(times, {"jumps": steps[name].where(is_jump, math.nan)}, "points")
        panels.append(Panel("Time (s)", "Δ energy (dB)", shown, title=name))
    return Chart(panels, wide=True)


@figure("cabral-9-measures", side_by_side(*_MEASURES))
def measures(study: Study) -> Scores:
    """How far each HTS-LF is from the baseline, at changes of voicing and away from them."""
    baseline, measured = _renditions(study, _BASELINE), dict[str, Measured]()
    for name in _COMPARED:
        for found in map(distortions, _renditions(study, name), baseline):
            for region, own in found.items():
                measured.setdefault(f"{name}: {region}", []).append({k: own[k] for k in _MEASURES})
    return measured


@figure("cabral-9-correlation")
def correlation(study: Study) -> Chart:
    """Pearson's r between each distance at changes of voicing and the panel's score (§9.6)."""
    own, baseline = _renditions(study, "HTS-LF"), _renditions(study, _BASELINE)
    found = [item["transition"] for item in map(distortions, own, baseline)]
    judged = each_judged_by(["panel"], [x.waveform for x in own], own[0].layout.sample_rate)
    mos, correlations = np.ma.masked_invalid([row["panel"] for row in judged]), []
    for name in found[0]:
        distance = np.ma.masked_invalid([item[name] for item in found])
        correlations.append(np.ma.corrcoef(distance, mos).filled(np.nan)[0, 1])
    names = [str(label_of(name)) for name in found[0]]
    return dots(names, {"Correlation with the panel": correlations}, "Distance")
