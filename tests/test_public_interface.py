"""Released names keep working. `python -m tests.test_public_interface` lists the new ones."""

import argparse
import dataclasses
import inspect
from importlib import import_module
from pathlib import Path

from omegaconf import OmegaConf

from hybridtts.cli.arguments import COMMANDS, command_parser
from hybridtts.cli.config import compose_config
from hybridtts.cli.schema import METHOD_GROUPS

LISTED = Path(__file__).with_name("public_interface.txt")
CONFIGS = LISTED.parents[1] / "configs"
PACKAGES = ("", "corpus", "evaluation", "generation", "glottal", "selection", "text", "vocoders")
# Other classes are settings and results: their fields are public, and their methods are not.
WITH_METHODS = {"Evaluation", "Features", "FrontEnd", "GlottalSource", "HeldOut", "LF", "Speech"}
WITH_METHODS |= {"Voice", "Generator", "Selector", "AcousticModel", "Predictor", "AlignedCorpus"}
WITH_METHODS |= {"Dimensions", "Gaussians", "PostFilter", "Scale", "StateSequence", "StreamBatch"}
WITH_METHODS |= {"BatchPredictor", "Choice", "FeatureBatch", "Inventory", "Layout", "Plan"}
WITH_METHODS |= {"Reference", "Timeline", "UnitSource", "Vocoder"}
INTERNAL = {"Gaussians.averaged", "Gaussians.coefficients", "Scale.of", "StreamBatch.of"}
INTERNAL |= {"Plan.check", "StateSequence.stretched", "Timeline.of", "Timeline.recorded_prosody"}
INTERNAL |= {f"Inventory.{name}" for name in ("of", "cut", "fitting", "phone_bytes", "subset")}
# The voice makes these, so only the attributes named here are public, and not the constructor.
MADE_BY_THE_VOICE = {
    "Inventory": "phones context utterance position durations",
    "Lattice": "units target distance",
    "Plan": "states settings choice source durations pitch_shift gain_db frame_shift_s",
    "Reference": "states layout",
}


def parameters(name, function):
    """Those that can be passed by position are listed with it, and all under any former name."""
    former = getattr(function, "_former_names", {})
    for place, item in enumerate(inspect.signature(function).parameters.values()):
        for keyword in (item.name, *(old for old, new in former.items() if new == item.name)):
            yield f"{name}({keyword})"
            if item.kind is item.POSITIONAL_OR_KEYWORD:
                yield f"{name}({keyword} at {place})"


def python_names():
    for package in (
        *PACKAGES,
        "alignment",
        "models",
        "synthesis",
        "building",
        "voice",
        "reporting.listening",
    ):
        module = import_module(f"hybridtts.{package}".strip("."))
        for name in module.__all__:
            value, name = getattr(module, name), f"{module.__name__}.{name}"
            yield name
            if attributes := MADE_BY_THE_VOICE.get(name.rpartition(".")[2]):
                kept = {item.name for item in dataclasses.fields(value)} & set(attributes.split())
                yield from (f"{name}.{attribute}" for attribute in kept)
            elif inspect.isfunction(value) or dataclasses.is_dataclass(value):
                yield from parameters(name, value)
            if name.rpartition(".")[2] in WITH_METHODS:
                for member, found in inspect.getmembers(value):
                    if member[0] == "_" or f"{value.__name__}.{member}" in INTERNAL:
                        continue
                    found = getattr(
                        value, getattr(value, "_former_names", {}).get(member, ""), found
                    )
                    if isinstance(found, property):
                        yield f"{name}.{member}"
                    elif inspect.isfunction(found) or inspect.ismethod(found):
                        yield from (f"{name}.{member}", *parameters(f"{name}.{member}", found))


def flags(words, parser):
    yield words
    for action in parser._actions:
        yield from (f"{words} {flag}" for flag in action.option_strings)
        if isinstance(action, argparse._SubParsersAction):
            for name, child in action.choices.items():
                yield from flags(f"{words} {name}", child)


def keys(node, prefix):
    for name, value in node.items():
        if isinstance(value, dict):
            yield from keys(value, f"{prefix}{name}.")
        elif name != "_target_":
            yield prefix + name


def current():
    names = {*python_names(), *keys(OmegaConf.to_container(compose_config([])), "config ")}
    for command in COMMANDS:
        names.update(flags(f"hybridtts {command}", command_parser(command)))
    for file in CONFIGS.glob("*/*.yaml"):
        group, choice = file.parent.name, f"{file.parent.name}={file.stem}"
        names.add(f"config {choice}")
        if group in METHOD_GROUPS:
            node = OmegaConf.to_container(compose_config([choice])[group])
            names.update(keys(node, f"config {choice} {group}."))
    return names


def test_nothing_public_is_lost_or_added_by_accident():
    listed, found = set(LISTED.read_text().splitlines()), current()
    assert not listed - found, "these were released, and must keep working"
    assert not found - listed, "list these, if they are meant to be public for good"


if __name__ == "__main__":
    LISTED.write_text("\n".join(sorted(current().union(LISTED.read_text().splitlines()))) + "\n")
