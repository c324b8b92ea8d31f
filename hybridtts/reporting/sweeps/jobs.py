"""A sweep's jobs, and the settings in which they differ."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from hybridtts.errors import HybridTTSError, require
from hybridtts.reporting.labels import setting_label, setting_text
from hybridtts.reporting.run_folder import (
    RECORD,
    RunFolder,
    job_folders,
    missing_jobs,
    natural_order,
    planned_jobs,
)
from hybridtts.reporting.tables import columns

# A setting that a job's methods do not have.
ABSENT = "–"
_FILES = ("corpus.path", "voice.path", "evaluation.sentences", "lexicon", "start")


@dataclass(frozen=True, eq=False)
class Job:
    """A run folder's content. Only a finished job has `metrics` and `utterances`."""

    name: str
    status: str | None
    error: str | None
    settings: dict[str, Any] = field(default_factory=dict)
    groups: Sequence[str] = ()
    metrics: dict[str, Any] = field(default_factory=dict)
    utterances: dict[str, dict[str, float]] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path, name: str) -> "Job":
        try:
            run = RunFolder.open(path)
            status, groups = run.record.get("status"), list(run.record.get("choices", {}))
            error = "not finished, or killed" if status == "running" else run.record.get("error")
            return cls(
                name, status, error, run.parameters(), groups, run.metrics(), run.utterances()
            )
        except HybridTTSError as error:
            return cls(name, "unreadable", str(error))

    @property
    def finished(self) -> bool:
        return self.status == "finished"

    def text(self, key: str) -> str:
        return setting_text(self.settings.get(key, ABSENT))


@dataclass(frozen=True, eq=False)
class System:
    """Jobs that differ in nothing but their seed, with the values of the keys that name them."""

    jobs: list[Job]
    values: Mapping[str, Any]

    def text(self, key: str) -> str:
        return setting_text(self.values[key])

    def setting(self, key: str) -> str:
        """Such as `Inventory = 7 MB`."""
        label = setting_label(key)
        unit = label.unit if isinstance(self.values[key], int | float) else ""
        return f"{label.name} = {self.text(key)} {unit}".strip()


@dataclass(frozen=True)
class Sweep:
    folder: Path
    jobs: list[Job]

    @classmethod
    def read(cls, folder: Path) -> "Sweep":
        missing, jobs = missing_jobs(folder), []
        for path in sorted([*job_folders(folder), *missing], key=natural_order):
            name = path.relative_to(folder).as_posix()
            if path in missing:
                jobs.append(Job(name, "missing", f"never started: {' '.join(missing[path])}"))
            else:
                jobs.append(Job.read(path, name))
        require(len(jobs) > 0, f"{folder}: holds no job of `hybridtts run` (no {RECORD})")
        if any("distill_mos" in job.metrics for job in jobs):
            jobs = [_unfiltered(job) if "naturalness" in job.metrics else job for job in jobs]
        return cls(folder, jobs)

    @cached_property
    def differing(self) -> list[str]:
        """Every key that is not the same in all jobs, the planned ones first and in their order."""
        settings = [job.settings for job in self._started]
        planned = [
            item.partition("=")[0].lstrip("+")
            for overrides in planned_jobs(self.folder).values()
            for item in overrides
        ]
        keys = dict.fromkeys([*planned, *columns(settings)])
        return [key for key in keys if self._count([key]) > 1]

    @cached_property
    def swept(self) -> list[str]:
        """Those of `differing` that do not just come with a method, as its defaults do."""
        groups = {group for job in self._started for group in job.groups}

        def follows(key: str) -> bool:
            owners = [key.partition(".")[0], "experiment", key.partition("@")[2]]
            owners = [owner for owner in owners if owner in groups and owner != key]
            return key != "seed" and self._count([*owners, key]) == self._count(owners)

        return [key for key in self.differing if not follows(key)]

    def baseline(self, name: str) -> Job:
        """The job in the folder of this name, or else of this number in the sweep."""
        by_name = {job.name: job for job in self.jobs}
        by_number = {str(n): by_name.get(own) for n, own in enumerate(planned_jobs(self.folder))}
        job = by_name.get(name) or by_number.get(name)
        if job is None:
            raise HybridTTSError(f"{self.folder}: has no job {name}, only {', '.join(by_name)}")
        cause = f"has no results to be a baseline: {job.error}"
        require(job.finished, f"{self.folder / job.name}: {cause}")
        return job

    def systems(self, pool_seeds: bool = True) -> list[System]:
        """Every job in one system. One without results, or a `repeat` of another, is not pooled."""
        keys = [key for key in self.swept if key != "seed" or not pool_seeds]
        seen, repeats = Counter[tuple[str, ...]](), {}
        for job in (job for job in self.jobs if job.finished):
            seen[own := tuple(map(job.text, self.swept))] += 1
            repeats[job] = seen[own]
        systems: dict[object, System] = {}
        for job in self.jobs:
            values = {key: self._value(job, key) for key in keys}
            if len(seen) < len(repeats):
                values["repeat"] = repeats.get(job, "")
            identity = (*map(job.text, keys), repeats[job]) if job.finished else job
            systems.setdefault(identity, System([], values)).jobs.append(job)
        return list(systems.values())

    @property
    def _started(self) -> list[Job]:
        return [job for job in self.jobs if job.settings]

    def _count(self, keys: Sequence[str]) -> int:
        """How many different combinations of these settings the jobs have."""
        return len({tuple(map(job.text, keys)) for job in self._started})

    def _value(self, job: Job, key: str) -> Any:
        """A file is named without the folders that all the jobs' files share."""
        value = job.settings.get(key, ABSENT) if job.settings else ""
        if key not in _FILES or not (value and isinstance(value, str)):
            return value
        folders = [set(Path(own.text(key)).parents) for own in self._started]
        shared = max(set.intersection(*folders), key=lambda path: len(path.parts), default=None)
        return Path(value).relative_to(shared).as_posix() if shared else value


def _unfiltered(job: Job) -> Job:
    """DNSMOS Pro heard an old job's rumble, so its score cannot share a column with a new one's."""

    def renamed(row: dict[str, Any]) -> dict[str, Any]:
        return {k.replace("dnsmos_pro", "unfiltered_dnsmos_pro"): v for k, v in row.items()}

    utterances = {name: renamed(row) for name, row in job.utterances.items()}
    return replace(job, metrics=renamed(job.metrics), utterances=utterances)
