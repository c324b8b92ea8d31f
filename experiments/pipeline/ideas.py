"""Each paper's idea on the default voice, changing one thing at a time."""

from typing import Any, NamedTuple

from experiments.drawing import means_of, scores
from experiments.registry import Result, figure
from experiments.study import Measured, Study
from hybridtts.reporting import COLOURS, legend_below, panels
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


def scored(study: Study, system: str) -> Measured:
    name, _, size = system.partition(" at ")
    voice = study.default_voice.cut(float(size) if size else None)
    if name != _PLAIN_SPLICE:
        return study.score(voice, _SETTINGS[name])
    # The same units, laid over speech that was generated without them.
    plans = [voice.plan(text) for text in study.sentences]
    alone = ([plan.edited(source=Source.MODEL) for plan in own] for own in plans)
    spoken = map(Speech.join, map(voice.render, plans, map(voice.generate, alone)))
    return study.judged(spoken, study.sentences)


@figure("pipeline-ideas")
def ideas(study: Study) -> Result:
    """The default voice with each paper's idea and without it (predicted naturalness)."""
    systems = dict.fromkeys(system for idea in IDEAS for system in (idea.system, idea.other))
    pairs = ((own, system) for own in study.speakers.values() for system in systems)
    return scores({f"{own.speaker}: {system}": scored(own, system) for own, system in pairs})


@figure("pipeline-working-points")
def working_points(study: Study) -> Result:
    """Naturalness and WER of the default voice against the ratio and the inventory's size."""
    plot, axes = panels(2, 2, size=(9, 5.5))
    rows, measures = [], ("naturalness", study.recognisers[0])
    for speaker, own in study.speakers.items():
        curves = {
            ("model_share", speaker): ["units", "ratio 0.5", "hybrid", "model"],
            ("inventory_mb", speaker): [_sized("hybrid", size) for size in _SIZES_MB],
            ("inventory_mb", f"{speaker}, units alone"): [_sized("units", s) for s in _SIZES_MB],
        }
        for (x, label), systems in curves.items():
            points: list[dict[str, Any]] = [
                {"curve": label, "inventory_mb": float(name.partition(" at ")[2] or _SIZES_MB[-1])}
                | means_of(scored(own, name))
                for name in systems
            ]
            for panel, measure in zip(axes[x == "inventory_mb" :: 2], measures, strict=True):
                heights = [point.get(measure, float("nan")) for point in points]
                line = {"color": COLOURS[own is not study], "ls": "--" if "," in label else "-"}
                panel.plot([p[x] for p in points], heights, marker="o", label=label)[0].set(**line)
            rows += points
    axes[0].set(ylabel="predicted naturalness")
    axes[2].set(ylabel="word error rate", xlabel="share of model segments")
    axes[3].set(xlabel="MB of natural units")
    legend_below(plot, axes[1])
    return Result(plot, rows)
