"""A sweep's systems with their estimates, and the tables of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hybridtts.errors import require, warn
from hybridtts.evaluation import PANEL, Estimate
from hybridtts.reporting.labels import MEASURES, setting_label
from hybridtts.reporting.sweeps import estimates
from hybridtts.reporting.sweeps.jobs import Job, Sweep, System
from hybridtts.reporting.tables import (
    EstimateRow,
    EstimateTable,
    columns,
    flat_estimates,
    markdown,
    write_csv,
    write_tables,
)
from hybridtts.runtime.files import write_text

_HEADLINE = (
    *("panel", *PANEL, "naturalness", "filled_mos", "unfiltered_dnsmos_pro"),
    *("recordings_panel", "recordings_naturalness", "similarity"),
    *("wer_wav2vec2", "wer", "likeness", "spectrum_error_db", "mcd_db"),
    *("f0_rmse_hz", "variance_ratio", "model_share", "discontinuity_rate", "footprint_mb"),
)
_JUDGES = {"panel": PANEL, "naturalness": ("filled_mos", "dnsmos_pro")}
OVERSHOOT_NOTE = "* The descent gives over twice the natural variance."
_PLOTTED = ("panel", "naturalness", "distill_mos", "predicted_mos", "mcd_db")


@dataclass(frozen=True)
class Summary:
    """Each system's means, and each one's differences from the `baseline`, if there is one."""

    sweep: Sweep
    means: dict[System, dict[str, Estimate]]
    differences: dict[System, dict[str, Estimate]]
    baseline: System | None

    @classmethod
    def of(cls, sweep: Sweep, baseline: Job | None = None, pool_seeds: bool = True) -> "Summary":
        systems = sweep.systems(pool_seeds)
        means = {system: estimates.means(system.jobs) for system in systems}
        base = next((system for system in systems if baseline in system.jobs), None)
        differences = {
            system: estimates.differences(system.jobs, base.jobs)
            for system in systems
            if base and system is not base and system.jobs[0].finished
        }
        return cls(sweep, means, differences, base)

    @property
    def measures(self) -> list[str]:
        """All that any system has, with the panel or an old folder's naturalness first."""
        found = columns(list(self.means.values()))
        first = next(([x, *judges] for x, judges in _JUDGES.items() if x in found), [])
        return [name for name in dict.fromkeys([*first, *_HEADLINE, *found]) if name in found]

    @property
    def pools_seeds(self) -> bool:
        return any(len(system.jobs) > 1 for system in self.means)

    @property
    def overshooting(self) -> frozenset[System]:
        """The systems whose λ0 and θ are out of the sound range, which tables and plots mark."""
        flags = {x: own["overshoots"] for x, own in self.means.items() if "overshoots" in own}
        return frozenset(system for system, flag in flags.items() if flag.mean > 0)

    @property
    def leading_measure(self) -> str:
        return next((name for name in _PLOTTED if name in self.measures), _PLOTTED[-1])

    def require_measures(self, names: Sequence[str]) -> None:
        for name in names:
            cause = f"{self.sweep.folder}: no finished job measured {name!r}"
            others = f"; they have {', '.join(self.measures)}" if self.measures else ""
            require(name in self.measures, cause + others)

    def tables(self, chosen: Sequence[str] = ()) -> list[EstimateTable]:
        """The `chosen` measures, or else the headline's and the user's own."""
        shown = [x for name in chosen for x in (name, *_JUDGES.get(name, ()))]
        shown = shown or [x for x in self.measures if x in _HEADLINE or x not in MEASURES]
        if not chosen and self.leading_measure not in shown:
            shown.insert(0, self.leading_measure)
        shown = list(dict.fromkeys(shown))
        caption = f"Means, with 95% intervals over {self._sample(shown)}."
        if lost := [job.name for job in self.sweep.jobs if not job.finished]:
            caption += f" Without results: {_jobs(lost)}."
        note = f" {OVERSHOOT_NOTE}" if self.overshooting else ""
        rows = [EstimateRow(self._names(system), own) for system, own in self.means.items()]
        tables = [EstimateTable(rows, shown, caption + note)]
        if self.baseline and self.differences:
            settings = ", ".join(map(self.baseline.setting, self.baseline.values))
            over = "utterances" + " and seeds" * self.pools_seeds
            caption = (
                f"Paired differences from {self.baseline_text()} ({settings}), with 95% intervals "
                f"over {over}. Bold where the interval leaves zero out, and no judge's lies wholly "
                "on the other side."
            )
            rows = [
                EstimateRow(self._names(system), own, estimates.results(own))
                for system, own in self.differences.items()
            ]
            shown = [name for name in shown if not name.startswith("recordings_")]
            tables.append(EstimateTable(rows, shown, caption + note, signed=True))
        return tables

    def rows(self) -> list[dict[str, Any]]:
        """For a CSV: keys and unrounded numbers, with every setting that differs."""
        pooled = ["seed"] * self.pools_seeds
        keys = [key for key in self.sweep.differing if key not in pooled]
        rows = [
            {
                "job": " ".join(job.name for job in system.jobs),
                **{key: system.jobs[0].settings.get(key) for key in keys},
                "status": system.jobs[0].status,
                **flat_estimates(own, self.measures),
                **flat_estimates(self.differences.get(system, {}), self.measures, "_difference"),
                "error": system.jobs[0].error,
            }
            for system, own in self.means.items()
        ]
        # The first job may lack a measure, or be the baseline.
        widest = columns(sorted(rows, key=len, reverse=True))
        return [{name: row.get(name) for name in widest} for row in rows]

    def baseline_text(self) -> str:
        return _jobs([job.name for job in self.baseline.jobs]) if self.baseline else ""

    def warn_of_gaps(self) -> None:
        """Name the jobs that have no results, and those that spoke other utterances."""
        jobs = self.sweep.jobs
        if lost := [f"{job.name} ({job.status})" for job in jobs if not job.finished]:
            warn(f"{len(lost)} of {len(jobs)} jobs have no results: {', '.join(lost)}")
        base = self.baseline.jobs if self.baseline else []
        for system in self.differences:
            shared = len(estimates.shared_utterances(system.jobs, base))
            total = max(len(job.utterances) for job in (*system.jobs, *base))
            if shared < total:
                warn(
                    f"{_jobs([job.name for job in system.jobs])}: only {shared} of {total} "
                    "utterances are the baseline's too, and differences are of those alone"
                )

    def _sample(self, measures: Sequence[str]) -> str:
        """Such as `40 utterances and 3 seeds`."""

        def counted(counts: set[int], noun: str) -> str:
            ends = dict.fromkeys((min(counts), max(counts))) if counts else {}
            return f"{' to '.join(map(str, ends))} {noun}{'s' * (counts != {1})}".strip()

        rows = [job.utterances.values() for job in self.sweep.jobs]
        spoken = {sum(name in row for row in own) for own in rows for name in measures} - {0}
        seeds = {len(system.jobs) for system in self.means if system.jobs[0].finished}
        pooled = f" and {counted(seeds, 'seed')}" if self.pools_seeds else ""
        return counted(spoken, "utterance") + pooled

    def _names(self, system: System) -> dict[str, str]:
        names = ", ".join(job.name for job in system.jobs) + "*" * (system in self.overshooting)
        jobs = {"Jobs" if self.pools_seeds else "Job": names}
        return jobs | {str(setting_label(key)): system.text(key) for key in system.values}


def write_summary(folder: Path, pooled: Summary, by_job: Summary, chosen: Sequence[str]) -> str:
    """Write the tables, and return their Markdown."""
    page = write_tables(folder, "results", *pooled.tables(chosen), csv_rows=by_job.rows())
    if pooled.pools_seeds:
        write_csv(folder / "pooled.csv", pooled.rows())
    lost = [job for job in pooled.sweep.jobs if not job.finished]
    if lost:
        page += "\n" + markdown([{"Job": x.name, "Status": x.status, "Why": x.error} for x in lost])
        write_text(folder / "results.md", page)
    return page


def _jobs(names: Sequence[str]) -> str:
    return f"job{'s' * (len(names) > 1)} {', '.join(names)}"
