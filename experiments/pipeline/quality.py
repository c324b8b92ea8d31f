"""The default voice's scores, and the part of the pipeline that holds each of them down."""

from dataclasses import replace

from experiments.drawing import compare, scores
from experiments.registry import Result, figure
from experiments.study import Study, timed_plans
from hybridtts.selection import Hybrid, Statistical, Units
from hybridtts.vocoders import Features
from hybridtts.voice import GlobalVariance, PostFilter, Synthesis

_MODEL_ONLY = Synthesis(Statistical(), GlobalVariance())


@figure("pipeline-systems")
def systems(study: Study) -> Result:
    """The default voice from all-model to all-natural (predicted MOS)."""
    settings = {
        "selection=none generation=gv": _MODEL_ONLY,
        "selection=none": Synthesis(Statistical()),
        "selection.ratio=0.5": Synthesis(Hybrid(ratio=0.5)),
        "the defaults": Synthesis(),
        "selection=units": Synthesis(Units()),
    }
    return compare(study, study.voice(), settings)


@figure("pipeline-footprint")
def footprint(study: Study) -> Result:
    """The defaults with 2, 4 and 8 MB of natural units (predicted MOS)."""
    voices = {f"{size:g} MB of units": study.voice().cut(size) for size in study.grid((2, 4, 8))}
    return scores({name: study.score(voice, Synthesis()) for name, voice in voices.items()})


@figure("pipeline-limits")
def limits(study: Study) -> Result:
    """All-model test sentences with one natural stream swapped in at a time (predicted MOS)."""
    voice, references = study.voice(), study.references()
    # The post-filter would alter the natural streams.
    plain = replace(_MODEL_ONLY, postfilter=PostFilter(modulation=0))
    plans = timed_plans(voice, references, plain)
    generated, modelled = voice.generate(plans), list(voice.dimensions.scales)
    swaps = {
        "natural durations": [],
        "and natural voicing": ["voiced"],
        "and natural pitch and voicing": ["pitch", "voiced"],
        # The level is the envelope's first coefficient, and means little without the rest.
        "and natural envelope": ["energy", "spectrum"],
        "every natural stream but phase": [*modelled, "voiced"],
        "every natural stream": [*generated[0].streams, "voiced"],
    }
    texts = [item.utterance.text for item in references]
    untimed = voice.plan([item.states for item in references], plain)
    measured = {"the models alone": study.judged(voice.speak(untimed), texts)}
    for name, streams in swaps.items():
        mixed = [_swap(a, b.features, streams) for a, b in zip(generated, references, strict=True)]
        measured[name] = study.judged(voice.render(plans, mixed), texts)
    return scores(measured)


def _swap(generated: Features, natural: Features, streams: list[str]) -> Features:
    own = generated.streams | {k: rows for k, rows in natural.streams.items() if k in streams}
    return replace(natural if "voiced" in streams else generated, streams=own)
