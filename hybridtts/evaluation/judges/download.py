"""The judges' weights fetched from their makers, as tensors alone: no code in them is run."""

import hashlib
import io
import pickle
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import torch
from safetensors.torch import save
from torch import Tensor

from hybridtts.errors import HybridTTSError, require
from hybridtts.evaluation.judges.weights import (
    FILES,
    SHA256,
    Folder,
    download_folder,
    read_weights,
    tensor_digest,
)
from hybridtts.runtime.files import check_writable, write_bytes

Tensors = dict[str, Tensor]

_TIMEOUT_S = 60
_STORAGES = {"FloatStorage": "<f4", "LongStorage": "<i8"}


@dataclass(frozen=True)
class Source:
    """A maker's file, how its tensors are read, and its own SHA-256 if that is known."""

    url: str
    read: Callable[[bytes], Tensors]
    sha256: str | None = None


def download_judge(judge: str, folder: Folder = None, mirror: str | None = None) -> Path:
    """The file of a judge's weights in `folder`, fetched unless it is there already.

    Args:
        mirror: the address of a folder that holds the makers' files under their own names.
    """
    import requests  # slow to load

    path, source = Path(folder or download_folder(), FILES[judge]), SOURCES[judge]
    if path.exists():
        read_weights(judge, path)
        return path
    check_writable(path)
    url = f"{mirror.rstrip('/')}/{source.url.rpartition('/')[2]}" if mirror else source.url
    try:
        response = requests.get(url, timeout=_TIMEOUT_S)
        response.raise_for_status()
    except requests.RequestException as error:
        raise HybridTTSError(f"{url}: cannot download: {error}") from error
    found = hashlib.sha256(response.content).hexdigest()
    require(source.sha256 in (None, found), f"{url}: its SHA-256 is {found}, not {source.sha256}")
    try:
        weights = source.read(response.content)
        found = tensor_digest(weights)
    except Exception as error:  # damaged pickles raise nearly anything
        raise HybridTTSError(f"{url}: does not hold the weights for {judge}") from error
    require(found == SHA256[judge], f"{url}: its tensors' SHA-256 is {found}, not {SHA256[judge]}")
    write_bytes(path, save({name: own.contiguous().clone() for name, own in weights.items()}))
    return path


def _dnsmos_pro(content: bytes) -> Tensors:
    """Its layers, numbered in order by kind. The file is TorchScript, which is a program."""
    numbers = {"conv": count(), "norm": count(), "dense": count()}
    weights = Tensors()
    for layer in _layers(_ScriptReader(zipfile.ZipFile(io.BytesIO(content))).load()):
        kind = {4: "conv", 1: "norm", 2: "dense"}[layer["weight"].ndim]
        name = f"{kind}{next(numbers[kind])}"
        weights |= {f"{name}.{part}": tensor for part, tensor in layer.items()}
    return weights


def _ldnet(content: bytes) -> Tensors:
    return _parts(_checkpoint(content), "encoder.", "judge_embedding.", "decoder_dnn.")


def _speaker_encoder(wheel: bytes) -> Tensors:
    content = zipfile.ZipFile(io.BytesIO(wheel)).read("resemblyzer/pretrained.pt")
    return _parts(_checkpoint(content)["model_state"], "lstm.", "linear.")


def _checkpoint(content: bytes) -> Any:
    return torch.load(io.BytesIO(content), map_location="cpu", weights_only=True)


def _parts(state: Tensors, *prefixes: str) -> Tensors:
    return {k: v for k, v in state.items() if k.startswith(prefixes) and v.is_floating_point()}


class _Inert:
    """Stands for every class and function that a pickle names, and only keeps its state."""

    state: object = None

    def __init__(self, *_: object) -> None:
        pass

    def __setstate__(self, state: object) -> None:
        self.state = state


class _ScriptReader(pickle.Unpickler):
    """A TorchScript archive's tree of modules and tensors. It imports nothing that is named."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive, self.root = archive, archive.namelist()[0].partition("/")[0]
        super().__init__(io.BytesIO(archive.read(f"{self.root}/data.pkl")))

    def find_class(self, module: str, name: str) -> Any:
        if name == "_rebuild_tensor_v2":
            return lambda values, start, shape, steps, *_: values.as_strided(shape, steps, start)
        return _STORAGES.get(name, _Inert)

    def persistent_load(self, storage: Any) -> Tensor:
        _, dtype, key, *_ = storage
        return torch.tensor(np.frombuffer(self.archive.read(f"{self.root}/data/{key}"), dtype))


def _layers(module: object) -> Iterator[Tensors]:
    if isinstance(module, _Inert) and isinstance(module.state, dict):
        if own := _parts({k: v for k, v in module.state.items() if isinstance(v, Tensor)}, ""):
            yield own
        for part in module.state.values():
            yield from _layers(part)


SOURCES = {
    "dnsmos_pro": Source(
        "https://raw.githubusercontent.com/fcumlin/DNSMOSPro/"
        "13cd16c7b211c763abb83f046571aa0adcda6e1d/runs/BVCC/model_best.pt",
        _dnsmos_pro,
    ),
    "ldnet": Source(
        "https://raw.githubusercontent.com/unilight/LDNet/"
        "738d350766a2381f637920eddb47ef2f53370d4e/exp/Pretrained-LDNet-ML-2337/model-27000.pt",
        _ldnet,
    ),
    "similarity": Source(
        "https://files.pythonhosted.org/packages/d9/b5/"
        "d897d5de5b2123a1ad5d32e8e007d83f76582f5c32c60992577263bd7c7e/"
        "Resemblyzer-0.1.4-py3-none-any.whl",
        _speaker_encoder,
        "8f12eb2f1a9982d32e8db7856de754709b59c93a77bcf0ff536584b619a9dd1f",
    ),
}
