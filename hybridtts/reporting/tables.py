"""Rows of values as JSON, CSV, Markdown and LaTeX, with users' text kept as text."""

import csv
import json
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from hybridtts.reporting.labels import Label, measure_label
from hybridtts.reporting.latex import Number, latex_file, latex_table
from hybridtts.runtime.files import atomic_path, write_text

if TYPE_CHECKING:
    from hybridtts.evaluation import Estimate

Row = Mapping[str, Any]
Key = TypeVar("Key")


@dataclass(frozen=True)
class EstimateRow:
    """What a row is of, by heading; its estimates, by measure; and the measures to set in bold."""

    names: Mapping[str, str]
    estimates: Mapping[str, "Estimate"]
    bold: Collection[str] = ()


@dataclass(frozen=True)
class EstimateTable:
    """Means with their intervals, under their measures' labels and in their units.

    Attributes:
        measures: the columns, in order. One that no row has is left out.
        signed: the estimates are differences, and show their signs.
        labels: for the columns that `measure_label` would not name well.
    """

    rows: Sequence[EstimateRow]
    measures: Sequence[str]
    caption: str = ""
    signed: bool = False
    labels: Mapping[str, Label] = field(default_factory=dict)

    def markdown(self) -> str:
        def shown(number: Number) -> str:
            value = f"**{number.value}**" if number.bold else number.value
            return f"{value} {number.interval}".strip()

        headings, names, numbers = self._cells(" to ")
        rows = [[*map(_short, a), *map(shown, b)] for a, b in zip(names, numbers, strict=True)]
        return _aligned([list(map(_short, headings)), *rows])

    def latex(self) -> str:
        return latex_table(self.caption, *self._cells(", "))

    def _cells(self, between: str) -> tuple[list[str], list[list[str]], list[list[Number]]]:
        headings = columns([row.names for row in self.rows])
        names = [[row.names.get(heading, "") for heading in headings] for row in self.rows]
        numbers: list[list[Number]] = [[] for _ in self.rows]
        for measure in self.measures:
            found = {
                n: x.estimates[measure] for n, x in enumerate(self.rows) if measure in x.estimates
            }
            if not found:
                continue
            label = self.labels.get(measure) or measure_label(measure)
            headings.append(str(label))
            texts = rounded(found, label, self.signed)
            for n, row in enumerate(self.rows):
                mean, *ends = texts.get(n, [""])
                interval = f"({between.join(ends)})" if ends else ""
                numbers[n].append(Number(mean, interval, measure in row.bold))
        return headings, names, numbers


def write_tables(
    folder: Path, name: str, *tables: EstimateTable, csv_rows: Sequence[Row] = ()
) -> str:
    """Write the tables as `name`.csv, .md and .tex, and return the Markdown.

    In the CSV, a row of a table of differences joins the row that has the same names, as
    `NAME_difference`, `NAME_difference_low` and `NAME_difference_high`. Or `csv_rows` take
    the place of all that.
    """
    joined: dict[tuple[object, ...], dict[str, Any]] = {}
    for table in tables:
        for row in table.rows:
            cells = flat_estimates(row.estimates, table.measures, "_difference" * table.signed)
            joined.setdefault(tuple(row.names.items()), dict(row.names)).update(cells)
    write_csv(folder / f"{name}.csv", csv_rows or list(joined.values()))
    write_text(folder / f"{name}.tex", latex_file([table.latex() for table in tables]))
    page = "\n".join(f"{_short(x.caption)}\n\n".lstrip() + x.markdown() for x in tables)
    write_text(folder / f"{name}.md", page)
    return page


def flat_estimates(
    estimates: Mapping[str, "Estimate"], measures: Sequence[str], suffix: str = ""
) -> dict[str, float]:
    return {
        f"{measure}{suffix}{side}": value
        for measure in measures
        if measure in estimates
        for side, value in zip(("", "_low", "_high"), astuple(estimates[measure]), strict=False)
    }


def rounded(
    estimates: Mapping[Key, "Estimate"], label: Label, signed: bool = False
) -> dict[Key, list[str]]:
    """Each mean in the label's unit, and then the ends of any interval, to the same decimals."""
    values = {
        key: [label.scale * x for x in astuple(own)[: 3 if own.low < own.high else 1]]
        for key, own in estimates.items()
        if math.isfinite(own.mean)
    }
    decimals = label.decimals
    if decimals is None:
        largest = max((abs(own[0]) for own in values.values()), default=0) or 1
        decimals = max(3 - math.floor(math.log10(largest)), 0)
    form = f"{'+' * signed}.{decimals}f"
    return {key: [f"{x:{form}}".replace("-", "−") for x in own] for key, own in values.items()}


def write_json(path: Path, document: object) -> None:
    write_text(path, json.dumps(strict_json(document), ensure_ascii=False, indent=2) + "\n")


def strict_json(document: object) -> Any:
    """As it reads back from its file: a NaN becomes null, and an infinity a string."""
    lenient = json.dumps(document, default=str)
    return json.loads(lenient, parse_constant=lambda name: None if name == "NaN" else name)


def write_csv(path: Path, rows: Sequence[Row]) -> None:
    """Write a column for each key of the rows. Text that starts like a formula is escaped."""
    stream_csv(path, columns(rows), rows)


def stream_csv(path: Path, names: Sequence[str], rows: Iterable[Row]) -> None:
    """`write_csv` of these columns, with only one row in memory at a time."""
    with (
        atomic_path(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(map(_cell, names))
        writer.writerows([_cell(row.get(name)) for name in names] for row in rows)


def markdown(rows: Sequence[Row]) -> str:
    """A Markdown table with a column for each key of the rows, and floats to four figures."""
    names = columns(rows)
    cells = ([_short(row.get(name)) for name in names] for row in rows)
    return _aligned([list(map(_short, names)), *cells])


def columns(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row))


def _aligned(cells: list[list[str]]) -> str:
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "".join(f"| {' | '.join(map(str.ljust, row, widths))} |\n" for row in cells)


def _missing(value: object) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _cell(value: object) -> object:
    # A spreadsheet would run text that starts like a formula.
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"
    return "" if _missing(value) else value


def _short(value: object) -> str:
    if _missing(value):
        return ""
    text = f"{value:.4g}" if isinstance(value, float) else " ".join(str(value).split())
    return re.sub(r"([\\|<\[`*])", r"\\\1", text)
