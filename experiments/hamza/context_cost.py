"""What borrowing units from near contexts buys, with prosody taken from recordings (§4)."""

from dataclasses import replace
from functools import partial

import torch

from experiments.drawing import bars, compare, judged, scores
from experiments.registry import Result, figure
from experiments.study import PLAIN, TREES, Study
from hybridtts.selection import Units
from hybridtts.selection.context import CONTEXTS
from hybridtts.synthesis.imitation import prosodic_targets, speak_like
from hybridtts.vocoders import Psola
from hybridtts.voice import Synthesis
from hybridtts.voice.voice import synthesiser_of

_PAPER = Units(unit="phone", context="likelihood", weighting="trained")
_speaking = partial(Synthesis, postfilter=PLAIN)


@figure("hamza-modification")
def modification_needed(study: Study) -> Result:
    """How far the chosen phones' pitch and duration are from a recording's, by kind of context."""
    synthesiser, references = synthesiser_of(study.voice(TREES)), study.references(TREES)
    inventory = synthesiser.parts.inventory
    targets = [prosodic_targets(item, synthesiser.model.scales) for item in references]
    rows = []
    for context in CONTEXTS:
        settings = _speaking(replace(_PAPER, context=context))
        timelines = synthesiser.select(targets, settings, [item.durations for item in references])
        pitch, duration = [], []
        for item, line in zip(references, timelines, strict=True):
            voiced = item.speech & item.features.voiced & line.natural.voiced
            pitch.append((line.natural["pitch"] - item.features["pitch"])[voiced])
            own, wanted = (
                frames[item.states.speech].view(-1, inventory.states).sum(1)
                for frames in (inventory.durations.ravel()[line.choice.units], item.durations)
            )
            duration.append((own / wanted).log())
        percent = [100 * float(torch.cat(logs).abs().mean().expm1()) for logs in (pitch, duration)]
        rows.append({"system": context, "pitch": percent[0], "duration": percent[1]})
    return bars(rows, {"pitch": "pitch modification, %", "duration": "duration modification, %"})


@figure("hamza-3")
def with_natural_prosody(study: Study) -> Result:
    """The test split with its recordings' prosody (predicted MOS)."""
    systems = {
        "context cost, harmonic model": _speaking(_PAPER),
        "context cost, TD-PSOLA": _speaking(_PAPER, vocoder=Psola()),
        "hard context, harmonic model": _speaking(replace(_PAPER, context="hard")),
    }
    synthesiser, references = synthesiser_of(study.voice(TREES)), study.references(TREES)
    return scores([judged(k, speak_like(synthesiser, references, v)) for k, v in systems.items()])


@figure("hamza-units")
def units_and_weights(study: Study) -> Result:
    """Unit selection from text, changing one thing at a time (predicted MOS)."""
    selectors = {
        "phones, likelihood, trained weights": _PAPER,
        "syllables": replace(_PAPER, unit="syllable"),
        "words": replace(_PAPER, unit="word"),
        "KL divergence": replace(_PAPER, context="kl"),
        "preset weights": replace(_PAPER, weighting="preset"),
    }
    return compare(study, study.voice(TREES), {k: _speaking(v) for k, v in selectors.items()})
