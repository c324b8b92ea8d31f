"""Write docs/config-keys.md. A key's range is what the program says of a bad value."""

import copy
import inspect
import re
import typing
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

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
A default of `null` lets the corpus or the voice decide, or turns the setting off.
"""
_FIRST = ("auto", "segmentwise", "modulation", "hybrid", "mrcc")
_BAD_VALUES = (-(10**9), 10**12, "?", [-1.0])
_KINDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


class Row(NamedTuple):
    key: str
    default: str
    takes: str
    meaning: str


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
    return "the weight of each term of the cost." if isinstance(owner, Weights) else ""


def rows_of(config: dict[str, Any], paths: list[tuple[tuple[str, ...], Any]]) -> list[Row]:
    rows, settings = [], convert(config, Settings)
    for path, value in paths:
        owner = settings
        for name in path[:-1]:
            owner = getattr(owner, name)
        default = OmegaConf.to_yaml({"x": value})[2:].strip().replace("\n-", ",").lstrip("- ")
        said = meaning(owner, path[-1])
        takes = allowed(config, path, owner).removeprefix("from ").removeprefix("one of ")
        rows.append(
            Row(".".join(path), default, takes, re.sub("^[a-z]", lambda m: m[0].upper(), said))
        )
    return rows


def table(rows: list[Row]) -> str:
    """Keys that are explained together share a line."""
    lines = ["| Key | Default | Takes | Meaning |", "|---|---|---|---|"]
    for said, group in groupby(rows, lambda row: row.meaning):
        keys, defaults, ranges, _ = (list(dict.fromkeys(own)) for own in zip(*group, strict=True))
        keys[1:] = (key.rpartition(".")[2] for key in keys[1:])
        named = (", ".join(f"`{item}`" for item in own) for own in (keys, defaults))
        lines.append(f"| {' | '.join([*named, '; '.join(ranges), said])} |")
    return "\n".join(lines) + "\n"


def choices(group: str) -> Iterator[str]:
    """A key that an earlier choice has explained is only named."""
    explained: dict[tuple[str, str], str] = {}
    files = (ROOT / "configs" / group).glob("*.yaml")
    for file in sorted(files, key=lambda file: (file.stem not in _FIRST, file.stem)):
        config = plain_config(f"{group}={file.stem}")
        comment = " ".join(re.findall("^# (.*)", file.read_text(encoding="utf-8"), re.M))
        rows = rows_of(config, list(leaves(config[group], (group,))))
        again = [
            f"`{row.key.split('.')[1]}" + f"={row.default}" * (usual != row.default) + "`"
            for row in rows
            if (usual := explained.get((row.key, row.meaning))) is not None
        ]
        also = f" It takes {', '.join(dict.fromkeys(again))}, as above." if again else ""
        yield f"### `{group}={file.stem}`\n\n{comment}{also}\n"
        if new := [row for row in rows if (row.key, row.meaning) not in explained]:
            yield table(new)
        explained |= {(row.key, row.meaning): row.default for row in new}


def page() -> str:
    common = plain_config()
    own = [item for item in leaves(common) if item[0][0] not in METHOD_GROUPS]
    sections = [INTRODUCTION, f"## Always there\n\n{table(rows_of(common, own))}"]
    for group in METHOD_GROUPS:
        sections += [f"## {group.capitalize()}\n", *choices(group)]
    return "\n".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
