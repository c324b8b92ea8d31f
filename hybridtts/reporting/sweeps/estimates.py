"""The means of a sweep's jobs and their paired differences, with any seeds in the intervals.

An interval over seeds and utterances joins two in quadrature: the bootstrap over utterances,
each averaged over the seeds, and Student's t over the seeds' means. A bootstrap over so few
seeds would be far too narrow.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean, stdev

from scipy.stats import t as student

from hybridtts.evaluation import Estimate, estimates_of, is_result, paired_differences
from hybridtts.reporting.sweeps.jobs import Job

Rows = dict[str, dict[str, float]]
# The two judges of the `naturalness` in old run folders answer for it as the panel's do.
_AS_PANEL = {
    "naturalness": "panel",
    "filled_mos": "distill_mos",
    "unfiltered_dnsmos_pro": "dnsmos_pro",
}


def means(jobs: Sequence[Job]) -> dict[str, Estimate]:
    """Of the measures that all the jobs have. One job's are those in its `metrics.json`."""
    stored = [_stored(job) for job in jobs]
    if len(jobs) == 1:
        return stored[0]
    within, pooled = estimates_of(list(_averaged(jobs).values())), {}
    for name in _shared(stored):
        values = [own[name].mean for own in stored]
        pooled[name] = _widened(fmean(values), within.get(name), _reach(values))
    return pooled


def differences(jobs: Sequence[Job], baseline: Sequence[Job]) -> dict[str, Estimate]:
    """`jobs` less `baseline`, on the utterances that they share, and seed by seed if they can."""
    names = shared_utterances(jobs, baseline)
    ours, theirs = _averaged(jobs), _averaged(baseline)
    within = paired_differences([ours[x] for x in names], [theirs[x] for x in names])
    by_utterance = {name for row in (*ours.values(), *theirs.values()) for name in row}
    first, second = ({job.text("seed"): _stored(job) for job in side} for side in (jobs, baseline))
    found = {}
    for name in _shared([*first.values(), *second.values()]):
        a, b = ([side[seed][name].mean for seed in sorted(side)] for side in (first, second))
        if first.keys() == second.keys():
            reach = _reach([x - y for x, y in zip(a, b, strict=True)])
        else:
            reach = math.hypot(_reach(a), _reach(b))
        if name in within:
            found[name] = _widened(within[name].mean, within[name], reach)
        elif name not in by_utterance:  # such as the footprint
            found[name] = _widened(fmean(a) - fmean(b), None, reach)
    return found


def results(found: Mapping[str, Estimate]) -> list[str]:
    """The measures whose difference counts as a result."""
    renamed = {_AS_PANEL.get(name, name): own for name, own in found.items()}
    return [name for name in found if is_result(renamed, _AS_PANEL.get(name, name))]


def shared_utterances(jobs: Sequence[Job], baseline: Sequence[Job]) -> list[str]:
    """A line of a file is named by its number, so those of different files are not shared."""
    one_file = jobs[0].text("evaluation.sentences") == baseline[0].text("evaluation.sentences")
    names = _shared([job.utterances for job in (*jobs, *baseline)])
    return [name for name in names if one_file or not name.isdigit()]


def _stored(job: Job) -> dict[str, Estimate]:
    numbers = {k: v for k, v in job.metrics.items() if isinstance(v, int | float)}
    ends = {f"{name}_{side}" for name in job.metrics for side in ("low", "high")}
    return {
        name: Estimate(mean, *(numbers.get(f"{name}_{side}", math.nan) for side in ("low", "high")))
        for name, mean in numbers.items()
        if name not in ends
    }


def _averaged(jobs: Sequence[Job]) -> Rows:
    """Each utterance's measures, averaged over the seeds."""
    values: dict[str, dict[str, list[float]]] = {}
    for name, row in (item for job in jobs for item in job.utterances.items()):
        for measure, value in row.items():
            values.setdefault(name, {}).setdefault(measure, []).append(value)
    return {name: {k: fmean(v) for k, v in row.items()} for name, row in values.items()}


def _shared(mappings: Sequence[Iterable[str]]) -> list[str]:
    return [key for key in mappings[0] if all(key in other for other in mappings)]


def _reach(by_seed: Sequence[float]) -> float:
    """Half the 95% interval of the seeds' mean."""
    if (count := len(by_seed)) < 2:
        return 0.0
    return float(student.ppf(0.975, count - 1)) * stdev(by_seed) / math.sqrt(count)


def _widened(mean: float, within: Estimate | None, reach: float) -> Estimate:
    if within is None:
        return Estimate(mean, mean - (reach or math.nan), mean + (reach or math.nan))
    below, above = within.mean - within.low, within.high - within.mean
    return Estimate(mean, mean - math.hypot(below, reach), mean + math.hypot(above, reach))
