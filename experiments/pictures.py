"""A figure's files, made from its saved data."""

import hashlib
from pathlib import Path

from matplotlib.figure import Figure

from experiments.charts import Chart
from experiments.claims import reported_for
from experiments.drawing import draw, drawn
from experiments.measuring import saved
from experiments.registry import all_figures
from hybridtts import HybridTTSError
from hybridtts.reporting import markdown, save_figure, write_csv

_LONGEST_TABLE = 60


def chart_of(folder: Path, name: str) -> Chart:
    entry = all_figures()[name]
    data = saved(folder, entry.source)
    if data is None:
        raise HybridTTSError(f"{folder}: has no saved data of {entry.source}")
    return data if isinstance(data, Chart) else entry.chart(data)


def write_picture(folder: Path, name: str, output: Path) -> None:
    """As PDF and PNG, with the plotted numbers as CSV, and as Markdown if they are few."""
    chart = chart_of(folder, name)
    save_figure(draw(chart), output, name)
    write_csv(output / f"{name}.csv", rows := chart.rows())
    if len(rows) <= _LONGEST_TABLE:
        notes = (f"In the paper. {note}\n" for note in reported_for(name))
        (output / f"{name}.md").write_text("\n".join([markdown(rows), *notes]), encoding="utf-8")


def picture_digest(plot: Figure, chart: Chart) -> str:
    return hashlib.sha256(f"{chart.to_json()}{drawn(plot)}".encode()).hexdigest()[:16]
