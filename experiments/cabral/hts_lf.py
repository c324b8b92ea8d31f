"""Ch. 7 to 9: statistical voices with an LF source, beside their baseline."""

import math
from dataclasses import replace
from statistics import fmean

import numpy as np
import torch

from experiments.cabral.separation import milliseconds
from experiments.drawing import bars, estimate_columns, scores, stacked
from experiments.registry import Result, figure
from experiments.study import PLAIN, TREES, Study
from hybridtts.evaluation.distortion import Rendition, distortions, frame_energy_db
from hybridtts.models.training import Training
from hybridtts.selection import InventorySettings, Statistical
from hybridtts.vocoders import GPF, GSS, Mixed, Straight, ThesisGSS, Vocoder, World
from hybridtts.voice import GlobalVariance, Prosody, Recipe, Synthesis
from hybridtts.voice.voice import synthesiser_of

# All three have CheapTrick's envelope, so they differ only in what they do with the source.
_BASELINE, _THESIS, _CURED = (
    replace(TREES, vocoder=vocoder, model=Training(network_width=0), inventory=InventorySettings(0))
    for vocoder in (World(), ThesisGSS(), GSS())
)
_SPEAKING = Synthesis(Statistical(), GlobalVariance(), Prosody(range=1), postfilter=PLAIN)
_SYSTEMS: dict[str, tuple[Recipe, Vocoder]] = {
    "HTS-STRAIGHT": (_BASELINE, Straight()),
    "HTS-STR-PR": (_BASELINE, Straight(noise=False)),
    "HTS-FFT": (_BASELINE, Mixed()),
    "HTS-GPF": (_BASELINE, GPF()),
    "HTS-LF": (_THESIS, ThesisGSS()),
    "HTS-LF-PR": (_THESIS, ThesisGSS(noise=False)),
    "HTS-LF, no power correction": (_THESIS, ThesisGSS(power_correction=False)),
    "HTS-LF, cured": (_CURED, GSS()),
}
_COMPARED = ("HTS-LF, no power correction", "HTS-LF", "HTS-LF, cured")
_MEASURES = {
    "jumps_up": "energy jumps a sentence",
    "cepstral": "cepstral distance",
    "kl": "KL distance",
}
_EXCERPT_S = 0.03


def _renditions(study: Study, system: str) -> list[Rendition]:
    """The test split with the baseline's alignment, so that frames can be compared."""
    recipe, vocoder = _SYSTEMS[system]
    voice, references = study.voice(recipe), study.references(_BASELINE)
    states = [synthesiser_of(voice).predict(item.aligned.script) for item in references]
    durations = [item.durations for item in references]
    spoken = synthesiser_of(voice).speak(states, replace(_SPEAKING, vocoder=vocoder), durations)
    return [
        Rendition(
            item.waveform,
            vocoder.recombined(item.features, item.layout)
            if isinstance(vocoder, GSS | ThesisGSS)
            else item.features,
            item.layout,
        )
        for item in spoken
    ]


@figure("cabral-7.3")
def generated_source(study: Study) -> Result:
    """LF times of a test recording, and those that HTS-LF generates for it."""
    synthesiser, first = synthesiser_of(study.voice(_THESIS)), study.references(_THESIS)[0]
    (speech,) = synthesiser.speak([first.states], _SPEAKING, [first.durations])
    versions = {"natural": first.features, "generated": speech.features}
    panels = {
        f"{time}, ms": {
            name: milliseconds(ThesisGSS().cycles(item))[time].where(item.voiced, math.nan)
            for name, item in versions.items()
        }
        for time in ("te", "tp", "ta")
    }
    return stacked(
        "seconds", torch.arange(len(first.features)) * first.layout.frame_shift_s, panels
    )


@figure("cabral-8.7")
def power_correction(study: Study) -> Result:
    """HTS-LF's waveform without and with the power correction, where they differ most."""
    plain, corrected = (_renditions(study, name)[0] for name in _COMPARED[:2])
    rate = plain.layout.sample_rate
    worst, reach = int(np.abs(plain.waveform - corrected.waveform).argmax()), int(_EXCERPT_S * rate)
    span = np.arange(max(0, worst - 2 * reach), min(len(plain.waveform), worst + 2 * reach))
    pairs = {"without correction": plain, "with correction": corrected}
    panels = {name: {name: item.waveform[span].tolist()} for name, item in pairs.items()}
    return stacked("seconds", (span / rate).tolist(), panels)


@figure("cabral-8.9")
def six_systems(study: Study) -> Result:
    """The six systems of §8.4.1, and the cured HTS-LF (predicted MOS)."""
    rows = []
    for name, (recipe, vocoder) in _SYSTEMS.items():
        measured = study.score(study.voice(recipe), replace(_SPEAKING, vocoder=vocoder))
        rows.append({"system": name, **estimate_columns(measured)})
    return scores(rows)


@figure("cabral-9.1")
def contours(study: Study) -> Result:
    """Energy, c1 and c2 of one test sentence under each system (Figs. 9.1, 9.6 and 9.7)."""
    first = {name: _renditions(study, name)[0] for name in ("HTS-FFT", *_COMPARED)}
    layout, frames = first["HTS-FFT"].layout, len(first["HTS-FFT"].features)
    panels = {"energy, dB": {name: frame_energy_db(item) for name, item in first.items()}}
    for order in (1, 2):
        panels[f"c{order}"] = {
            k: layout.mel_cepstra(v.features)[:, order] for k, v in first.items()
        }
    return stacked("seconds", torch.arange(frames) * layout.frame_shift_s, panels)


@figure("cabral-9-measures")
def measures(study: Study) -> Result:
    """How far each HTS-LF is from the baseline, at changes of voicing and away from them."""
    baseline, rows = _renditions(study, "HTS-FFT"), []
    for name in _COMPARED:
        found = list(map(distortions, _renditions(study, name), baseline))
        for region, own in found[0].items():
            means = {key: _mean([item[region][key] for item in found]) for key in own}
            rows.append({"system": f"{name}: {region}", **means})
    return bars(rows, _MEASURES)


def _mean(values: list[float]) -> float:
    return fmean([value for value in values if not math.isnan(value)] or [math.nan])
