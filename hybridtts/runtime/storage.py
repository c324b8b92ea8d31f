"""Dataclasses of tensors as safetensors plus JSON. Reading builds only the types asked for."""

import dataclasses
import hashlib
import json
import types
import typing
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, TypeVar

import safetensors.torch
import torch
from torch import Tensor

Value = TypeVar("Value")
# Rewrites an older format's JSON tree, and the tensors that it names, in place.
Migration = Callable[[dict[str, Any], dict[str, Tensor]], None]

_METADATA_KEY = "hybridtts"
_LENGTH_BYTES = 8
MAX_HEADER_BYTES = 64_000_000


class DamagedError(Exception):
    """The bytes are not what `to_bytes` wrote for this type."""


def to_bytes(value: object, **header: object) -> bytes:
    """`value` as a safetensors file whose metadata holds `header` and all that is not a tensor."""
    tensors: dict[str, Tensor] = {}
    content = _flatten(value, "", tensors)
    document = {**header, "content": content, "sha256": _checksum(content, tensors)}
    return safetensors.torch.save(tensors, {_METADATA_KEY: json.dumps(document)})


def read_header(file: typing.BinaryIO) -> dict[str, Any]:
    """The JSON document at the start of a file from `to_bytes`."""
    length = int.from_bytes(file.read(_LENGTH_BYTES), "little")
    if length > MAX_HEADER_BYTES:
        raise DamagedError(f"no safetensors header of at most {MAX_HEADER_BYTES:,} bytes")
    try:
        return dict(json.loads(json.loads(file.read(length))["__metadata__"][_METADATA_KEY]))
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise DamagedError("the header is cut short, or another program's") from error


def read_value(file: typing.BinaryIO, kind: type[Value], migrate: Migration | None = None) -> Value:
    """The value of type `kind` that `to_bytes` wrote, after checking its checksum."""
    file.seek(0)
    document = read_header(file)
    file.seek(0)
    try:
        tensors = safetensors.torch.load(file.read())
        if _checksum(document["content"], tensors) != document["sha256"]:
            raise DamagedError("the checksum does not match")
        if migrate is not None:
            migrate(document["content"], tensors)
        return _restore(document["content"], kind, tensors)
    except safetensors.SafetensorError as error:
        raise DamagedError(f"the tensors are cut short or corrupt ({error})") from error
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise DamagedError(f"unexpected content ({error!r})") from error


def to_tensors(value: object) -> dict[str, Tensor]:
    """The tensors of nested dataclasses and dictionaries, by paths such as `tied/pitch/frames`."""
    tensors: dict[str, Tensor] = {}
    _flatten(value, "", tensors, "/")
    return tensors


def from_tensors(tensors: Mapping[str, Tensor], kind: type[Value]) -> Value:
    """The value that `to_tensors` took apart."""
    tree: dict[str, Any] = {}
    for path in tensors:
        *parents, name = path.split("/")
        reduce(lambda node, key: node.setdefault(key, {}), parents, tree)[name] = path
    return _restore(tree, kind, dict(tensors))


def digest(*parts: object) -> str:
    """A short hash of bytes, dataclasses, tensors and JSON values, for cache keys."""
    hasher = hashlib.sha256()
    for part in parts:
        tensors: dict[str, Tensor] = {}
        raw = part if isinstance(part, bytes) else _checksum(_flatten(part, "", tensors), tensors)
        hasher.update(hashlib.sha256(raw if isinstance(raw, bytes) else raw.encode()).digest())
    return hasher.hexdigest()[:32]


def _checksum(content: object, tensors: dict[str, Tensor]) -> str:
    hasher = hashlib.sha256(json.dumps(content).encode())
    for name in sorted(tensors):
        tensor = tensors[name]
        hasher.update(f"{name}{tuple(tensor.shape)}{tensor.dtype}".encode())
        hasher.update(tensor.reshape(-1).view(torch.uint8).numpy().data)
    return hasher.hexdigest()


def _stored_name(field: dataclasses.Field[Any]) -> str:
    """A field that is renamed keeps its key in the file."""
    return field.metadata.get("stored_as", field.name)


def _flatten(value: Any, path: str, tensors: dict[str, Tensor], step: str = ".") -> Any:
    if isinstance(value, Tensor):
        name = path.lstrip(step) or "tensor"
        tensors[name] = value.detach().cpu().clone(memory_format=torch.contiguous_format)
        return name
    if dataclasses.is_dataclass(value):
        value = {
            _stored_name(field): getattr(value, field.name)
            for field in dataclasses.fields(value)
            if not (
                field.metadata.get("stored_if_set") and getattr(value, field.name) == field.default
            )
        }
    if isinstance(value, dict):
        return {
            key: _flatten(item, f"{path}{step}{key}", tensors, step) for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [
            _flatten(item, f"{path}{step}{index}", tensors, step)
            for index, item in enumerate(value)
        ]
    return value


def _restore(content: Any, kind: Any, tensors: dict[str, Tensor]) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return None if content is None else _restore(content, arguments[0], tensors)
    if kind is Tensor:
        return tensors[content]
    if isinstance(kind, type) and dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        names = {_stored_name(field): field.name for field in dataclasses.fields(kind)}
        content = {names[key]: item for key, item in content.items()}
        return kind(**{key: _restore(item, hints[key], tensors) for key, item in content.items()})
    if origin is dict:
        return {key: _restore(item, arguments[1], tensors) for key, item in content.items()}
    if origin in (list, tuple):
        return origin(_restore(item, arguments[0], tensors) for item in content)
    if kind is not Any and not isinstance(content, (int, float) if kind is float else kind):
        raise TypeError(f"expected {kind.__name__}")
    return content
