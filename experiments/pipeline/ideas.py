"""Each paper's idea on the default voice, changing one thing at a time."""

from statistics import fmean
from typing import NamedTuple

from experiments.charts import Chart, Panel
from experiments.comparisons import mean_curve, side_by_side
from experiments.registry import figure, view
from experiments.scores import Measured, Scores, label_of, measures_in
from experiments.study import Study
from hybridtts.selection import Hybrid, Statistical, Suffixes, Units
from hybridtts.vocoders import GPF
from hybridtts.voice import GlobalVariance, Lifter, Mlpg, Source, Speech, Synthesis

_SIZES_MB = (2, 7, 16)
_SETTINGS = {
    "hybrid": Synthesis(),
    "model": Synthesis(Statistical()),
    "units": Synthesis(Units()),
    "ratio 0.5": Synthesis(Hybrid(ratio=0.5)),
    "MLPG": Synthesis(generation=Mlpg()),
    "GV": Synthesis(generation=GlobalVariance()),
    "lifters": Synthesis(generation=Lifter()),
    "GPF": Synthesis(vocoder=GPF()),
    "context cost": Synthesis(Hybrid(context="likelihood")),
    "suffixes": Synthesis(Suffixes()),
}
_PLAIN_SPLICE = "plain splice"


class Idea(NamedTuple):
    """A row of the table: `system` has the idea, and `other` does not."""

    text: str
    against: str
    system: str
    other: str


def _sized(system: str, size_mb: float) -> str:
    return system if size_mb == _SIZES_MB[-1] else f"{system} at {size_mb:g}"


IDEAS = [
    Idea("Segment-wise descent", "MLPG", "hybrid", "MLPG"),
    Idea("Segment-wise descent", "Global variance", "hybrid", "GV"),
    Idea("The boundary-constrained solve", "A plain splice", "hybrid", _PLAIN_SPLICE),
    *(
        Idea(f"The hybrid path, {size} MB", against, _sized("hybrid", size), other)
        for size in _SIZES_MB
        for against, other in (("The model", "model"), ("Units alone", _sized("units", size)))
    ),
    Idea("A glottal source (GPF)", "The harmonic vocoder", "GPF", "hybrid"),
    Idea("The lifters", "MLPG", "lifters", "MLPG"),
    Idea("The lifters", "Segment-wise descent", "lifters", "hybrid"),
    Idea("The context cost", "A count of mismatches", "context cost", "hybrid"),
    Idea("Suffix units", "The model", "suffixes", "model"),
]


def _systems(study: Study) -> list[str]:
    named = (system for idea in IDEAS for system in (idea.system, idea.other))
    own = dict.fromkeys([*named, "ratio 0.5", "recordings"])
    return [f"{speaker}: {system}" for speaker in study.speakers for system in own]


@figure("pipeline-ideas", side_by_side("panel"), _systems)
def ideas(study: Study, system: str) -> Measured:
    """The default voice with each paper's idea and without it."""
    speaker, _, system = system.rpartition(": ")
    study, (name, _, size) = study.speakers[speaker], system.partition(" at ")
    voice = study.default_voice.cut(float(size) if size else None)
    if name == "recordings":
        rate = voice.layout.sample_rate
        return study.heard(study.default_recordings(rate), rate)
    if name != _PLAIN_SPLICE:
        return study.score(voice, _SETTINGS[name])
    # The same units, laid over speech that was generated without them.
    by_text = [voice.plan(text) for text in study.sentences]
    plans = [plan for own in by_text for plan in own]
    alone = voice.generate([plan.edited(source=Source.MODEL) for plan in plans])
    spoken = iter(voice.render(plans, alone))
    return study.judged(
        (Speech.join([next(spoken) for _ in own]) for own in by_text), study.sentences
    )


@view("pipeline-working-points", of="pipeline-ideas")
def working_points(scores: Scores) -> Chart:
    """The default voice against its share of model segments, and against its inventory's size."""
    panels = []
    for speaker in dict.fromkeys(system.rpartition(": ")[0] for system in scores):
        own = {k.rpartition(": ")[2]: v for k, v in scores.items() if k.startswith(f"{speaker}: ")}
        measure = measures_in(own["hybrid"], ["panel"])[0]
        label = str(label_of(measure))
        mixes = [own[name] for name in ("units", "ratio 0.5", "hybrid", "model") if name in own]
        shares = [100 * fmean(row["model_share"] for row in rows) for rows in mixes]
        sized = [
            mean_curve(name, _SIZES_MB, [own[_sized(kind, mb)] for mb in _SIZES_MB], measure)
            for name, kind in (("hybrid", "hybrid"), ("units alone", "units"))
        ]
        recordings = mean_curve("recordings", [0], [own["recordings"]], measure, "level")
        mixed = [mean_curve("hybrid", shares, mixes, measure), recordings]
        panels.append(Panel(str(label_of("model_share")), label, mixed, title=speaker))
        panels.append(
            Panel(str(label_of("inventory_mb")), label, [*sized, recordings], title=speaker)
        )
    return Chart(panels, 2, wide=True)
