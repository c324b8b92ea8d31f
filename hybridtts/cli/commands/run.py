"""`hybridtts run`: the Hydra app, after every job's settings have been checked."""

import argparse
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext
from pathlib import Path
from time import time
from uuid import uuid4

import hydra
from omegaconf import DictConfig

from hybridtts.cli.config import CONFIG_MODULE, compose_config, explained, keep_literal
from hybridtts.cli.schema import register_schemas
from hybridtts.cli.sweeps.folders import check_job_folder, claim_sweep_folder
from hybridtts.cli.sweeps.job import run_build, run_job
from hybridtts.cli.sweeps.jobs import RunPlan
from hybridtts.cli.sweeps.workers import end_with, lifeline, separate_workers
from hybridtts.errors import HybridTTSError, warn
from hybridtts.reporting.run_folder import RECORD, unfinished_jobs
from hybridtts.runtime.cores import usable_cores
from hybridtts.runtime.environment import environment_variable
from hybridtts.runtime.shared_work import SharedWork


def run(arguments: argparse.Namespace) -> None:
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("--config-dir", "-cd", type=Path)
    known, rest = parser.parse_known_args(arguments.hydra_arguments)
    settings = [item for item in rest if "=" in item and not item.startswith("-")]
    flags = [item for item in rest if item not in settings]
    # With no real flag, such as --help or --cfg, a stray word is a mistyped setting.
    if not any(flag.startswith("-") for flag in flags):
        settings, flags = rest, []
    overrides = [keep_literal(item, known.multirun) for item in settings]
    plan = None if flags else RunPlan.of(overrides, known.multirun, known.config_dir)
    flags += ["--multirun"] * known.multirun
    flags += ["--config-dir", str(known.config_dir)] if known.config_dir else []
    cores, shared = usable_cores(), SharedWork(uuid4().hex)
    points, swept = (plan.grid(), plan.swept) if plan else ([], [])

    def job(config: DictConfig) -> None:
        run_job(config, cores, shared, points, swept)

    try:
        if plan and plan.sweeping:
            _sweep(plan, job, flags, overrides, shared)
        else:
            if plan:
                check_job_folder(plan, shared)
            _launch(job, [*flags, *overrides])
    finally:
        shared.forget()


def _sweep(
    plan: RunPlan,
    task: Callable[[DictConfig], None],
    flags: list[str],
    overrides: list[str],
    shared: SharedWork,
) -> None:
    """Run every job, and then name each one that did not finish."""
    (folder, pinned), started = plan.pin_folder(), time()
    if pinned:
        overrides = [*(item for item in overrides if "hydra.sweep.dir=" not in item), pinned]
    jobs = claim_sweep_folder(plan, folder, shared)
    if plan.on_slurm:
        _build_first(plan, flags, folder)

    def tied(config: DictConfig) -> None:
        end_with(lock)
        task(config)

    try:
        with lifeline() as lock, _submitting(plan), ExitStack() as stack:
            if plan.launcher == "JoblibLauncher":
                stack.enter_context(separate_workers(plan.hydra.launcher.n_jobs, lock, jobs))
            _launch(tied if plan.launcher == "LocalLauncher" else task, [*flags, *overrides])
    except HybridTTSError as error:
        lines = [f"{job}: {cause}" for job, cause in unfinished_jobs(folder, started).items()]
        if not lines:
            raise
        if "(recorded in" not in str(error):
            lines.append(str(error))
        summary = f"not every job finished. Each folder has its {RECORD} and hybridtts.log:"
        raise HybridTTSError("\n  ".join([summary, *lines])) from error


def _build_first(plan: RunPlan, flags: list[str], folder: Path) -> None:
    """Build missing voices as separate jobs, so that no other holds a GPU while it waits."""
    from hybridtts.cli.sweeps.slurm import missing_builds  # it needs the sweeps extra

    configs = [compose_config(job, plan.config_dir) for job in missing_builds(plan)]
    if not configs:
        return
    unswept = [
        values[0] for key, values in plan.choices.items() if not key.startswith("hydra.sweep.")
    ]
    builds = [keep_literal(f"hydra.sweep.dir={folder / 'builds'}"), f"+build=range({len(configs)})"]
    print(f"Building {len(configs)} voice{'s' * (len(configs) > 1)} first, in {folder / 'builds'}")
    try:
        with _submitting(plan, folder / "builds"):
            _launch(lambda config: run_build(configs[config.build]), [*flags, *unswept, *builds])
    except HybridTTSError as error:
        if len(configs) == 1:
            raise
        warn(f"{error}; the jobs go on")


def _launch(task: Callable[[DictConfig], None], arguments: Sequence[str]) -> None:
    """Run `task` as a Hydra app, which reads `sys.argv` and raises only if it is told to."""
    register_schemas()
    argv, sys.argv = sys.argv, ["hybridtts run", *arguments]
    try:
        with environment_variable("HYDRA_FULL_ERROR", "1"), explained():
            hydra.main(f"pkg://{CONFIG_MODULE}", "config", version_base="1.3")(task)()
    finally:
        sys.argv = argv


def _submitting(plan: RunPlan, folder: Path | None = None) -> AbstractContextManager[None]:
    """Turns what submitit raises into one line."""
    if plan.launcher not in ("SlurmLauncher", "LocalLauncher"):
        return nullcontext()
    from hybridtts.cli.sweeps.slurm import submitting

    logs = plan.hydra.launcher.submitit_folder if folder is None else folder / ".submitit/%j"
    return submitting(str(logs), plan.on_slurm)
