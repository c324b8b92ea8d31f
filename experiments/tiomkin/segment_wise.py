"""Chapter 5 and Appendix A: the segment-wise cost and its descent."""

from dataclasses import replace
from typing import Any

import torch

from experiments.drawing import as_rows, lines
from experiments.registry import Result, figure
from experiments.study import Study
from experiments.tiomkin.setting import FRAME_WISE, SEGMENT_WISE, Specimen, statistical
from hybridtts.generation import DescentTrace, append_deltas
from hybridtts.reporting import draw_curves, legend_below, panels
from hybridtts.voice import Segmentwise

_LAMBDAS = (0.0, -2.5, -5.0, -7.5, -10.0)
_COST_PHONES = 4
_FROM_MEANS = Segmentwise(start="means")


@figure("tiomkin-5.1")
def trajectories(study: Study) -> Result:
    """Frame-wise and segment-wise trajectories beside the natural one."""
    return Specimen.of(study).trajectories({"frame-wise": FRAME_WISE, "segment-wise": SEGMENT_WISE})


@figure("tiomkin-5.2")
def costs_of_natural_speech(study: Study) -> Result:
    """Each state's frame-wise (3.12) and segment-wise (5.7) cost for natural speech."""
    specimen = Specimen.of(study)
    first, scales = specimen.references[0], specimen.voice.dimensions.scales
    observed = append_deltas(scales["spectrum"].standardise(first.features["spectrum"])[None])[0]
    model, per_phone = first.states.streams["spectrum"], first.states.states_per_phone
    spans, rows = observed.split(first.durations.tolist()), []
    for k in range(per_phone, min(len(spans), per_phone * (1 + _COST_PHONES))):
        error = (spans[k] - model.mean[k]) / model.variance[k].sqrt()
        rows.append(
            {
                "state": f"{first.states.phones[k // per_phone]}{k % per_phone + 1}",
                "frames": len(error),
                "frame-wise": float(error.square().sum() / 2),
                "segment-wise": float(error.mean(0).square().sum() / 2),
            }
        )
    plot, (axes,) = panels()
    for name, marker in (("frame-wise", "o"), ("segment-wise", "+")):
        curve: dict[str, Any] = {name: [row[name] for row in rows]}
        draw_curves(axes, range(len(rows)), curve, marker=marker, linestyle="")
    axes.set_xticks(range(len(rows)), [f"{row['state']}\n{row['frames']}" for row in rows])
    axes.set(xlabel="state, and its frames", ylabel="cost")
    legend_below(plot, axes)
    return Result(plot, rows)


@figure("tiomkin-5.3")
def norm_against_lambda(study: Study) -> Result:
    """How the norm grows with the iterations, and where each λ0 leaves it."""
    specimen, lambdas = Specimen.of(study, None), study.grid(_LAMBDAS)
    plot, (growth, final) = panels(1, 2, size=(10, 3.8))
    rows, ends, measured = [], [], {}
    for lambda0 in lambdas:
        settings = statistical(replace(_FROM_MEANS, lambda0=lambda0))
        traces = [specimen.trace(settings, n) for n in range(len(specimen.references))]
        norms = torch.cat([trace.static_norm / trace.static_norm[0] for trace in traces], 1)
        mean, spread, steps = norms.mean(1), norms.std(1, correction=0), range(len(norms))
        draw_curves(growth, steps, {f"λ0 = {lambda0:g}": mean})
        rows += as_rows({"iteration": steps, "norm": mean, "deviation": spread}, lambda0=lambda0)
        measured[f"λ0 = {lambda0:g}"] = [{"norm": own} for own in norms[-1].tolist()]
        ends.append((float(mean[-1]), float(spread[-1])))
    final.errorbar(lambdas, [end for end, _ in ends], [s for _, s in ends], marker="o", capsize=3)
    growth.set(xlabel="iteration", ylabel="‖c‖² over its first value")
    final.set(xlabel="λ0", ylabel="final value, with its standard deviation")
    growth.legend(frameon=False)
    return Result(plot, rows, measured)


@figure("tiomkin-5.4")
def variances(study: Study) -> Result:
    """The variance of each coefficient: natural, frame-wise and segment-wise."""
    specimen = Specimen.of(study, None)
    versions = {
        "natural": specimen.natural,
        "frame-wise": specimen.generate(FRAME_WISE),
        "segment-wise": specimen.generate(SEGMENT_WISE),
    }
    curves = {}
    for name, features in versions.items():
        pairs = zip(features, specimen.references, strict=True)
        spoken = (made["spectrum"][item.speech] for made, item in pairs)
        curves[name] = torch.stack([rows.var(0, correction=0) for rows in spoken]).mean(0)
    return lines("coefficient", range(1, len(curves["natural"]) + 1), "variance", curves)


@figure("tiomkin-A-1")
def costs_without_norm(study: Study) -> Result:
    """The three cost terms, with no norm term."""
    return _costs(_trace(study, 0.0))


@figure("tiomkin-A-2")
def norms_without_norm(study: Study) -> Result:
    """The static and dynamic norms, with no norm term."""
    return _norms(_trace(study, 0.0))


@figure("tiomkin-A-3")
def costs_with_norm(study: Study) -> Result:
    """The three cost terms, with the norm term."""
    return _costs(_trace(study, -5.0))


@figure("tiomkin-A-4")
def norms_with_norm(study: Study) -> Result:
    """The static and dynamic norms, with the norm term."""
    return _norms(_trace(study, -5.0))


def _trace(study: Study, lambda0: float) -> DescentTrace:
    iterations = 20 if study.quick else 1000
    return Specimen.of(study).trace(
        statistical(replace(_FROM_MEANS, lambda0=lambda0, iterations=iterations))
    )


def _costs(trace: DescentTrace) -> Result:
    terms = {
        "J1, static": trace.static_cost,
        "J2, Δ": trace.delta_cost,
        "J3, Δ²": trace.delta_delta_cost,
    }
    curves = {name: values[:, 0] for name, values in terms.items()}
    curves["J"] = torch.stack(list(curves.values())).sum(0)
    return lines("iteration", range(len(trace.lambdas)), "cost", curves)


def _norms(trace: DescentTrace) -> Result:
    norms = {"‖c‖²": trace.static_norm, "‖Δc‖²": trace.delta_norm, "‖Δ²c‖²": trace.delta_delta_norm}
    curves = {name: values[:, 0] / values[0, 0] for name, values in norms.items()}
    return lines("iteration", range(len(trace.lambdas)), "over its first value", curves)
