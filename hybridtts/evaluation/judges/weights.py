"""Where the judges' weights are, and the check that they are the published ones."""

import hashlib
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import torch
from safetensors import SafetensorError
from safetensors.torch import load_file
from torch import Tensor

from hybridtts.errors import HybridTTSError, require
from hybridtts.runtime.environment import cache_folder
from hybridtts.runtime.files import reading

Folder = str | os.PathLike[str] | None
Weights = Mapping[str, Tensor]

FILES = {
    "dnsmos_pro": "dnsmos_pro_bvcc.safetensors",
    "ldnet": "ldnet_bvcc.safetensors",
    "similarity": "speaker_encoder.safetensors",
}
# Of the tensors, so that they hold for the makers' files and for ours alike.
SHA256 = {
    "dnsmos_pro": "d06b16050d2b7bbc89fb8f5094aa61a2726f12fc05a2a4dcb196ec9337bcc1eb",
    "ldnet": "144f24173241fcc69eb1a2204e447651928522f02a725ce72c81ed9e5d2745ef",
    "similarity": "8a18c89b46ea3d83f3f3cd3617fbd65781b7226c90a4e3d2222b78552b2d1f54",
}


def download_folder() -> Path:
    return cache_folder() / "judges"


def weights_file(judge: str, folder: Folder = None) -> Path | None:
    """In the named `folder` alone; or else among the downloads, or the data's."""
    if folder is not None:
        places = [Path(folder).expanduser()]
        require(places[0].is_dir(), f"{folder}: no such folder of judges")
    else:
        data = os.environ.get("HYBRIDTTS_DATA")
        places = [download_folder(), *([Path(data, "judges")] if data else [])]
    paths = (place.absolute() / FILES[judge] for place in places)
    return next(filter(os.path.isfile, paths), None)


def absence(judge: str, folder: Folder) -> str:
    """What to tell a user who lacks a judge."""
    place, option = (download_folder(), "") if folder is None else (folder, " -o FOLDER")
    return f"{place}: has no {FILES[judge]}, which `hybridtts judges --download{option}` fetches"


def load_weights(judge: str, folder: Folder, device: torch.device) -> Weights:
    path = weights_file(judge, folder)
    if path is None:
        raise HybridTTSError(absence(judge, folder))
    return _loaded(judge, path, device)


def read_weights(judge: str, path: Path) -> dict[str, Tensor]:
    """Other weights would give another number under the judge's name, so they are refused."""
    try:
        with reading(path):
            weights = load_file(path)
    except SafetensorError as error:
        raise HybridTTSError(f"{path}: is not a safetensors file: {error}") from error
    require(
        tensor_digest(weights) == SHA256[judge],
        f"{path}: does not hold the published weights for {judge}",
    )
    return weights


def tensor_digest(weights: Weights) -> str:
    """The SHA-256 of each tensor's name, shape and float32 values, in the order of the names."""
    digest = hashlib.sha256()
    for name, tensor in sorted(weights.items()):
        digest.update(f"{name}{tuple(tensor.shape)}".encode() + tensor.float().numpy().tobytes())
    return digest.hexdigest()


@cache
def _loaded(judge: str, path: Path, device: torch.device) -> Weights:
    return {name: tensor.to(device) for name, tensor in read_weights(judge, path).items()}
