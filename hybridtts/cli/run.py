"""`hybridtts run`: the Hydra app, after every job's settings have been checked."""

import argparse
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import hydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig

from hybridtts.cli.config import CONFIG_MODULE, compose_config, explained, keep_literal, to_settings
from hybridtts.cli.job import check_inputs, run_job
from hybridtts.cli.schema import register_schemas
from hybridtts.errors import HybridTTSError, import_extra
from hybridtts.files import check_writable

_LAUNCHER_PLUGINS = {
    "joblib": "joblib",
    "cores": "joblib",
    "submitit": "submitit",
    "slurm": "submitit",
}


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
    if not flags:
        _check_jobs(overrides, known.multirun, known.config_dir)
    flags += ["--multirun"] * known.multirun
    flags += ["--config-dir", str(known.config_dir)] if known.config_dir else []
    register_schemas()
    with _hydra_arguments([*flags, *overrides]), explained():
        hydra.main(f"pkg://{CONFIG_MODULE}", "config", version_base="1.3")(_job)()


def _job(config: DictConfig) -> None:
    run_job(config)


def _check_jobs(overrides: Sequence[str], sweeping: bool, config_dir: Path | None) -> None:
    """Try each swept value beside the first of every other key, which finds nearly every slip."""
    choices = swept_values(overrides)
    _check_launcher(choices)
    first = compose_config([values[0] for values in choices.values()], config_dir, with_hydra=True)
    named_sweep = [f"{key}={value}" for key, value in (first.hydra.sweeper.params or {}).items()]
    sweeping = sweeping or getattr(first.hydra.mode, "name", "") == "MULTIRUN"
    if sweeping:
        choices = swept_values(named_sweep) | choices
    elif swept := [key for key, values in choices.items() if len(values) > 1]:
        raise HybridTTSError(f"{swept[0]} has several values; add -m to sweep it")
    base = {key: values[0] for key, values in choices.items()}
    trials = [base | {key: value} for key, values in choices.items() for value in values[1:]]
    for trial in [base, *trials]:
        check_inputs(to_settings(compose_config(list(trial.values()), config_dir)))
    folder = first.hydra.sweep._get_node("dir") if sweeping else first.hydra.run._get_node("dir")
    check_writable(Path(str(folder).partition("${")[0]) / "probe")


def swept_values(overrides: Sequence[str]) -> dict[str, list[str]]:
    """For each key, one override for each of its values."""
    choices = {}
    with explained():
        for item in OverridesParser.create().parse_overrides(list(overrides)):
            key = item.get_key_element()
            if item.is_discrete_sweep():
                choices[key] = [f"{key}={value}" for value in item.sweep_string_iterator()]
            else:
                choices[key] = [item.input_line or ""]
    return choices


def _check_launcher(choices: dict[str, list[str]]) -> None:
    for choice in choices.get("hydra/launcher", []) + choices.get("launcher", []):
        if plugin := _LAUNCHER_PLUGINS.get(choice.partition("=")[2].partition("_")[0]):
            import_extra(f"hydra_plugins.hydra_{plugin}_launcher", "sweeps")


@contextmanager
def _hydra_arguments(arguments: Sequence[str]) -> Iterator[None]:
    """Hydra reads `sys.argv`, and prints its own tracebacks unless it is told to raise."""
    argv, full_error = sys.argv, os.environ.get("HYDRA_FULL_ERROR", "0")
    sys.argv, os.environ["HYDRA_FULL_ERROR"] = ["hybridtts run", *arguments], "1"
    try:
        yield
    finally:
        sys.argv, os.environ["HYDRA_FULL_ERROR"] = argv, full_error
