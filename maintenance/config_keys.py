"""Write docs/config-keys.md. A key's range is what the program says of a bad value."""

import copy
import inspect
import re
import typing
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from hybridtts import HybridTTSError
from hybridtts.cli.config import compose_config
from hybridtts.cli.schema import METHOD_GROUPS, TARGET, Settings, convert
from hybridtts.selection import Weights
from hybridtts.voice import Recipe

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/config-keys.md"
INTRODUCTION = """# Every config key

`maintenance/config_keys.py` makes this page from the code.
[Configuration](configuration.md) says which keys matter most.
A default of `null` lets the corpus or the voice decide, or turns the setting off.
"""
_BAD_VALUES = (-(10**9), 10**12, "?", [-1.0])
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def plain_config(*overrides: str) -> dict[str, Any]:
    return typing.cast(dict[str, Any], OmegaConf.to_container(compose_config(overrides)))


def leaves(
    node: dict[str, Any], path: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name, value in node.items():
        if isinstance(value, dict):
            yield from leaves(value, (*path, name))
        elif name != TARGET:
            yield (*path, name), value


def allowed(config: dict[str, Any], path: tuple[str, ...], owner: object) -> str:
    limits = []
    for bad in _BAD_VALUES:
        node = changed = copy.deepcopy(config)
        for name in path[:-1]:
            node = node[name]
        node[path[-1]] = bad
        try:
            convert(changed, Settings)
        except HybridTTSError as error:
            limits += re.findall(r"must be (.*?)(?:, not |$)", str(error))
    hint = typing.get_type_hints(type(owner))[path[-1]]
    specific = [own for own in limits if own not in (*_KINDS.values(), "a list such as [1,2]")]
    return specific[0] if specific else _KINDS.get((*typing.get_args(hint), hint)[0], "")


def meaning(owner: object, name: str) -> str:
    """From the `Attributes` of the class's docstring, or of a base's."""
    kinds = (Settings, Recipe) if isinstance(owner, Settings) else type(owner).__mro__
    for text in (inspect.cleandoc(kind.__doc__ or "") for kind in kinds):
        if found := re.search(rf"^    (?:\w+, )*{name}(?:, \w+)*: (.*(?:\n {{8}}.*)*)", text, re.M):
            return " ".join(found[1].split()).replace("`None`", "`null`")
    return f"the weight of the {name} term." if isinstance(owner, Weights) else ""


def table(config: dict[str, Any], paths: list[tuple[tuple[str, ...], Any]]) -> str:
    lines, settings = (
        ["| Key | Default | Takes | Meaning |", "|---|---|---|---|"],
        convert(config, Settings),
    )
    for path, value in paths:
        owner = settings
        for name in path[:-1]:
            owner = getattr(owner, name)
        default = OmegaConf.to_yaml({"x": value})[2:].strip().replace("\n-", ",").lstrip("- ")
        cells = (
            f"`{'.'.join(path)}`",
            f"`{default}`",
            allowed(config, path, owner),
            meaning(owner, path[-1]),
        )
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def page() -> str:
    common = plain_config()
    own = [item for item in leaves(common) if item[0][0] not in METHOD_GROUPS]
    sections = [INTRODUCTION, f"## Always there\n\n{table(common, own)}"]
    for group in METHOD_GROUPS:
        sections.append(f"## {group.capitalize()}\n")
        for file in sorted((ROOT / "configs" / group).glob("*.yaml")):
            config = plain_config(f"{group}={file.stem}")
            comment = " ".join(re.findall("^# (.*)", file.read_text(encoding="utf-8"), re.M))
            paths = list(leaves(config[group], (group,)))
            sections.append(f"### `{group}={file.stem}`\n\n{comment}\n")
            sections += [table(config, paths)] if paths else []
    return "\n".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
