"""Which part of the pipeline holds the default voice's scores down."""

from dataclasses import replace

from experiments.registry import figure
from experiments.scores import Scores
from experiments.study import Study, timed_plans
from hybridtts.selection import Statistical
from hybridtts.vocoders import Features
from hybridtts.voice import GlobalVariance, PostFilter, Synthesis

_MODEL_ONLY = Synthesis(Statistical(), GlobalVariance())


@figure("pipeline-limits")
def limits(study: Study) -> Scores:
    """All-model test sentences with one natural stream swapped in at a time."""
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
    return measured


def _swap(generated: Features, natural: Features, streams: list[str]) -> Features:
    own = generated.streams | {k: rows for k, rows in natural.streams.items() if k in streams}
    return replace(natural if "voiced" in streams else generated, streams=own)
