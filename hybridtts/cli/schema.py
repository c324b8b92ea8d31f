"""Typed settings: the library's dataclasses as config nodes, and config nodes back as them."""

import dataclasses
import inspect
import os
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import Any, TypeVar

from hydra.core.config_store import ConfigStore
from omegaconf import MISSING

from hybridtts import generation, models, selection, vocoders, voice
from hybridtts.errors import HybridTTSError, require
from hybridtts.models import AcousticModel, SequenceModel
from hybridtts.models.trained import is_built_in
from hybridtts.selection import InventorySettings, Selector
from hybridtts.vocoders import Analysis, Vocoder
from hybridtts.voice import (
    CorpusSettings,
    Generator,
    PostFilter,
    Prosody,
    Recipe,
    Synthesis,
    Training,
    Voice,
)

Value = TypeVar("Value")

TARGET = "_target_"
METHOD_GROUPS = ("acoustic", "generation", "postfilter", "selection", "vocoder")
_SOLVERS = {"mlpg": "MLPG", "gv": "GVGeneration", "segmentwise": "SegmentwiseDescent"}
_TYPE_NAMES = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}


@dataclass(frozen=True)
class CorpusChoice(CorpusSettings):
    """Which corpus `run` uses, and how it is read.

    Attributes:
        path: the corpus of `run`.
        download: without a `path`, fetch CMU ARCTIC slt.
    """

    path: str | None = None
    download: bool = False

    @property
    def reading(self) -> CorpusSettings:
        return _from_fields_of(self, CorpusSettings)


@dataclass(frozen=True)
class VoiceChoice:
    """Which voice `run` uses.

    Attributes:
        path: a voice for `run` to use instead of building one.
    """

    path: str | None = None


@dataclass(frozen=True)
class Reporting:
    """What `run` measures and logs.

    Attributes:
        scores: add the panel, speaker similarity, WER, PESQ and STOI; needs the scoring extra.
        sentences: a file of lines to speak and score, instead of the test split's.
        inspect: how many utterances get traces, plots and audio in TensorBoard.
        wav2vec2: add that recogniser's WER, and likeness; downloads the model once.
        judges: a folder of the judges' weights, in place of the downloaded ones.
        measures: functions of your own that measure an utterance, as `[module.function]`.
    """

    scores: bool = False
    sentences: str | None = None
    inspect: int = 1
    wav2vec2: bool = False
    judges: str | None = None
    measures: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        require(self.inspect >= 0, f"evaluation.inspect must be 0 or more, not {self.inspect}")

    @property
    def own_measures(self) -> list[Callable[..., Any]]:
        """The functions that `measures` names."""
        functions = [_imported(name, "evaluation.measures") for name in self.measures]
        for name, function in zip(self.measures, functions, strict=True):
            require(callable(function), f"evaluation.measures: {name} is not a function")
        return functions


@dataclass(frozen=True)
class Settings:
    """The whole configuration, as `parse_settings` returns it.

    Attributes:
        device: where the work runs; `auto` is a GPU that works, unless the job is small.
        seed: the seed of the training, and of the vocoder's noise.
        deterministic: on a GPU too, the seed fixes every result, at some cost in speed.
        arithmetic: of the solvers. `float32` is enough for speech, and much faster on a consumer
            card.
    """

    language: str | None = Recipe.language
    lexicon: str | None = Recipe.lexicon
    credit: str = Recipe.credit
    start: str | None = Recipe.start
    device: str = Synthesis.device
    seed: int = Synthesis.seed
    corpus: CorpusChoice = field(default_factory=CorpusChoice)
    voice: VoiceChoice = field(default_factory=VoiceChoice)
    analysis: Analysis = field(default_factory=Analysis)
    model: Training = field(default_factory=Training)
    inventory: InventorySettings = field(default_factory=InventorySettings)
    prosody: Prosody = field(default_factory=Prosody)
    evaluation: Reporting = field(default_factory=Reporting)
    generation: Generator = field(default_factory=lambda: Synthesis().generation)
    selection: Selector = field(default_factory=lambda: Synthesis().selection)
    vocoder: Vocoder | None = None
    postfilter: PostFilter = field(default_factory=PostFilter)
    acoustic: AcousticModel = field(default_factory=SequenceModel)
    deterministic: bool = False
    arithmetic: str = Synthesis.arithmetic

    def __post_init__(self) -> None:
        _ = self.synthesis, self.recipe  # they check the values that they take

    @property
    def synthesis(self) -> Synthesis:
        """The settings of speaking."""
        return _from_fields_of(self, Synthesis, waveform=self.inventory.waveform)

    def load_voice(self, path: str | os.PathLike[str] | None) -> Voice:
        """`Voice.load` with this inventory size, lexicon and any plug-in acoustic model."""
        return Voice.load(
            path,
            inventory_mb=self.inventory.size_mb,
            lexicon=self.lexicon,
            encoding=self.corpus.encoding,
            acoustic=None if is_built_in(self.acoustic) else self.acoustic,
        )

    @property
    def recipe(self) -> Recipe:
        """The settings of a build."""
        vocoder = self.vocoder or Recipe().vocoder
        return _from_fields_of(self, Recipe, corpus=self.corpus.reading, vocoder=vocoder)


