"""The folder that one job of `hybridtts run` writes."""

import csv
import json
import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hybridtts import __version__
from hybridtts.errors import HybridTTSError, require
from hybridtts.reporting.tables import strict_json, write_csv, write_json

if TYPE_CHECKING:
    from hybridtts.evaluation import Evaluation

RUN_FORMAT_VERSION = 1
RECORD, _PLAN = "job.json", "sweep.json"
ADVICE = "choose another folder, or delete the earlier results"
_RESULTS = (
    *("metrics.json", "timing.json", "utterances.csv"),
    *("audio/*.wav", "tensorboard/**/events.out.tfevents.*"),
)
_CLOCK_SLACK_S = 2  # some file systems keep coarse times
PACKAGES = ("torch", "numpy", "numba", "pyworld-prebuilt", "espeakng-loader", "hydra-core")


class RunFolder:
    """`job.json` says what was asked and how it ended; the other files hold the results."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.record: dict[str, Any] = {}

    @classmethod
    def open(cls, path: Path) -> "RunFolder":
        folder = cls(path)
        folder.record = _read_json(path / RECORD)
        require(
            folder.record.get("format_version") == RUN_FORMAT_VERSION,
            f"{path / RECORD}: has run format {folder.record.get('format_version')}, and this "
            f"hybridtts reads format {RUN_FORMAT_VERSION}",
        )
        return folder

    def has_results(self, config: dict[str, Any], inputs: Callable[[], str]) -> bool:
        """Whether this very job has finished here. Refuses a folder that holds another's work.

        Args:
            inputs: gives a hash of the files and code that the job reads.
        """
        if not (self.path / RECORD).exists():
            for file in self._results():
                raise HybridTTSError(f"{file}: is not this job's; choose another folder")
            return False
        earlier = RunFolder.open(self.path).record
        if earlier.get("status") == "failed":
            return False
        was, now = _flatten(earlier.get("config", {})), _flatten(strict_json(config))
        for key in sorted(was | now, key=lambda key: key not in was or key not in now):
            require(
                was.get(key) == now.get(key),
                f"{self.path}: holds a job with {key}={was.get(key)}, where this one has "
                f"{now.get(key)}; {ADVICE}",
            )
        if earlier.get("status") != "finished" or not (self.path / "metrics.json").exists():
            return False
        require(
            earlier.get("inputs_sha256") == inputs(),
            f"{self.path}: holds this job's results from before its voice, corpus, sentences or "
            f"code changed; {ADVICE}",
        )
        return True

    @contextmanager
    def recording(self, config: dict[str, Any], choices: dict[str, str]) -> Iterator[None]:
        """Keep the job's status. One that is killed stays `running`."""
        for file in self._results():  # of a job that did not finish
            file.unlink()
        self.note(
            format_version=RUN_FORMAT_VERSION,
            status="running",
            error=None,
            seed=config["seed"],
            versions={
                "hybridtts": __version__,
                "python": platform.python_version(),
                **versions(PACKAGES),
            },
            choices=choices,
            config=config,
        )
        try:
            yield
        except Exception as error:
            is_expected = isinstance(error, HybridTTSError)
            self.note(status="failed", error=str(error) if is_expected else repr(error))
            raise
        self.note(status="finished")

    def note_death(self, cause: str) -> None:
        """Record the failure of a job whose process is gone."""
        if (self.path / RECORD).exists():
            self.record = RunFolder.open(self.path).record
        if self.record.get("status") != "finished":
            self.note(format_version=RUN_FORMAT_VERSION, status="failed", error=cause)

    def note(self, **facts: object) -> None:
        self.record |= facts
        write_json(self.path / RECORD, self.record)

    def write_results(self, result: "Evaluation", of_job: dict[str, float]) -> dict[str, float]:
        """Write the audio and the measures, and return their means with those `of_job`."""
        for name, speech in result.speech.items():
            speech.save(self.path / "audio" / f"{name}.wav")
        write_csv(self.path / "utterances.csv", [{"name": k, **v} for k, v in result.rows.items()])
        # Apart from metrics.json, which is the same whenever the job is.
        write_json(self.path / "timing.json", {"times_real_time": result.speed})
        estimates = result.estimates()
        means = {name: estimate.mean for name, estimate in estimates.items()} | of_job
        intervals = {
            f"{name}_{side}": getattr(estimate, side)
            for name, estimate in estimates.items()
            for side in ("low", "high")
        }
        write_json(self.path / "metrics.json", means | intervals)
        return means

    def parameters(self) -> dict[str, Any]:
        """The settings by their command-line keys, with a list as its JSON."""
        return self.record.get("choices", {}) | {
            key: json.dumps(value) if isinstance(value, list) else value
            for key, value in _flatten(self.record.get("config", {})).items()
            if "_target_" not in key
        }

    def metrics(self) -> dict[str, Any]:
        if self.record.get("status") != "finished":
            return {}
        return _read_json(self.path / "metrics.json") | _read_json(self.path / "timing.json")

    def utterances(self) -> dict[str, dict[str, float]]:
        """The measures that each utterance has, by its name."""
        path = self.path / "utterances.csv"
        if self.record.get("status") != "finished" or not path.exists():
            return {}
        try:
            with path.open(encoding="utf-8-sig", newline="") as file:
                return {
                    row["name"]: {k: float(v) for k, v in row.items() if v and k != "name"}
                    for row in csv.DictReader(file)
                }
        except (OSError, ValueError, TypeError, KeyError, csv.Error) as error:
            raise HybridTTSError(f"{path}: cannot read it as a job's file: {error}") from error

    def _results(self) -> list[Path]:
        return [file for pattern in _RESULTS for file in self.path.glob(pattern)]


def job_folders(sweep: Path) -> list[Path]:
    return sorted((file.parent for file in sweep.rglob(RECORD)), key=natural_order)


def natural_order(path: Path) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part for part in path.parts]


def note_plan(sweep: Path, jobs: dict[str, list[str]]) -> None:
    write_json(sweep / _PLAN, jobs)


def planned_jobs(sweep: Path) -> dict[str, list[str]]:
    """The overrides of each job that a sweep was to run, by the name of its folder."""
    return _read_json(sweep / _PLAN) if (sweep / _PLAN).exists() else {}


def missing_jobs(folder: Path) -> dict[Path, list[str]]:
    """The overrides of each job that left no record, in any sweep under `folder`."""
    return {
        file.parent / name: overrides
        for file in folder.rglob(_PLAN)
        for name, overrides in planned_jobs(file.parent).items()
        if not (file.parent / name / RECORD).exists()
    }


def unfinished_jobs(sweep: Path, since: float) -> dict[Path, str]:
    """Why each job that ran in a sweep's folder after the time `since` did not finish."""
    causes = {}
    for folder in job_folders(sweep):
        if (folder / RECORD).stat().st_mtime >= since - _CLOCK_SLACK_S:
            record = _read_json(folder / RECORD)
            if record.get("status") != "finished":
                causes[folder] = record.get("error") or "stopped before it finished"
    return causes


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError) as error:
        raise HybridTTSError(f"{path}: cannot read it as a job's file: {error}") from error


def _flatten(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in config.items():
        flat |= (
            _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat


def versions(packages: Sequence[str]) -> dict[str, str | None]:
    def version(package: str) -> str | None:
        try:
            return metadata.version(package)
        except metadata.PackageNotFoundError:
            return None

    return {package: version(package) for package in packages}
