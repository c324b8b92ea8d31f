"""§7.4's open question: how much model speech is best at each footprint?"""

from experiments.drawing import means_of
from experiments.registry import Result, figure
from experiments.study import Study
from hybridtts.reporting import draw_curves, legend_below, panels
from hybridtts.selection import Hybrid
from hybridtts.voice import Synthesis

_INVENTORIES_MB = (2.0, 8.0, 16.0)
_RATIOS = (0.0, 0.25, 0.5, 0.75, 1.0)


@figure("tiomkin-working-point")
def working_point(study: Study) -> Result:
    """Naturalness and WER of the default voice against the ratio, on the tuning sentences."""
    plot, (quality, errors) = panels(1, 2, size=(10, 3.8))
    rows, ratios = [], study.grid(_RATIOS)
    for size in _INVENTORIES_MB[: 1 if study.quick else None]:
        own = []
        for ratio in ratios:
            voice = study.voice().cut(size if ratio < 1 else 0)
            measured = study.score(voice, Synthesis(Hybrid(ratio=ratio)), study.tuning_sentences)
            own.append({"inventory_mb": size, "ratio": ratio, **means_of(measured)})
        for axes, key in ((quality, "naturalness"), (errors, study.recognisers[0])):
            curve = {f"{size:g} MB of units": [row.get(key, float("nan")) for row in own]}
            draw_curves(axes, ratios, curve, marker="o")
        rows += own
    quality.set(xlabel="selection.ratio", ylabel="predicted naturalness")
    errors.set(xlabel="selection.ratio", ylabel="word error rate")
    legend_below(plot, quality)
    return Result(plot, rows)
