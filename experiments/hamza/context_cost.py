"""What borrowing units from near contexts buys, with prosody taken from recordings (§4)."""

from dataclasses import replace
from typing import Any

from torch import Tensor

from experiments.comparisons import compare, side_by_side
from experiments.registry import figure
from experiments.scores import Measured, Scores
from experiments.study import Study, paper
from hybridtts.selection import Units, Weights
from hybridtts.vocoders import Psah, Psola
from hybridtts.voice import Synthesis

_RECIPE, _PAPER = paper("hamza").recipe, paper("hamza").synthesis
_CONTEXTS = ("mismatch", "hard", "likelihood")


def _selecting(**changes: Any) -> Synthesis:
    assert isinstance(_PAPER.selection, Units)
    return replace(_PAPER, selection=replace(_PAPER.selection, **changes))


@figure("hamza-modification", side_by_side("pitch", "duration"))
def modification_needed(study: Study) -> Scores:
    """How far the chosen phones' pitch and duration are from a recording's, by kind of context."""
    voice, references = study.voice(_RECIPE), study.references(_RECIPE)
    inventory = voice.inventory
    measured: dict[str, Measured] = {context: [] for context in _CONTEXTS}
    for context, rows in measured.items():
        timelines = voice.lay_out(voice.plan_like(references, _selecting(context=context)))
        for item, line in zip(references, timelines, strict=True):
            voiced = item.speech & item.features.voiced & line.natural.voiced
            pitch = (line.recorded_pitch - item.features["pitch"])[voiced]
            own, wanted = (
                frames[item.states.speech].view(-1, inventory.states).sum(1)
                for frames in (inventory.durations.ravel()[line.choice.units], item.durations)
            )
            rows.append({"pitch": _percent(pitch), "duration": _percent((own / wanted).log())})
    return measured


@figure("hamza-3")
def with_natural_prosody(study: Study) -> Scores:
    """The test split with its recordings' prosody, and the same units as they were recorded."""
    systems = {
        "context cost": _PAPER,
        "exact contexts": _selecting(context="hard"),
        "mismatch count": _selecting(context="mismatch"),
        "trained weights": _selecting(weights=Weights()),
        "KL divergence": _selecting(context="kl"),
    }
    voice, references = study.voice(_RECIPE), study.references(_RECIPE)
    plans = {name: voice.plan_like(references, settings) for name, settings in systems.items()}
    chosen = plans["context cost"]
    for name, vocoder in {"TD-PSOLA": Psola(), "PSAH": Psah()}.items():
        plans[name] = [replace(p, settings=replace(p.settings, vocoder=vocoder)) for p in chosen]
    as_recorded = replace(_PAPER, prosody=replace(_PAPER.prosody, impose=False))
    plans["the same units, unmodified"] = voice.plan([plan.states for plan in chosen], as_recorded)
    texts = [item.utterance.text for item in references]
    return {name: study.judged(voice.speak(plans[name]), texts) for name in plans}


@figure("hamza-units")
def units_and_models(study: Study) -> Scores:
    """Unit selection from text with units of several lengths (§3.3, §4)."""
    systems = {
        "phones": _PAPER,
        "diphones": _selecting(unit="diphone"),
        "syllables": _selecting(unit="syllable"),
        "words": _selecting(unit="word"),
    }
    return compare(study, study.voice(_RECIPE), systems)


def _percent(log_ratios: Tensor) -> float:
    return 100 * float(log_ratios.abs().mean().expm1())
