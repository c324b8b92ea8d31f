"""Chapter 5 and Appendix A: the segment-wise cost and its descent."""

from dataclasses import replace

import torch
from torch import Tensor

from experiments.charts import Chart, Curve, Panel, curves, lines, numbers
from experiments.comparisons import side_by_side
from experiments.registry import figure
from experiments.scores import Scores
from experiments.study import Study
from experiments.tiomkin.setting import FRAME_WISE, SEGMENT_WISE, Specimen, statistical
from hybridtts.generation import DescentTrace, append_deltas
from hybridtts.voice import Segmentwise

_LAMBDAS = (0.0, -2.5, -5.0, -7.5, -10.0)
_COST_PHONES = 4
_FROM_MEANS = Segmentwise(start="means")


@figure("tiomkin-5.1")
def trajectories(study: Study) -> Chart:
    """Frame-wise and segment-wise trajectories beside the natural one."""
    return Specimen.of(study).trajectories({"frame-wise": FRAME_WISE, "segment-wise": SEGMENT_WISE})


@figure("tiomkin-5.2")
def costs_of_natural_speech(study: Study) -> Chart:
    """Each state's frame-wise (3.12) and segment-wise (5.7) cost for natural speech."""
    specimen = Specimen.of(study)
    first, scales = specimen.references[0], specimen.voice.dimensions.scales
    observed = append_deltas(scales["spectrum"].standardise(first.features["spectrum"])[None])[0]
    model, per_phone = first.states.streams["spectrum"], first.states.states_per_phone
    spans, ticks = observed.split(first.durations.tolist()), []
    states = range(per_phone, min(len(spans), per_phone * (1 + _COST_PHONES)))
    costs: dict[str, list[float]] = {"frame-wise": [], "segment-wise": []}
    for k in states:
        error = (spans[k] - model.mean[k]) / model.variance[k].sqrt()
        costs["frame-wise"].append(float(error.square().sum() / 2))
        costs["segment-wise"].append(float(error.mean(0).square().sum() / 2))
        ticks.append((k, f"{first.states.phones[k // per_phone]}{k % per_phone + 1}\n{len(error)}"))
    return lines("State, and its frames", states, "Cost", costs, "points", ticks=ticks)


@figure("tiomkin-5.3")
def norm_against_lambda(study: Study) -> Chart:
    """How the norm grows with the iterations, and where each λ0 leaves it, ± its deviation."""
    norms = _norms_by_lambda(study)
    means = {f"λ₀ = {lambda0:g}".replace("-", "−"): own.mean(1) for lambda0, own in norms.items()}
    growth = curves(range(len(norms[_LAMBDAS[0]])), means)
    ends = torch.stack([own[-1] for own in norms.values()])
    mean, spread = ends.mean(1), ends.std(1, correction=0)
    final = Curve(
        "", list(norms), numbers(mean), "marked", *map(numbers, (mean - spread, mean + spread))
    )
    panels = [
        Panel("Iteration", "‖c‖² over its first value", growth),
        Panel("λ₀", "Its last value", [final]),
    ]
    return Chart(panels, 2, wide=True)


@figure("tiomkin-5.3-norms", side_by_side("norm"))
def final_norms(study: Study) -> Scores:
    """The norm at which each λ0 leaves each test sentence."""
    return {
        f"λ0 = {lambda0:g}": [{"norm": norm} for norm in own[-1].tolist()]
        for lambda0, own in _norms_by_lambda(study).items()
    }


def _norms_by_lambda(study: Study) -> dict[float, Tensor]:
    """(iterations, sentences), each over its first value."""
    specimen, norms = Specimen.of(study, None), {}
    for lambda0 in study.grid(_LAMBDAS):
        norm = specimen.trace(statistical(replace(_FROM_MEANS, lambda0=lambda0))).static_norm
        norms[lambda0] = norm / norm[0]
    return norms


@figure("tiomkin-5.4")
def variances(study: Study) -> Chart:
    """The variance of each coefficient: natural, frame-wise and segment-wise."""
    specimen = Specimen.of(study, None)
    versions = {
        "natural": specimen.natural,
        "frame-wise": specimen.generate(FRAME_WISE),
        "segment-wise": specimen.generate(SEGMENT_WISE),
    }
    series = {}
    for name, features in versions.items():
        pairs = zip(features, specimen.references, strict=True)
        spoken = (specimen.triangles(made["spectrum"][item.speech]) for made, item in pairs)
        series[name] = torch.stack([rows.var(0, correction=0) for rows in spoken]).mean(0)
    return lines("Coefficient", range(1, len(series["natural"]) + 1), "Variance", series)


@figure("tiomkin-A-1")
def costs_without_norm(study: Study) -> Chart:
    """The three cost terms, with no norm term."""
    return _costs(_trace(study, 0.0))


@figure("tiomkin-A-2")
def norms_without_norm(study: Study) -> Chart:
    """The static and dynamic norms, with no norm term."""
    return _norms(_trace(study, 0.0))


@figure("tiomkin-A-3")
def costs_with_norm(study: Study) -> Chart:
    """The three cost terms, with the norm term."""
    return _costs(_trace(study, -5.0))


@figure("tiomkin-A-4")
def norms_with_norm(study: Study) -> Chart:
    """The static and dynamic norms, with the norm term."""
    return _norms(_trace(study, -5.0))


def _trace(study: Study, lambda0: float) -> DescentTrace:
    iterations = 20 if study.quick else 1000
    return Specimen.of(study).trace(
        statistical(replace(_FROM_MEANS, lambda0=lambda0, iterations=iterations))
    )


def _costs(trace: DescentTrace) -> Chart:
    terms = {
        "J₁, static": trace.static_cost,
        "J₂, Δ": trace.delta_cost,
        "J₃, Δ²": trace.delta_delta_cost,
    }
    series = {name: values[:, 0] for name, values in terms.items()}
    series["J"] = torch.stack(list(series.values())).sum(0)
    return lines("Iteration", range(len(trace.lambdas)), "Cost", series)


def _norms(trace: DescentTrace) -> Chart:
    norms = {"‖c‖²": trace.static_norm, "‖Δc‖²": trace.delta_norm, "‖Δ²c‖²": trace.delta_delta_norm}
    series = {name: values[:, 0] / values[0, 0] for name, values in norms.items()}
    return lines("Iteration", range(len(trace.lambdas)), "Over its first value", series)
