"""A sweep through submitit: the builds that go first, and jobs that leave no result."""

import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from submitit import SlurmJob
from submitit.core.utils import FailedSubmissionError, UncompletedJobError
from submitit.slurm.slurm import SlurmInfoWatcher

from hybridtts.cli.config import compose_config
from hybridtts.cli.sweeps.jobs import RunPlan
from hybridtts.errors import HybridTTSError, require
from hybridtts.voice import Recipe
from hybridtts.voice.shared import recipe_key, voice_entry

# Slurm forgets a job five minutes after it ends, by default.
_LONGEST_POLL_S = 60
# The states that a job does not leave. submitit would take any that it does not know for one.
_FINAL_STATES = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY"),
    *("REVOKED", "SPECIAL_EXIT", "TIMEOUT"),
}
# --all adds hidden partitions.
_LIST_QUEUE = "squeue --me --all --array --states=all --noheader --format=%i|%T|%N"


class _Watcher(SlurmInfoWatcher):
    """Asks the queue where a cluster keeps no accounts: submitit would wait there for ever."""

    def __init__(self) -> None:
        super().__init__(delay_s=_LONGEST_POLL_S)
        self.jobs: list[str] = []
        self._not_requeued: set[str] = set()
        self._has_accounts = subprocess.getstatusoutput("sacct --noheader --jobs=1")[0] == 0

    def register_job(self, job_id: str) -> None:
        self.jobs.append(job_id)
        super().register_job(job_id)

    def is_done(self, job_id: str, mode: str = "standard") -> bool:
        state = self.get_state(job_id, mode).partition(" ")[0].rstrip("+")  # "CANCELLED by 1000"
        return state in _FINAL_STATES or job_id in self._not_requeued

    @property
    def tasks(self) -> list[str]:
        """The jobs, less the bare ids of arrays, which Slurm reports on only by their members."""
        arrays = {job.partition("_")[0] for job in self.jobs if "_" in job}
        return [job for job in dict.fromkeys(self.jobs) if job not in arrays]

    def _make_command(self) -> list[str] | None:
        return super()._make_command() if self._has_accounts else _LIST_QUEUE.split()

    def read_info(self, string: Any) -> dict[str, dict[str, str]]:
        if not self._has_accounts:
            # A job of an array that is cancelled while it waits leaves no trace in the queue.
            return {job: {"State": "CANCELLED"} for job in self.jobs} | self._read_queue(string)
        jobs = super().read_info(string)
        # A preempted job may start again for as long as the queue holds it.
        if preempted := {job for job, info in jobs.items() if info["State"] == "PREEMPTED"}:
            queue = subprocess.run(_LIST_QUEUE.split(), capture_output=True, check=False)
            if queue.returncode == 0:
                self._not_requeued |= preempted - self._read_queue(queue.stdout).keys()
        return jobs

    def _read_queue(self, listing: bytes) -> dict[str, dict[str, str]]:
        return super().read_info(b"JobID|State|NodeList\n" + listing)


@contextmanager
def submitting(logs: str, on_slurm: bool) -> Iterator[None]:
    """Turn submitit's errors into one line. `logs` is its folder, with %j for the job's id."""
    require(
        not on_slurm or all(map(shutil.which, ("sbatch", "srun"))),
        "the Slurm launcher needs sbatch and srun, and this machine lacks them; to run the jobs "
        "here, use launcher=cores",
    )
    before, watcher = SlurmJob.watcher, _Watcher()
    SlurmJob.watcher = watcher
    try:
        yield
    except (UncompletedJobError, FailedSubmissionError) as error:
        if on_slurm and not watcher.jobs:
            cause = "; ".join(line for line in str(error).splitlines() if line.strip())
            raise HybridTTSError(f"Slurm refused the sweep: {cause}") from error
        # Hydra gives up at the first job that left no result, while the others still run.
        jobs: list[SlurmJob[Any]] = [SlurmJob(logs, job) for job in watcher.tasks]
        for job in jobs:
            job.wait()
        lost = [f"{job.job_id} {job.state}" for job in jobs if not job.paths.result_pickle.exists()]
        cause = f"Slurm's jobs ended early: {', '.join(lost)}" if lost else _last_words(error)
        raise HybridTTSError(f"{cause} (logs in {logs.partition('%')[0]})") from error
    finally:
        SlurmJob.watcher = before


def missing_builds(plan: RunPlan) -> list[tuple[str, ...]]:
    """The overrides of one job for each voice that the sweep needs and the cache lacks."""
    wanted: dict[tuple[str | None, bool, str], tuple[tuple[str, ...], Recipe]] = {}
    for overrides in plan.jobs():
        settings = plan.settings(compose_config(overrides, plan.config_dir))
        if settings.voice.path is None:
            key = settings.corpus.path, settings.corpus.download, recipe_key(settings.recipe)
            wanted.setdefault(key, (overrides, settings.recipe))
    return [
        overrides
        for (corpus, *_), (overrides, recipe) in wanted.items()
        if corpus is None or not voice_entry(Path(corpus), recipe).is_file()
    ]


def _last_words(error: Exception) -> str:
    """The cause in a message that may hold a whole traceback."""
    lines = str(error).strip().splitlines() or [repr(error)]
    return next((line for line in reversed(lines) if re.match(r"[\w.]+Error: ", line)), lines[0])
