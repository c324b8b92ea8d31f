"""What `hybridtts run` is about to do, worked out and checked before any job starts."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import product
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig, OmegaConf

from hybridtts.cli.config import compose_config, config_loader, explained, keep_literal, to_settings
from hybridtts.cli.schema import Settings
from hybridtts.cli.sweeps.job import GRID_KEYS, check_inputs, launcher_name
from hybridtts.errors import HybridTTSError, import_extra, warn
from hybridtts.runtime.devices import parse_device
from hybridtts.runtime.files import check_writable

_PLUGINS = {"joblib": "joblib", "cores": "joblib", "submitit": "submitit", "slurm": "submitit"}


@dataclass(frozen=True)
class RunPlan:
    """One job, or a sweep.

    Attributes:
        choices: for each key, one override for each of its values.
        hydra: Hydra's own settings, which only the overrides that are not swept can change.
    """

    choices: dict[str, list[str]]
    hydra: DictConfig
    launcher: str
    sweeping: bool
    config_dir: Path | None

    @classmethod
    def of(cls, overrides: Sequence[str], sweeping: bool, config_dir: Path | None) -> "RunPlan":
        choices = swept_values(overrides, config_dir)
        for choice in choices.get("hydra/launcher", []) + choices.get("launcher", []):
            if plugin := _PLUGINS.get(choice.partition("=")[2].partition("_")[0]):
                import_extra(f"hydra_plugins.hydra_{plugin}_launcher", "sweeps")
        fixed = [values[0] for values in choices.values() if len(values) == 1]
        hydra = compose_config(fixed, config_dir, with_hydra=True).hydra
        sweeping = sweeping or getattr(hydra.mode, "name", "") == "MULTIRUN"
        if sweeping:
            named = [f"{key}={value}" for key, value in (hydra.sweeper.params or {}).items()]
            choices = swept_values(named, config_dir) | choices
        elif swept := [key for key, values in choices.items() if len(values) > 1]:
            raise HybridTTSError(f"{swept[0]} has several values; add -m to sweep it")
        plan = cls(choices, hydra, launcher_name(hydra), sweeping, config_dir)
        plan._check()
        return plan

    @property
    def on_slurm(self) -> bool:
        return self.sweeping and self.launcher == "SlurmLauncher"

    @property
    def swept(self) -> list[str]:
        return [key.lstrip("+") for key, values in self.choices.items() if len(values) > 1]

    def jobs(self) -> Iterator[tuple[str, ...]]:
        """Each job's overrides."""
        return product(*self.choices.values())

    def grid(self) -> list[dict[str, Any]]:
        """The values of λ0 and θ that this process will come to, in order, by their fields."""
        if not self.sweeping or self.launcher != "BasicLauncher":
            return []
        parse = OverridesParser.create().parse_override
        axes = {
            key.rpartition(".")[2]: [parse(item).value() for item in items]
            for key, items in self.choices.items()
            if key.lstrip("+") in GRID_KEYS
        }
        points = (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
        return [x for x in points if all(isinstance(v, float | int | None) for v in x.values())]

    def settings(self, config: DictConfig) -> Settings:
        """A job's settings. The node that submits to Slurm need not have the jobs' device."""
        if self.on_slurm:
            parse_device(str(config.device))
            config = config.copy()
            config.device = "cpu"
        return to_settings(config)

    def _check(self) -> None:
        """Try each swept value beside the first of every other key: that finds nearly all slips."""
        first = {key: values[0] for key, values in self.choices.items()}
        trials = [
            first | {key: value} for key, values in self.choices.items() for value in values[1:]
        ]
        launchers = []
        for trial in [first, *trials]:
            config = compose_config(list(trial.values()), self.config_dir, with_hydra=True)
            check_inputs(self.settings(config))
            launchers.append(OmegaConf.to_container(config.hydra.launcher))
        if any(launcher != OmegaConf.to_container(self.hydra.launcher) for launcher in launchers):
            warn(
                "a swept setting chooses a launcher, which has no effect: a sweep has only one. "
                "Name it on the command line, as in launcher=cores"
            )
        elif not self.sweeping and self.launcher != "BasicLauncher":
            warn("a launcher has no effect without -m, so this job runs here")
        folder = (self.hydra.sweep if self.sweeping else self.hydra.run)._get_node("dir")
        check_writable(Path(str(folder).partition("${")[0]) / "probe")

    def pin_folder(self) -> tuple[Path, str]:
        """The sweep's folder, and an override that keeps the time in its name from moving on."""
        now, pattern = datetime.now(), str(self.hydra.sweep._get_node("dir"))
        pinned = re.sub(r"(?<!\\)\$\{now:([^}]*)\}", lambda match: now.strftime(match[1]), pattern)
        self.hydra.sweep.dir = pinned
        with explained():
            folder = Path(self.hydra.sweep.dir)
        return folder, keep_literal(f"hydra.sweep.dir={pinned}") * (pinned != pattern)


def swept_values(overrides: Sequence[str], config_dir: Path | None = None) -> dict[str, list[str]]:
    """For each key, one override for each of its values."""
    choices = {}
    with explained(), config_loader(config_dir) as loader:
        for item in OverridesParser.create(loader).parse_overrides(list(overrides)):
            key = item.get_key_element()
            if item.is_discrete_sweep():
                choices[key] = [f"{key}={value}" for value in item.sweep_string_iterator()]
            else:
                choices[key] = [item.input_line or ""]
    return choices
