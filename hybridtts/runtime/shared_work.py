"""What the jobs of one sweep would each work out alike, kept by the process that runs them."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar

Value = TypeVar("Value")

_kept: dict[str, tuple[object, Any, list[warnings.WarningMessage]]] = {}


class SharedWork:
    """`sweep` tells one command from the next, between which files may have changed."""

    def __init__(self, sweep: str) -> None:
        self._sweep = sweep

    def __call__(self, name: str, inputs: object, work: Callable[[], Value]) -> Value:
        """`work()`, unless the last job did it for equal `inputs`. Each job gets its warnings."""
        key = self._sweep, inputs
        if name not in _kept or _kept[name][0] != key:
            with warnings.catch_warnings(record=True) as caught:
                _kept[name] = key, work(), caught
        for warning in _kept[name][2]:
            warnings.warn(warning.message, stacklevel=2)
        return _kept[name][1]

    def forget(self) -> None:
        _kept.clear()
