"""From `key=value` arguments to checked settings, through Hydra."""

import argparse
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_module
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.config_loader import ConfigLoader
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from hybridtts.building.recipe import AUTOMATIC, STARTER
from hybridtts.cli.schema import Settings, convert, register_schemas
from hybridtts.errors import HybridTTSError, require, warn
from hybridtts.models.trained import is_built_in
from hybridtts.runtime.devices import be_deterministic

CONFIG_MODULE = "hybridtts.configs"
PATH_KEYS = (
    "corpus.path",
    "corpus.labels",
    "corpus.questions",
    "voice.path",
    "lexicon",
    "evaluation.sentences",
    "evaluation.judges",
)
_TEXT_KEYS = ("credit", "corpus.tier", "corpus.encoding", "corpus.text_column")
_START_WORDS = {AUTOMATIC, STARTER, "null"}
_FOLDER_KEYS = ("hydra.run.dir", "hydra.sweep.dir")


def parse_settings(overrides: Sequence[str], *, config_dir: Path | None = None) -> Settings:
    """The settings that these `key=value` arguments give on the command line.

    Args:
        config_dir: a folder of further choices, as for `--config-dir`.

    Example:
        >>> parse_settings(["selection.ratio=0.5"]).synthesis.selection.ratio
        0.5
    """
    require(not isinstance(overrides, str), "give a list of key=value settings, not one string")
    return to_settings(compose_config([keep_literal(item) for item in overrides], config_dir))


def settings_for(arguments: argparse.Namespace, used: Sequence[str]) -> Settings:
    """The command's settings, with a warning for each given key outside the `used` groups."""
    settings = parse_settings(arguments.overrides, config_dir=arguments.config_dir)
    if not is_built_in(settings.acoustic):  # named again to open its voice
        used = (*used, "acoustic")
    for item in arguments.overrides:
        key = item.partition("=")[0].lstrip("+~")
        if {key, key.split(".")[0]}.isdisjoint((*used, "experiment", "deterministic")):
            warn(f"{key} has no effect on {arguments.command}")
    if settings.deterministic:
        be_deterministic()
    return settings


def compose_config(
    overrides: Sequence[str], config_dir: Path | None = None, with_hydra: bool = False
) -> DictConfig:
    register_schemas()
    if config_dir is not None:
        require(config_dir.is_dir(), f"{config_dir}: --config-dir is not a folder")
        overrides = [*overrides, f"hydra.searchpath=[{_quoted(f'file://{config_dir.absolute()}')}]"]
    with explained(), _own_hydra():
        return compose("config", list(overrides), return_hydra_config=with_hydra)


@contextmanager
def config_loader(config_dir: Path | None) -> Iterator[ConfigLoader]:
    """What lists a group's choices, as for `glob(*)`."""
    with _own_hydra():
        search = GlobalHydra.instance().config_loader().get_search_path()
        if config_dir is not None:
            search.append("command-line", f"file://{config_dir.absolute()}")
        yield ConfigLoaderImpl(search)


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Hydra on our configs. A caller under its own `@hydra.main` gets its state back."""
    held = Singleton._instances
    kinds: tuple[type, ...] = GlobalHydra, JobRuntime, VersionBase
    theirs = {kind: held.pop(kind) for kind in kinds if kind in held}
    try:
        with initialize_config_module(CONFIG_MODULE, version_base="1.3"):
            yield
    finally:
        held.update(theirs)


def to_settings(config: DictConfig) -> Settings:
    return convert(resolved(config), Settings)


def resolved(config: DictConfig) -> dict[str, Any]:
    """The plain values, without Hydra's own, as a job's record holds them."""
    own = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    with explained():
        return cast(dict[str, Any], OmegaConf.to_container(own, resolve=True))


def keep_literal(override: str, sweeping: bool = False) -> str:
    """Quote a path or text, so that Hydra neither splits it at commas nor expands `${...}`.

    In a sweep, commas do separate paths, unless the whole value names something that exists.
    """
    key, equals, value = override.partition("=")
    require(bool(equals) or key.startswith("~"), f"{override!r} is not a key=value setting")
    name = key.lstrip("+")
    quoted = _quoted_texts(value)
    if value == "null":
        return override
    if name in _TEXT_KEYS or name == "corpus.speaker":  # a name such as 007 is no number
        listed = value.split(",") if sweeping and name == "corpus.speaker" else [value]
        return f"{key}=" + ",".join(map(_quoted, quoted or listed))
    if name in _FOLDER_KEYS:  # Hydra's own keys, in which interpolation is the custom
        return override if "${" in value else f"{key}={_quoted((quoted or [value])[0])}"
    if name in PATH_KEYS or (
        name == "start" and not {*(quoted or value.split(","))} <= _START_WORDS
    ):
        paths = quoted or (value.split(",") if sweeping and not Path(value).exists() else [value])
        return f"{key}=" + ",".join(_quoted(str(Path(p).expanduser().absolute())) for p in paths)
    return override


@contextmanager
def explained() -> Iterator[None]:
    """Hydra's and OmegaConf's errors as one line each."""
    try:
        yield
    except MissingConfigException as error:
        choices = f"; choose from {', '.join(error.options)}" if error.options else ""
        name = (error.missing_cfg_file or "").replace("/", "=")
        raise HybridTTSError(f"{name} does not exist{choices}") from error
    except OverrideParseException as error:
        raise HybridTTSError(f"cannot read the setting {error.override!r}") from error
    except (HydraException, OmegaConfBaseException) as error:
        first_line = str(error).strip().splitlines()[0]
        if unknown := re.match(r"Could not override '(.+?)'\.", first_line):
            first_line = f"{unknown[1]} is not a setting here; `hybridtts run --help` lists them"
        raise HybridTTSError(first_line) from error


def _quoted_texts(value: str) -> list[str]:
    """What the value holds, if Hydra reads it as quoted texts with commas between them."""
    value = re.sub(r"""(?<!\\)(\\)(?=['"]\Z)""", r"\1\1", value)  # as 'C:\corpus\' is meant
    if value.startswith(("'", '"')):
        with suppress(HydraException):  # a last choice makes even one text a sweep
            *items, _ = OverridesParser.create().parse_override(f"key={value},0").sweep_iterator()
            texts = [item.text for item in items if isinstance(item, QuotedString)]
            return texts if len(texts) == len(items) else []
    return []


def _quoted(text: str) -> str:
    uninterpolated = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    return QuotedString(uninterpolated, Quote.single).with_quotes()
