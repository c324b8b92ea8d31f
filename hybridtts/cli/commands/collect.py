"""`hybridtts collect`."""

import argparse

from hybridtts.reporting.style import paper_style, save_figure
from hybridtts.reporting.sweeps.jobs import Sweep
from hybridtts.reporting.sweeps.plots import sweep_figures
from hybridtts.reporting.sweeps.summary import Summary, write_summary


def run(arguments: argparse.Namespace) -> None:
    sweep, output = Sweep.read(arguments.sweep), arguments.output or arguments.sweep / "summary"
    baseline = None if arguments.baseline is None else sweep.baseline(arguments.baseline)
    pooled = Summary.of(sweep, baseline)
    by_job = Summary.of(sweep, baseline, pool_seeds=False) if "seed" in sweep.swept else pooled
    chosen = arguments.columns.split(",") if arguments.columns else []
    pooled.require_measures([*chosen, *filter(None, [arguments.metric])])
    print(write_summary(output, pooled, by_job, chosen))
    pooled.warn_of_gaps()
    measure = arguments.metric or pooled.leading_measure
    pooled.require_measures([measure])
    with paper_style():
        for name, figure in sweep_figures(by_job if sweep.swept == ["seed"] else pooled, measure):
            save_figure(figure, output, name)
    print(f"Tables and plots: {output}")
