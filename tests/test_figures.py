import csv
import re
from dataclasses import replace
from numbers import Real

import numpy as np
import pytest
from matplotlib.axes import Axes

from experiments.__main__ import main
from experiments.charts import Chart
from experiments.drawing import draw
from experiments.measuring import saved
from experiments.records import Record
from experiments.registry import all_figures
from experiments.study import Study
from hybridtts import HybridTTSError
from hybridtts.reporting import save_figure
from tests.corpora import arctic_subset
from tests.pretend_gpu import pretend_gpu

# The main ways of using a voice. `pytest -m slow` runs the others.
ALWAYS_RUN = (
    "cabral-6.9",  # the glottal source of a recording, with no voice
    "demiroglu-table-5",  # suffix units
    "tiomkin-5.1",  # the trace of a descent
    "tiomkin-6.6",  # hybrid speech beside a recording
    "tiomkin-7.1",  # systems scored by the judges
)
FIGURES = sorted({*all_figures(), *ALWAYS_RUN} - {"headline-piper"})  # whose voice is downloaded


@pytest.fixture(scope="module")
def study(data, tmp_path_factory):
    pytest.importorskip("distillmos")
    folder = arctic_subset(data, tmp_path_factory.mktemp("slt"), 27, test_count=3)
    return Study(folder, data=data, quick=True)


def charted(name, study):
    entry = all_figures()[name]
    try:
        data = all_figures()[entry.source].measure(study)
    except HybridTTSError as error:
        if not re.search("is not installed|needs wav2vec2", str(error)):
            raise
        pytest.skip(str(error))
    if isinstance(data, Chart):
        return Chart.from_json(data.to_json())
    assert all(data.values()), "a system has no scores"
    return entry.chart(data)


def drawn_values(axes):
    """The heights of its curves, points, bars and images."""
    arrays = [line.get_ydata() for line in axes.lines] + [
        image.get_array() for image in axes.images
    ]
    arrays += [np.ma.ravel(item.get_offsets()) for item in axes.collections]
    arrays += [item.get_array() for item in axes.collections if item.get_array() is not None]
    arrays += [patch.get_verts() for patch in axes.patches]
    return [value for array in arrays for value in np.ravel(array) if isinstance(value, Real)]


@pytest.mark.parametrize(
    "name",
    [
        name if name in ALWAYS_RUN else pytest.param(name, marks=pytest.mark.slow)
        for name in FIGURES
    ],
)
def test_every_figure_in_quick_mode(study, name):
    if name.startswith("demiroglu"):  # the test split's first sentence has no suffix
        study = replace(study, scoring_sentences=["Walking and talking, she called boys slowly."])
    chart = charted(name, study)
    plot = draw(chart)
    for axes in filter(Axes.has_data, plot.axes):
        assert np.isfinite(drawn_values(axes)).any(), "a panel is blank"
    assert any(axes.has_data() for axes in plot.axes)

    columns = {}
    for row in chart.rows():
        for heading, value in row.items():
            if isinstance(value, float):
                columns.setdefault(heading, []).append(value)
    assert not [heading for heading, values in columns.items() if not np.isfinite(values).any()]
    columns["samples"] = [value for panel in chart.panels for value in panel.waveform or ()]
    distinct = {v for values in columns.values() for v in values if np.isfinite(v)}
    # Every rival may be preferred in all of so few sentences.
    assert len(distinct) > 1 or (name, distinct) == ("cabral-8.10", {100.0})


def test_the_hybrid_follows_the_recording_only_where_it_is_pinned(study):
    (panel, _) = charted("tiomkin-6.8", study).panels
    pinned = np.array([s.natural for s in panel.segments for _ in range(s.start, s.end)])
    natural, *hybrids = (np.array(curve.y) for curve in panel.curves)
    for hybrid in hybrids:
        assert hybrid[pinned] == pytest.approx(natural[pinned], abs=1e-4)
        assert np.abs(hybrid - natural)[~pinned].mean() > 0.05


def test_a_figure_is_measured_once_and_its_word_errors_can_wait(study, tmp_path, capsys):
    def run(*more):
        given = ["tiomkin-5.6", "--quick", "--corpus", study.corpus, "-o", tmp_path / "out", *more]
        assert main(list(map(str, [*given, "--data", study.data]))) == 0
        return capsys.readouterr().err, saved(tmp_path / "out", "tiomkin-5.6")["segment-wise"][0]

    said, first = run("--no-wer", "--keep-audio", tmp_path / "audio")
    assert "measured" in said and "panel" in first and "wer" not in first
    assert "is current" in run("--no-wer")[0]
    _, later = run("--add-wer", tmp_path / "audio")
    assert later == first | {"wer": later["wer"], "words": len(study.sentences[0].split())}
    assert Record.read(tmp_path / "out", "tiomkin-5.6").recognisers == ["wer"]
    assert "is current" in run()[0]
    (tmp_path / "other.txt").write_text("Come in.")
    assert run("--no-wer", "--sentences", tmp_path / "other.txt")[1]["panel"] != first["panel"]
    stray = ["tiomkin-5.6", "-o", tmp_path / "out", "--add-wer", tmp_path / "audio"]
    assert main(list(map(str, stray))) == 2
    assert "is not the speech" in capsys.readouterr().err


def test_one_name_writes_one_figure_with_its_numbers(corpus, tmp_path):
    assert main(["tiomkin-2.2", "--corpus", str(corpus), "-o", str(tmp_path)]) == 0
    assert {file.suffix for file in tmp_path.iterdir()} == {".csv", ".json", ".pdf", ".png"}
    assert b"/Type3" not in (first := (tmp_path / "tiomkin-2.2.pdf").read_bytes())
    (tmp_path / "tiomkin-2.2.pdf").unlink()
    assert main(["--redraw", "--data", "nowhere", "-o", str(tmp_path)]) == 0
    assert (tmp_path / "tiomkin-2.2.pdf").read_bytes() == first
    with (tmp_path / "tiomkin-2.2.csv").open() as file:
        for row in csv.DictReader(file):
            assert sum(float(row[f"B{n}"]) for n in range(1, 33)) == pytest.approx(1)
    assert main(["tiomkin-99"]) == 2


@pytest.mark.parametrize(
    "name",
    [n if n == "tiomkin-A-1" else pytest.param(n, marks=pytest.mark.slow) for n in FIGURES],
)
def test_every_figure_is_drawn_from_a_gpu(study, name, tmp_path, monkeypatch):
    monkeypatch.setenv("HYBRIDTTS_DEVICE", "cuda")
    with pretend_gpu():
        chart = charted(name, Study(study.corpus, data=study.data, quick=True))
    save_figure(draw(chart), tmp_path, name)
    assert (tmp_path / f"{name}.png").stat().st_size > 5000
