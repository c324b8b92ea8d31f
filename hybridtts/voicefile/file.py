"""The voice file, and the migration of its older formats."""

from functools import partial
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from hybridtts import __version__
from hybridtts.errors import HybridTTSError, require
from hybridtts.runtime import storage
from hybridtts.runtime.files import write_bytes
from hybridtts.voicefile.stored_voice import StoredVoice

FORMAT = "hybridtts voice"
FORMAT_VERSION = 4
STARTER_VOICE = Path(__file__).with_name("starter.voice")


def voice_bytes(stored: StoredVoice) -> bytes:
    return storage.to_bytes(stored, format=FORMAT, version=FORMAT_VERSION, writer=__version__)


def write_voice(path: Path, stored: StoredVoice) -> None:
    write_bytes(path, voice_bytes(stored), durable=True)


def read_voice(path: Path) -> tuple[StoredVoice, int]:
    """The voice in today's form, and the version of the file's format."""
    try:
        with path.open("rb") as file:
            header = storage.read_header(file)
            require(header.get("format") == FORMAT, f"{path}: is not a hybridtts voice")
            require(
                header.get("version") in range(1, FORMAT_VERSION + 1),
                f"{path}: has voice format {header.get('version')}, and this hybridtts reads up "
                f"to format {FORMAT_VERSION}; upgrade to a newer hybridtts",
            )
            migrate = partial(_migrate, header["version"])
            return storage.read_value(file, StoredVoice, migrate), header["version"]
    except OSError as error:
        raise HybridTTSError(f"{path}: cannot read the voice: {error.strerror}") from error
    except storage.DamagedError as error:
        raise HybridTTSError(f"{path}: is not a hybridtts voice, or is damaged: {error}") from error


def _migrate(version: int, content: dict[str, Any], tensors: dict[str, Tensor]) -> None:
    for step in (_from_format_1, _from_format_2)[version - 1 :]:
        step(content, tensors)
    if content["layout"].get("pitch_tracker") == "unguarded":  # the same, but it tracked creak
        del content["layout"]["pitch_tracker"]


def _from_format_2(content: dict[str, Any], tensors: dict[str, Tensor]) -> None:
    """Its units were never tried, and were taken for these sounds in every voice."""
    if "unit_worth" in content:  # the checksum does not cover the version
        raise storage.DamagedError("its content is newer than its format version")
    content["unit_worth"] = {"helped": ["outer pause", "closure", "friction"]}


def _from_format_1(content: dict[str, Any], tensors: dict[str, Tensor]) -> None:
    model = content.pop("model")
    trees = {"contexts": _loaded(model["tied"], tensors)}
    if refiner := model.get("refiner"):
        pairs = zip(("spectral", "prosodic"), refiner["predictors"], strict=True)
        regressors = {name: _regressor(_loaded(predictor, tensors)) for name, predictor in pairs}
        trees["networks"] = {"regressors": regressors, "share": torch.tensor(refiner["share"])}
    named = storage.to_tensors(trees)
    tensors |= named
    content["acoustic"] = {
        "name": "trees",
        "states": len(named["contexts/spectrum/trees/roots"]),
        "scales": model["scales"],
        "tensors": {name: name for name in named},
    }
    leaves = {name: len(tied["frames"]) for name, tied in trees["contexts"].items()}
    content["provenance"]["leaves"] = leaves
    content["phone_edition"] = 1
    content["statistics"] = content.pop("dynamics")
    content["calibration"] = {"curves": content.pop("curves"), "lambda0": content.pop("calibrated")}
    content["calibration_set"] = content.pop("rehearsal")
    for sentence in content["calibration_set"]:
        sentence["packed_linguistic"] = sentence.pop("packed_answers")


def _regressor(stored: dict[str, Any]) -> dict[str, Any]:
    """Format 1's lists of matrices and biases, as the state of a `Network`."""
    network = stored["network"]
    weights = {"input_mean": network["input_mean"]}
    for layer, weight, bias in zip((0, 3, 6), network["weights"], network["biases"], strict=True):
        weights |= {f"layers.{layer}.weight": weight.T, f"layers.{layer}.bias": bias}
    return {"weights": weights, "scales": stored["scales"]}


def _loaded(node: Any, tensors: dict[str, Tensor]) -> Any:
    """A tree of tensors' names, with the tensors in their place."""
    if isinstance(node, dict):
        return {key: _loaded(item, tensors) for key, item in node.items()}
    return [_loaded(item, tensors) for item in node] if isinstance(node, list) else tensors[node]
