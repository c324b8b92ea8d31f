"""The thesis's listening tests, with predicted MOS in the listeners' place."""

from dataclasses import replace
from pathlib import Path
from statistics import fmean

import torch

from experiments.charts import Chart, Panel, dots
from experiments.comparisons import mean_curve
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
from hybridtts.selection import Search
from hybridtts.voice import Mlpg, Synthesis, Transform, Voice

# The thesis sets a system's footprint by the candidates of each leaf (§6.6).
_CANDIDATES = (1, 6, 24)
# The best unit selection that the voice has: any recording of a phone, chosen for each sentence.
_WHOLE_INVENTORY = paper(
    "tiomkin",
    "selection=units",
    "selection.context=mismatch",
    "selection.weights.context=5",
    "selection.candidates=15",
).synthesis
_SYSTEMS = {
    "frame-wise": FRAME_WISE,
    "transform": statistical(Transform()),
    "segment-wise": SEGMENT_WISE,
    "global variance": statistical(paper("tiomkin", "generation=gv").generation),
    "hybrid, frame-wise": replace(HYBRID, generation=Mlpg()),
    "hybrid, segment-wise": HYBRID,
    "units, same footprint": UNITS,
    "units, whole inventory": _WHOLE_INVENTORY,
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
        f"{domain}: {name}": study.score(study.voice(RECIPE), _SYSTEMS[name], sentences)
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


@figure("tiomkin-7.3")
def gain_over_units(study: Study) -> Scores:
    """What model segments add to unit selection of the same footprint."""
    return _compare(study, "hybrid, segment-wise", "units, same footprint")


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
    scores = {}
    for name, selection in {"hybrid": "thesis", "units": "units"}.items():
        for count in study.grid(_CANDIDATES):
            own = paper("tiomkin", f"selection={selection}", f"selection.candidates={count}")
            scores[f"{name}, {count} a leaf"] = _scored(study, own.synthesis)
    return scores


def _compare(study: Study, *names: str) -> Scores:
    return {name: _scored(study, _SYSTEMS[name]) for name in names}


def _scored(study: Study, settings: Synthesis) -> Measured:
    voice = study.voice(RECIPE)
    rows, footprint = study.score(voice, settings), footprint_mb(voice, settings)
    for row in rows:
        row["footprint_mb"] = footprint
    return rows


def footprint_mb(voice: Voice, settings: Synthesis) -> float:
    """The voice's size if it kept only the units that this search can reach, as in §6.6."""
    info, search, units = voice.info(), settings.selection, voice.unit_source(settings).inventory
    models_mb = info["footprint_mb"] - info["inventory_mb"]
    if not isinstance(search, Search):
        return models_mb
    if search.context != "frequent" or units.uses is None:
        return info["footprint_mb"]
    sizes = units.phone_bytes[:, None] * units.durations / units.durations.sum(1, keepdim=True)
    lists = units.leaves.long() * len(units.phones) + units.context[:, 1:2]
    order = units.uses.ravel().float().argsort(descending=True, stable=True)
    lists, by_list = lists.ravel()[order].sort(stable=True)
    places = torch.arange(len(lists)) - torch.searchsorted(lists, lists)
    return models_mb + float(sizes.ravel()[order][by_list][places < search.candidates].sum()) / 1e6
