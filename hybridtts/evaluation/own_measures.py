"""A user's own measures: functions of one utterance, for `score` and `run`."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from hybridtts.errors import HybridTTSError, require
from hybridtts.evaluation.intervals import Row

Measure = Callable[..., Any]

_KEPT_NAMES = ("folder", "file", "files", "name", "note", "words", "panel")


def with_own_measures(
    row: Row,
    measures: Iterable[Measure],
    waveform: np.ndarray,
    sample_rate: int,
    text: str | None,
    recording: np.ndarray | None,
) -> Row:
    """`row` and what each measure returns: a number, under its own name, or a dict of them.

    A measure takes the waveform and its rate. One that also has a parameter `text` or `recording`
    gets that, and is skipped where there is none.
    """
    row, extras = dict(row), {"text": text, "recording": recording}
    for measure in measures:
        wanted = {k: v for k, v in extras.items() if k in inspect.signature(measure).parameters}
        if any(value is None for value in wanted.values()):
            continue
        if recording is not None and "recording" in wanted:
            wanted["recording"] = recording.astype(np.float64)
        # Copies, so that a measure may work in place.
        result = measure(waveform.astype(np.float64), sample_rate, **wanted)
        title = getattr(measure, "__name__", type(measure).__name__)
        for name, value in (result if isinstance(result, Mapping) else {title: result}).items():
            taken = name in row or name in _KEPT_NAMES
            require(not taken, f"the measure {title} gives {name!r}, a name that is taken")
            try:
                row[name] = float(value)
            except (TypeError, ValueError, RuntimeError) as error:
                kind = type(value).__name__
                raise HybridTTSError(f"the measure {title} gives {kind}, not a number") from error
    return row
