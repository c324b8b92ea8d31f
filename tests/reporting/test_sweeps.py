"""`collect`, on run folders whose right tables and plots are known."""

import csv
from itertools import product

import numpy as np
import pytest
from scipy import stats

from hybridtts.evaluation import PANEL, Evaluation
from hybridtts.reporting.run_folder import RunFolder, note_plan
from hybridtts.reporting.style import paper_style
from hybridtts.reporting.sweeps import estimates
from hybridtts.reporting.sweeps.jobs import Job, Sweep
from hybridtts.reporting.sweeps.plots import sweep_figures
from hybridtts.reporting.sweeps.summary import Summary

SENTENCES = np.random.default_rng(0).normal(3, 0.5, 20)
JITTER = np.tile([0.01, -0.01], 10)


def write_job(folder, settings, groups=None, footprint=1.0, first=0, of_job=None, **measures):
    job = RunFolder(folder)
    rows = [dict(zip(measures, row, strict=True)) for row in zip(*measures.values(), strict=True)]
    with job.recording({"seed": 0} | settings, groups or {}):
        named = {f"{number:04d}": row for number, row in enumerate(rows, first)}
        job.write_results(Evaluation(named), {"footprint_mb": footprint} | (of_job or {}))


def read_csv(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def table_rows(page):
    return [[x.strip() for x in line.split("|")[1:-1]] for line in page.splitlines() if "|" in line]


def figures(folder, measure="mcd_db"):
    with paper_style():
        return dict(sweep_figures(Summary.of(Sweep.read(folder)), measure))


def plotted(figure):
    """(panel, line, x): y, of every point."""
    return {
        (axes.get_title(), line.get_label(), x): y
        for axes in figure.axes
        for line in axes.containers
        for x, y in line[0].get_xydata().astype(float)
        if not np.isnan(y)
    }


@pytest.fixture
def unplotted(monkeypatch):
    monkeypatch.setattr("hybridtts.cli.commands.collect.sweep_figures", lambda *_: [])


def test_each_point_and_cell_is_one_jobs_with_its_interval(tmp_path):
    grid = list(product((0, -3), (0.9, 0.95), (0.3, 0.7)))[:-1]
    for number, (lambda0, theta, ratio) in enumerate(grid):
        own = {"generation": {"lambda0": lambda0, "theta": theta}, "selection": {"ratio": ratio}}
        write_job(tmp_path / str(number), own, mcd_db=[2**number - 0.5, 2**number + 0.5])
    drawn = figures(tmp_path)
    assert plotted(drawn["generation_lambda0"]) == {
        (f"Hybridism ratio = {ratio}", f"θ = {theta}", lambda0): 2**number
        for number, (lambda0, theta, ratio) in enumerate(grid)
    }
    bars = drawn["generation_lambda0"].axes[0].containers[0][2][0].get_segments()
    assert [bar[:, 1].tolist() for bar in bars] == [[15.5, 16.5], [0.5, 1.5]]
    cells = {
        (axes.get_title(), *text.get_position()): text.get_text()
        for axes in drawn["lambda0_theta"].axes
        for text in axes.texts
    }
    assert len(cells) == 7
    assert cells["Hybridism ratio = 0.3", 1, 0] == "1.00\n(0.50, 1.50)"
    assert cells["Hybridism ratio = 0.7", 0, 0] == "32.00\n(31.50, 32.50)"
    assert "quality_footprint" not in drawn


def test_a_job_that_overshoots_is_marked_and_leaves_the_colours_to_the_others(tmp_path):
    for number, (lambda0, theta) in enumerate(product((-2, -9), (0.9, 0.95))):
        own, flag = {"generation": {"lambda0": lambda0, "theta": theta}}, int(number == 3)
        write_job(tmp_path / str(number), own, of_job={"overshoots": flag}, mcd_db=[3**number])
    (axes,) = figures(tmp_path)["lambda0_theta"].axes
    marked = [text for text in axes.texts if "*" in text.get_text()]
    assert [(x.get_position(), x.get_text()[:6]) for x in marked] == [((0, 1), "27.00*")]
    assert axes.collections[0].get_clim() == (1, 9)
    (table,) = Summary.of(Sweep.read(tmp_path)).tables()
    assert [row.names["Job"] for row in table.rows] == ["0", "1", "2", "3*"]
    assert "twice the natural variance" in table.caption


def test_any_keys_of_any_type_give_every_job_one_point_in_every_plot(tmp_path):
    grid = list(product((None, 1), (True, False), ([1], "$x"), (2, 7), ("a", "b")))[1:]
    for number, values in enumerate(grid):
        own = dict(zip("abcde", values, strict=True))
        write_job(tmp_path / str(number), own, footprint=own["d"], mcd_db=[number])
    drawn = figures(tmp_path)
    assert set(drawn) == {*"abcde", "quality_footprint"}
    for figure in drawn.values():
        assert sorted(plotted(figure).values()) == list(range(31))


def test_a_methods_own_defaults_are_not_swept_keys_and_a_repeat_is_not_pooled(tmp_path):
    methods = [("gv", {"iterations": 2}), *[("descent", {"iterations": 9, "theta": 0.5})] * 2]
    methods.append(("descent", {"iterations": 9, "theta": 0.9}))
    for number, (name, own) in enumerate(methods):
        write_job(
            tmp_path / str(number), {"generation": own}, {"generation": name}, mcd_db=[number]
        )
    summary = Summary.of(Sweep.read(tmp_path))
    assert table_rows(summary.tables(["mcd_db"])[0].markdown())[2:] == [
        ["0", "gv", "–", "1", "0.00"],
        ["1", "descent", "0.5", "1", "1.00"],
        ["2", "descent", "0.5", "2", "2.00"],
        ["3", "descent", "0.9", "1", "3.00"],
    ]
    assert [row["generation.iterations"] for row in summary.rows()] == [2, 9, 9, 9]


def test_a_difference_is_paired_and_bold_only_if_no_judge_objects(cli, tmp_path):
    for number, gains in enumerate([(0, 0, 0), (0.1, 0.1, 0.1), (-0.1, 0.4, 0)]):
        judges = {k: SENTENCES + x + number * JITTER for k, x in zip(PANEL, gains, strict=True)}
        own = {"mcd_db": SENTENCES, **judges, "panel": sum(judges.values()) / 3}
        write_job(tmp_path / f"s/{number}", {"selection": {"ratio": number / 2}}, **own)
    printed = cli("collect", "s", "--baseline", "0")
    heading, *_, agreed, disputed = table_rows(printed.out)
    assert heading[1:6] == [
        *("Hybridism ratio", "Panel (predicted MOS)", "Distill-MOS", "DNSMOS Pro", "LDNet")
    ]
    assert agreed[2] == "**+0.10** (+0.10 to +0.10)"
    assert disputed[2] == "+0.10 (+0.09 to +0.11)"
    base, row, _ = read_csv(tmp_path / "s/summary/results.csv")
    assert float(row["panel_low"]) < float(base["panel"])  # unpaired, nothing would show
    assert float(row["panel_difference_low"]) == pytest.approx(
        0.1 - 1.96 * 0.01 / 20**0.5, abs=1e-3
    )
    assert {file.name for file in (tmp_path / "s/summary").iterdir()} == {
        *(f"results.{suffix}" for suffix in ("csv", "md", "tex")),
        *(f"selection_ratio{a}.{b}" for a in ("", "_difference") for b in ("pdf", "png")),
    }


def test_an_old_folders_naturalness_leads_and_answers_to_its_judges(cli, unplotted, tmp_path):
    for n in (0, 1):
        parts = {"filled_mos": SENTENCES - n * 0.1, "dnsmos_pro": SENTENCES + n * (0.3 + JITTER)}
        write_job(tmp_path / f"s/{n}", {"a": n}, **parts, naturalness=sum(parts.values()) / 2)
    heading, *_, row = table_rows(cli("collect", "s", "--baseline", "0").out)
    assert (heading[2], row[2][:5]) == ("Naturalness (predicted MOS)", "+0.10")

    new = dict.fromkeys(("panel", *PANEL), SENTENCES)
    write_job(tmp_path / "s/2", {"a": 2}, **new)
    heading, *_ = table_rows(cli("collect", "s", "--baseline", "0").out)
    assert heading[2:6] == ["Panel (predicted MOS)", "Distill-MOS", "DNSMOS Pro", "LDNet"]
    old, _, row = read_csv(tmp_path / "s/summary/results.csv")
    assert (old["dnsmos_pro"], row.get("dnsmos_pro_difference")) == ("", None)
    assert float(old["unfiltered_dnsmos_pro"]) == pytest.approx(SENTENCES.mean())


def test_seeds_are_pooled_and_widen_the_interval(cli, unplotted, tmp_path):
    gains = [0.0, 0.1, 0.5]
    for number, (seed, a) in enumerate(product(range(3), (0, 1))):
        own = np.full(4, 5 + seed + a * gains[seed])
        write_job(tmp_path / f"s/{number}", {"seed": seed, "a": a}, mcd_db=own)
    assert "over 4 utterances and 3 seeds" in cli("collect", "s", "--baseline", "2").out
    assert len(read_csv(tmp_path / "s/summary/results.csv")) == 6
    base, other = read_csv(tmp_path / "s/summary/pooled.csv")
    assert (base["job"], other["job"]) == ("0 2 4", "1 3 5")
    for row, name, values in ((base, "mcd_db", [5, 6, 7]), (other, "mcd_db_difference", gains)):
        found = float(row[f"{name}_low"]), float(row[f"{name}_high"])
        assert found == pytest.approx(tuple(stats.ttest_1samp(values, 0).confidence_interval()))


@pytest.mark.parametrize(("of_seeds", "of_sentences"), [(1, 0.1), (0.1, 1), (0.3, 1)])
def test_an_interval_over_three_seeds_covers_the_truth(of_seeds, of_sentences):
    random, covered = np.random.default_rng(1), 0
    for _ in range(100):
        scores = random.normal(0, of_seeds, (3, 1)) + random.normal(0, of_sentences, 30)
        rows = [{str(n): {"x": value} for n, value in enumerate(own)} for own in scores]
        means = [{"x": own.mean()} for own in scores]
        jobs = [Job("", "finished", None, {}, (), *own) for own in zip(means, rows, strict=True)]
        found = estimates.means(jobs)["x"]
        covered += found.low < 0 < found.high
    assert covered >= 90


def test_only_the_same_utterances_are_paired(cli, unplotted, tmp_path):
    for n, (file, first) in enumerate([("a", 0), ("a", 1), ("b", 0)]):
        own = {"evaluation": {"sentences": f"/texts/{file}.txt"}, "a": n}
        write_job(tmp_path / f"s/{n}", own, first=first, mcd_db=[1, 2, 4])
    printed = cli("collect", "s", "--baseline", "0")
    assert "job 1: only 2 of 3" in printed.err
    assert "job 2: only 0 of 3" in printed.err
    assert "/texts" not in printed.out
    found = [row["mcd_db_difference"] for row in read_csv(tmp_path / "s/summary/results.csv")]
    assert found == ["", "-1.5", ""]


def test_a_baseline_or_measure_that_cannot_be_used_is_refused(cli, unplotted, tmp_path):
    note_plan(tmp_path / "s", {f"a={a}": [f"a={a}"] for a in "xyz"})
    for a in "xy":
        write_job(tmp_path / f"s/a={a}", {"a": a}, mcd_db=[1, 2], my_tilt_db=[3, 3], pitch=[9, 9])
    assert "has no job 7" in cli("collect", "s", "--baseline", "7", status=2).err
    assert "never started" in cli("collect", "s", "--baseline", "2", status=2).err
    assert "measured 'wer'" in cli("collect", "s", "--columns", "mcd_db,wer", status=2).err
    assert not (tmp_path / "s/summary").exists()
    printed = cli("collect", "s", "--baseline", "1").out
    assert "from job a=y" in printed
    assert table_rows(printed)[0][-2:] == ["My tilt (dB)", "Pitch"]
    assert "My tilt" not in cli("collect", "s", "--columns", "mcd_db").out

    (tmp_path / "s/a=x/utterances.csv").write_text("name,mcd_db\n0001,high")
    assert "a=x/utterances.csv: cannot read" in cli("collect", "s").out
