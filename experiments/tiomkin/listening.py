"""The thesis's listening tests, with predicted MOS in the listeners' place."""

from dataclasses import replace
from pathlib import Path
from statistics import fmean

from experiments.charts import Chart, Panel, dots
from experiments.comparisons import mean_curve, side_by_side
from experiments.registry import figure, view
from experiments.scores import Measured, Scores, label_of, measures_in
from experiments.study import Study, paper
from experiments.tiomkin.setting import (
    FRAME_WISE,
    HYBRID,
    RECIPE,
    SEGMENT_WISE,
    UNITS,
    statistical,
)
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
def statistical_systems(study: Study) -> Scores:
    """The three statistical systems beside unit selection."""
    return _compare(study, "frame-wise", "transform", "segment-wise", "units, whole inventory")


@figure("tiomkin-5.6")
def against_global_variance(study: Study) -> Scores:
    """Segment-wise generation beside global variance."""
    return _compare(study, "segment-wise", "global variance")


@figure("tiomkin-5.6-domains")
def in_five_domains(study: Study) -> Scores:
    """The same in five kinds of text, with a few sentences of each."""
    domains: dict[str, list[str]] = {}
    for line in Path(__file__).with_name("domains.tsv").read_text(encoding="utf-8").splitlines():
        domain, sentence = line.split("\t")
        domains.setdefault(domain, []).append(sentence)
    if study.quick or not study.is_english:
        domains = {"all": list(study.sentences)}
    return {
        f"{domain}: {name}": study.score(study.voice(RECIPE), _SYSTEMS[name][0], sentences)
        for domain, sentences in domains.items()
        for name in ("segment-wise", "global variance")
    }


@view("tiomkin-5.7", of="tiomkin-5.5")
def preferences(scores: Scores) -> Chart:
    """In how many sentences each judge prefers segment-wise speech to frame-wise."""
    pairs = list(zip(scores["segment-wise"], scores["frame-wise"], strict=True))
    judges = measures_in(scores["segment-wise"], ["panel"])
    shares = [100 * fmean(own[judge] > other[judge] for own, other in pairs) for judge in judges]
    names = [label_of(judge).name for judge in judges]
    return dots(names, {"Segment-wise preferred (%)": shares}, "Judge")


@figure("tiomkin-6.9")
def hybrid_systems(study: Study) -> Scores:
    """Both hybrids beside unit selection at the same and at full footprint."""
    names = (
        "units, whole inventory",
        "hybrid, segment-wise",
        "units, same footprint",
        "hybrid, frame-wise",
    )
    return _compare(study, *names)


@figure("tiomkin-7.1")
def gain_over_frame_wise(study: Study) -> Scores:
    """What natural segments add to frame-wise speech."""
    return _compare(study, "hybrid, frame-wise", "frame-wise")


@figure("tiomkin-7.2")
def gain_over_segment_wise(study: Study) -> Scores:
    """What natural segments add to segment-wise speech."""
    return _compare(study, "hybrid, segment-wise", "segment-wise")


@view("tiomkin-7.3", of="tiomkin-6.9")
def gain_over_units(scores: Scores) -> Chart:
    """What model segments add to unit selection of the same footprint."""
    names = "hybrid, segment-wise", "units, same footprint"
    return side_by_side("panel", "wer")({name: scores[name] for name in names})


def _against_footprint(scores: Scores) -> Chart:
    panels = []
    for measure in measures_in(next(iter(scores.values())), ["panel"]):
        own = []
        for kind in ("hybrid", "units"):
            systems = [rows for name, rows in scores.items() if name.startswith(kind)]
            sizes = [rows[0]["footprint_mb"] for rows in systems]
            own.append(mean_curve(kind, sizes, systems, measure))
        panels.append(Panel(str(label_of("footprint_mb")), str(label_of(measure)), own))
    return Chart(panels, len(panels), wide=True)


@figure("tiomkin-working-point", _against_footprint)
def working_point(study: Study) -> Scores:
    """The hybrid and unit selection, with one search, against the footprint (§6.6, §7.2)."""
    return {
        f"{name}, {f'{size:g} MB' if size else 'all units'}": _scored(study, settings, size)
        for name, settings in {"hybrid": HYBRID, "units": UNITS}.items()
        for size in _FOOTPRINTS_MB[-1 if study.quick else 0 :]
    }


def _compare(study: Study, *names: str) -> Scores:
    return {name: _scored(study, *_SYSTEMS[name]) for name in names}


def _scored(study: Study, settings: Synthesis, size_mb: float | None) -> Measured:
    voice = study.voice(RECIPE).cut(size_mb)
    rows, footprint = study.score(voice, settings), voice.info()["footprint_mb"]
    for row in rows:
        row["footprint_mb"] = footprint
    return rows
