"""Where each job will write, checked before Hydra touches a folder that is in use."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

from hybridtts.cli.config import compose_config, explained, resolved
from hybridtts.cli.sweeps.job import inputs_digest
from hybridtts.cli.sweeps.jobs import RunPlan
from hybridtts.errors import require
from hybridtts.reporting.run_folder import (
    ADVICE,
    RunFolder,
    job_folders,
    missing_jobs,
    note_plan,
    planned_jobs,
)
from hybridtts.runtime.shared_work import SharedWork


def check_job_folder(plan: RunPlan, shared: SharedWork) -> None:
    (overrides,) = plan.jobs()
    folder = Path(_hydra_setting(plan, overrides, "run.dir", 0))
    require(not (folder / "multirun.yaml").exists(), f"{folder}: holds a sweep; {ADVICE}")
    _check(folder, plan, overrides, shared)


def claim_sweep_folder(plan: RunPlan, folder: Path, shared: SharedWork) -> list[Path]:
    """Refuse a folder with another experiment in it, or else note this one's jobs there.

    Returns:
        Each job's folder, or none if they cannot be known before the jobs start.
    """
    pattern, jobs = str(plan.hydra.sweep._get_node("subdir")), list(plan.jobs())
    if "job.id" in pattern or "${now:" in pattern or "Basic" not in plan.hydra.sweeper._target_:
        names = []
    elif pattern == "${hydra.job.num}":  # composing every job's settings takes a while
        names = [str(number) for number in range(len(jobs))]
    else:
        names = [_hydra_setting(plan, job, "sweep.subdir", n) for n, job in enumerate(jobs)]
    require(len(set(names)) == len(names), f"hydra.sweep.subdir={pattern} gives jobs one folder")
    paths, runs_one_again = [folder / name for name in names], "${" not in pattern
    if not runs_one_again:
        for path in [*job_folders(folder), *missing_jobs(folder)]:
            require(path in paths, f"{path}: is a job that is not of this sweep; {ADVICE}")
    for path, job in zip(paths, jobs, strict=False):
        _check(path, plan, job, shared)
    own = {name: [x for x in jobs[n] if not x.startswith("hydra")] for n, name in enumerate(names)}
    note_plan(folder, planned_jobs(folder) | own if runs_one_again else own)
    return paths


def _check(folder: Path, plan: RunPlan, overrides: Sequence[str], shared: SharedWork) -> None:
    if folder.is_dir():
        config = compose_config(overrides, plan.config_dir, with_hydra=True)
        inputs = partial(inputs_digest, plan.settings(config), shared)
        RunFolder(folder).has_results(resolved(config), inputs)


def _hydra_setting(plan: RunPlan, overrides: Sequence[str], key: str, number: int) -> str:
    """A key under `hydra`, as the job of this number will see it."""
    config = compose_config(overrides, plan.config_dir, with_hydra=True)
    config.hydra.job.num = number
    with explained():
        HydraConfig.instance().set_config(config)  # for ${hydra:...}; each job sets its own
        return str(OmegaConf.select(config.hydra, key))
