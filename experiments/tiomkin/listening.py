"""The thesis's listening tests, with predicted MOS in the listeners' place."""

from dataclasses import replace
from pathlib import Path

from experiments.drawing import means_of, scores
from experiments.registry import Result, figure
from experiments.study import Measured, Study, paper
from experiments.tiomkin.setting import (
    FRAME_WISE,
    HYBRID,
    RECIPE,
    SEGMENT_WISE,
    UNITS,
    statistical,
)
from hybridtts.reporting import draw_curves, legend_below, panels
from hybridtts.voice import Mlpg, Synthesis, Transform

_WORKING_MB = 7.0
# Down to a few recordings of each phone, where the joins are at their worst.
_FOOTPRINTS_MB = (0.25, _WORKING_MB, None)
_WIDE_SEARCH = paper("tiomkin", "selection=units", "selection.candidates=15").synthesis
_SYSTEMS: dict[str, tuple[Synthesis, float | None]] = {
    "frame-wise": (FRAME_WISE, 0),
    "transform": (statistical(Transform()), 0),
    "segment-wise": (SEGMENT_WISE, 0),
    "global variance": (statistical(paper("tiomkin", "generation=gv").generation), 0),
    "hybrid, frame-wise": (replace(HYBRID, generation=Mlpg()), _WORKING_MB),
    "hybrid, segment-wise": (HYBRID, _WORKING_MB),
    "units, same footprint": (UNITS, _WORKING_MB),
    "units, whole inventory": (_WIDE_SEARCH, None),
}


@figure("tiomkin-5.5")
def statistical_systems(study: Study) -> Result:
    """The three statistical systems beside unit selection (predicted MOS)."""
    return _compare(study, "frame-wise", "transform", "segment-wise", "units, whole inventory")


@figure("tiomkin-5.6")
def against_global_variance(study: Study) -> Result:
    """Segment-wise generation beside global variance (predicted MOS)."""
    return _compare(study, "segment-wise", "global variance")


@figure("tiomkin-5.6-domains")
def in_five_domains(study: Study) -> Result:
    """The same in five kinds of text, with a few sentences of each."""
    domains: dict[str, list[str]] = {}
    for line in Path(__file__).with_name("domains.tsv").read_text(encoding="utf-8").splitlines():
        domain, sentence = line.split("\t")
        domains.setdefault(domain, []).append(sentence)
    if study.quick or not study.is_english:
        domains = {"all": list(study.sentences)}
    return scores(
        {
            f"{domain}: {name}": study.score(study.voice(RECIPE), _SYSTEMS[name][0], sentences)
            for domain, sentences in domains.items()
            for name in ("segment-wise", "global variance")
        }
    )


@figure("tiomkin-6.9")
def hybrid_systems(study: Study) -> Result:
    """Both hybrids beside unit selection at the same and at full footprint (predicted MOS)."""
    names = (
        "units, whole inventory",
        "hybrid, segment-wise",
        "units, same footprint",
        "hybrid, frame-wise",
    )
    return _compare(study, *names)


@figure("tiomkin-7.1")
def gain_over_frame_wise(study: Study) -> Result:
    """What natural segments add to frame-wise speech (predicted MOS)."""
    return _compare(study, "hybrid, frame-wise", "frame-wise")


@figure("tiomkin-7.2")
def gain_over_segment_wise(study: Study) -> Result:
    """What natural segments add to segment-wise speech (predicted MOS)."""
    return _compare(study, "hybrid, segment-wise", "segment-wise")


@figure("tiomkin-7.3")
def gain_over_units(study: Study) -> Result:
    """What model segments add to unit selection of the same footprint (predicted MOS)."""
    return _compare(study, "hybrid, segment-wise", "units, same footprint")


@figure("tiomkin-working-point")
def working_point(study: Study) -> Result:
    """The hybrid and unit selection, with one search, against the footprint (§6.6)."""
    sizes, measured = _FOOTPRINTS_MB[-1 if study.quick else 0 :], dict[str, Measured]()
    plot, (axes,) = panels()
    for name, settings in {"hybrid": HYBRID, "units": UNITS}.items():
        own = {
            f"{name}, {f'{size:g} MB' if size else 'all units'}": _scored(study, settings, size)
            for size in sizes
        }
        means = list(map(means_of, own.values()))
        curve = {name: [row["naturalness"] for row in means]}
        draw_curves(axes, [row["footprint_mb"] for row in means], curve, marker="o")
        measured |= own
    axes.set(xlabel="footprint, MB", ylabel="predicted naturalness", xscale="log")
    legend_below(plot, axes)
    return replace(scores(measured), plot=plot)


def _compare(study: Study, *names: str) -> Result:
    return scores({name: _scored(study, *_SYSTEMS[name]) for name in names})


def _scored(study: Study, settings: Synthesis, size_mb: float | None) -> Measured:
    voice = study.voice(RECIPE).cut(size_mb)
    footprint = {"footprint_mb": voice.info()["footprint_mb"]}
    return [row | footprint for row in study.score(voice, settings)]
