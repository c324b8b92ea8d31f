"""Names that a release made public, kept working after a renaming."""

from collections.abc import Callable
from functools import wraps
from operator import attrgetter
from typing import Any, TypeVar

Class = TypeVar("Class", bound=type)


def former_names(**current_names: str) -> Callable[[Class], Class]:
    """Each keyword becomes an attribute, and a constructor's argument, for the name given it."""

    def decorate(kind: Any) -> Any:
        construct = kind.__init__

        @wraps(construct)
        def construct_by_either_name(self: object, *values: object, **keywords: object) -> None:
            for former in current_names.keys() & keywords.keys():
                keywords[current_names[former]] = keywords.pop(former)
            construct(self, *values, **keywords)

        for former, name in current_names.items():
            setattr(kind, former, property(attrgetter(name), doc=f"The former name of `{name}`."))
        kind.__init__, kind._former_names = construct_by_either_name, current_names
        return kind

    return decorate
