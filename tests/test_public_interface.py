"""What the manual's reference shows. `python -m tests.test_public_interface` writes the list."""

import argparse
import ast
import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest
from omegaconf import OmegaConf

from hybridtts.cli.arguments import COMMANDS, command_parser
from hybridtts.cli.config import compose_config
from hybridtts.cli.schema import METHOD_GROUPS

LISTED = Path(__file__).with_name("public_interface.txt")
ROOT = LISTED.parents[1]
CONFIGS = ROOT / "configs"
PACKAGES = ("", "corpus", "evaluation", "generation", "glottal", "selection", "text", "vocoders")
# Other classes are settings and results: their fields are public, and their methods are not.
WITH_METHODS = {"Evaluation", "Features", "FrontEnd", "GlottalSource", "HeldOut", "LF", "Speech"}
WITH_METHODS |= {"Voice", "Generator", "Selector", "AcousticModel", "Predictor", "AlignedCorpus"}
WITH_METHODS |= {"Dimensions", "Gaussians", "PostFilter", "Scale", "StateSequence", "StreamBatch"}
WITH_METHODS |= {"BatchPredictor", "Choice", "FeatureBatch", "Inventory", "Layout", "Plan"}
WITH_METHODS |= {"GlottalCycles", "Reference", "Timeline", "UnitSource", "Vocoder"}
INTERNAL = {"Gaussians.coefficients", "Scale.of", "StreamBatch.of"}
INTERNAL |= {"Inventory.on", "Plan.check", "PostFilter.filters_waveforms", "StateSequence.on_host"}
INTERNAL |= {
    f"Inventory.{name}" for name in ("of", "cut", "fitting", "phone_bytes", "subset", "outlined")
}
# The voice makes these, so only the attributes named here are public, and not the constructor.
MADE_BY_THE_VOICE = {
    "Curve": "epsilons shares",
    "Inventory": "phones context utterance position durations unit_features",
    "Lattice": "units target distance",
    "Lifters": "",
    "Plan": "states settings choice source durations pitch_shift gain_db frame_shift_s",
    "Reference": "states layout",
    "Settings": "",
    "Unit": "number phone state seconds sample_rate",
}
# Of these classes' methods and properties, only those named are public.
WITH_SOME_METHODS = {
    "Corpus": "split",
    "GPF": "excitation post_filter transformed",
    "GSS": "transformed",
    "Hybrid": "curve",
    "Lifters": "gains",
    "Mrcc": "frame_fit",
    "Script": "from_labels from_sentence",
    "Search": "target_cost join_cost",
    "Segment": "natural",
    "Settings": "load_voice recipe synthesis",
    "ThesisGSS": "cycles recombined",
    "Unit": "audio origin",
}


def parameters(name, function):
    """Those that can be passed by position are listed with it."""
    for place, item in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({item.name})"
        if item.kind is item.POSITIONAL_OR_KEYWORD:
            yield f"{name}({item.name} at {place})"


def python_names():
    for package in (
        *PACKAGES,
        "alignment",
        "editing",
        "models",
        "synthesis",
        "building",
        "voice",
        "reporting",
        "reporting.listening",
        "cli",
    ):
        module = import_module(f"hybridtts.{package}".strip("."))
        for name in module.__all__:
            value, name = getattr(module, name), f"{module.__name__}.{name}"
            yield name
            if (attributes := MADE_BY_THE_VOICE.get(name.rpartition(".")[2])) is not None:
                kept = {item.name for item in dataclasses.fields(value)} & set(attributes.split())
                yield from (f"{name}.{attribute}" for attribute in kept)
            elif inspect.isfunction(value) or dataclasses.is_dataclass(value):
                yield from parameters(name, value)
            some = WITH_SOME_METHODS.get(name.rpartition(".")[2], "").split()
            if some or name.rpartition(".")[2] in WITH_METHODS:
                for member, found in inspect.getmembers(value):
                    if member[0] == "_" or f"{value.__name__}.{member}" in INTERNAL:
                        continue
                    if some and member not in some:
                        continue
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
    assert not listed - found, "the manual shows these; a break needs a step in upgrading.md"
    assert not found - listed, "list these, if they are meant to be public"


def private_uses(code, listed):
    """Unlisted imports from the package, and the private attributes of other objects."""
    nodes, packages = list(ast.walk(ast.parse(code))), {}
    public = listed | {name.rpartition(".")[0] for name in listed} | {"hybridtts.__version__"}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for alias in node.names:
                if (name := prefix + alias.name).partition(".")[0] != "hybridtts":
                    continue
                if name not in public:
                    yield name
                elif name not in listed:
                    packages[alias.asname or alias.name] = name
    for node in (node for node in nodes if isinstance(node, ast.Attribute)):
        owner = ast.unparse(node.value)
        if owner in packages:
            if f"{packages[owner]}.{node.attr}" not in public:
                yield f"{packages[owner]}.{node.attr}"
        # A named tuple's `_asdict` and `_replace` are public, in spite of their names.
        elif owner not in ("self", "cls") and re.match("_(?!_|asdict$|replace$)", node.attr):
            yield f"{owner}.{node.attr}"


def programs():
    for folder in ("experiments", "references", "scripts", "examples"):
        yield from ((file, file.read_bytes()) for file in ROOT.glob(f"{folder}/**/*.py"))
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")):
        blocks = re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
        yield from ((page, block) for block in blocks)


def test_figures_scripts_examples_and_the_manual_use_only_what_is_public():
    listed = set(LISTED.read_text().splitlines())
    found = [f"{file}: {use}" for file, code in programs() for use in private_uses(code, listed)]
    assert not found


@pytest.mark.parametrize(
    "code",
    [
        "from hybridtts.errors import require",
        "from hybridtts.voice.voice import Voice",
        "from hybridtts.reporting import plots",
        "import hybridtts.dsp.lpc",
        "from hybridtts import generation; generation.frames",
        "import hybridtts; hybridtts.errors",
        "def model(voice): return voice._synthesiser",
    ],
)
def test_a_private_use_is_found(code):
    assert list(private_uses(code, set(LISTED.read_text().splitlines())))


if __name__ == "__main__":
    LISTED.write_text("\n".join(sorted(current())) + "\n")
