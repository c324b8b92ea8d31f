"""The rows of `hybridtts glottal`: one for each cycle, and one for each voiced phone."""

from collections.abc import Iterator, Sequence
from typing import Any

from hybridtts.corpus.labels.label_files import Label
from hybridtts.glottal import GlottalCycles
from hybridtts.glottal.measures import LF_COLUMNS

MEASURES = (*LF_COLUMNS, "naq", "qoq", "h1_h2_db")
CYCLE_COLUMNS = ("time", *MEASURES, "error", "flag")
PHONE_COLUMNS = ("file", "word", "phone", "start", "end", "cycles", "trusted", *MEASURES)
# Of a phone's time, for it to count as voiced.
_LEAST_VOICED = 0.5


def cycle_rows(cycles: GlottalCycles) -> Iterator[dict[str, Any]]:
    columns = cycles.closures, *cycles.measures().values(), cycles.error, cycles.flag
    for values in zip(*(column.tolist() for column in columns), strict=True):
        yield dict(zip(CYCLE_COLUMNS, map(_short, values), strict=True))


def phone_rows(
    cycles: GlottalCycles, phones: Sequence[Label], words: Sequence[Label]
) -> Iterator[dict[str, Any]]:
    """Each phone that is mostly cycles, with the medians of its trusted ones."""
    timed_words = [(word.start or 0, word.end or 0, word.name) for word in words]
    for phone in phones:
        start, end = phone.start or 0, phone.end or 0
        if cycles.lf.t0[cycles.within(start, end)].sum() > _LEAST_VOICED * (end - start):
            middle = (start + end) / 2
            word = next((name for first, last, name in timed_words if first <= middle < last), "")
            numbers = {"start": start, "end": end} | cycles.summary(start, end)
            yield {"word": word, "phone": phone.name} | {k: _short(v) for k, v in numbers.items()}


def _short(value: float) -> float:
    return value if isinstance(value, int) else float(f"{value:.9g}")