def field_names(kind: Any) -> list[str]:
    return [item.name for item in dataclasses.fields(kind)]


def _from_fields_of(source: object, kind: type[Value], **others: Any) -> Value:
    """A `kind` with the values that `source` has under the same names."""
    shared = {name: value for name, value in vars(source).items() if name in field_names(kind)}
    return kind(**(shared | others))


def register_schemas() -> None:
    """Offer each exported dataclass whose fields all have defaults as `schema/ItsName`.

    The group `solver` is for other Hydra apps. It holds the generation layers, which take tensors.
    """
    store = ConfigStore.instance()
    for choice, name in _SOLVERS.items():
        layer = {TARGET: f"{generation.__name__}.{name}", "_convert_": "all"}
        for key, own in inspect.signature(getattr(generation, name)).parameters.items():
            layer[key] = MISSING if own.default is own.empty else own.default
        store.store(choice, layer, group="solver")
    root = {k: v for k, v in dataclasses.asdict(Settings()).items() if k not in METHOD_GROUPS}
    store.store("Settings", root, group="schema")
    for package in (models, selection, vocoders, voice):
        for name in package.__all__:
            kind = getattr(package, name)
            if isinstance(kind, type) and dataclasses.is_dataclass(kind) and _is_method(kind):
                node = {TARGET: f"{package.__name__}.{name}", **dataclasses.asdict(kind())}
                store.store(name, node, group="schema")


# Not `hydra.utils.instantiate`: it interpolates twice, and so expands the escaped ${oc.env:HOME} of
# a user's text. Nor structured configs: they cannot change a frozen dataclass within another, and
# they give lists for tuples and take 7 for true.
def convert(value: Any, kind: Any, key: str = "") -> Any:
    """A plain config value as `kind`, or an error that names its `key`."""
    if isinstance(value, dict) and TARGET in value:
        return _instantiate(value, key)
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        return None if value is None else convert(value, typing.get_args(kind)[0], key)
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        require(isinstance(value, dict), f"{key} is a group of settings, not {value!r}")
        hints, prefix = typing.get_type_hints(kind), f"{key}." if key else ""
        for name in value:
            require(name in hints, f"{prefix}{name} is not a setting")
        return kind(**{name: convert(v, hints[name], prefix + name) for name, v in value.items()})
    if typing.get_origin(kind) is tuple:
        require(isinstance(value, list), f"{key} must be a list such as [1,2], not {value!r}")
        return tuple(convert(item, typing.get_args(kind)[0], key) for item in value)
    if kind in _TYPE_NAMES:
        valid = type(value) is kind or (kind is float and type(value) is int)
        require(valid, f"{key} must be {_TYPE_NAMES[kind]}, not {value!r}")
        return kind(value)
    require(key not in METHOD_GROUPS, f"{key} needs a {TARGET}; choose a method with {key}=NAME")
    return value


def _instantiate(node: dict[str, Any], key: str) -> Any:
    arguments = {name: value for name, value in node.items() if name != TARGET}
    target = _imported(node[TARGET], key)
    if dataclasses.is_dataclass(target):
        return convert(arguments, target, key)
    try:
        return target(**arguments)
    except TypeError as error:
        raise HybridTTSError(f"{key}: {error}") from error


def _imported(name: str, key: str) -> Any:
    try:
        return resolve_name(name)  # Hydra's own would log the error too
    except (ImportError, AttributeError, ValueError) as error:
        raise HybridTTSError(f"{key}: cannot import {name!r}") from error


def _is_method(kind: Any) -> bool:
    missing = dataclasses.MISSING
    return kind is not models.TrainingRun and all(
        item.default is not missing or item.default_factory is not missing
        for item in dataclasses.fields(kind)
    )
