import csv
import math
import shutil
import subprocess

import pytest

from hybridtts.evaluation import Estimate
from hybridtts.reporting.tables import EstimateRow, EstimateTable, write_tables

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
AWKWARD = ["[a]_b & 5% #1 $x$", r"\input{x} ~^<|>", "*Işık ğ é 日本 🙂", "W" * 90, "=1+1"]


def test_estimates_are_shown_in_their_units_and_stored_as_they_are(tmp_path):
    means = {"wer": Estimate(0.125, 0.1, 0.15), "tilt_db": Estimate(-6.5, math.nan, math.nan)}
    gain = EstimateRow({"System": "a|b"}, {"wer": Estimate(-0.02, -0.03, -0.01)}, {"wer"})
    page = write_tables(
        tmp_path,
        "results",
        EstimateTable([EstimateRow({"System": "a|b"}, means)], ["panel", "wer", "tilt_db"]),
        EstimateTable([gain], ["wer"], "Less the baseline", signed=True),
    )
    lines = [" ".join(line.split()) for line in page.splitlines()]
    assert lines[0] == "| System | PocketSphinx WER (%) | Tilt (dB) |"
    assert lines[2] == r"| a\|b | 12.5 (10.0 to 15.0) | −6.500 |"
    assert lines[-1] == r"| a\|b | **−2.0** (−3.0 to −1.0) |"
    with (tmp_path / "results.csv").open() as file:
        (row,) = csv.DictReader(file)
    assert (row["wer"], row["wer_difference_high"], row["tilt_db_low"]) == ("0.125", "-0.01", "")


@needs_latex
@pytest.mark.parametrize("document", ["results", "paper"])
def test_a_large_table_of_awkward_text_compiles_and_fits(tmp_path, document):
    measures = ["panel", "distill_mos", "dnsmos_pro", "ldnet", "wer", "mcd_db", "own_$#"]
    estimates = dict.fromkeys(measures, Estimate(-1.25, -1.5, -1.0))
    rows = [EstimateRow({"λ₀ %": x, "B": x[::-1]}, estimates, measures) for x in AWKWARD * 8]
    write_tables(tmp_path, "results", EstimateTable(rows, measures, AWKWARD[0], signed=True))
    (tmp_path / "paper.tex").write_text(
        r"\documentclass[twocolumn]{article}\begin{document}\input{results}\typeout{Went on}"
        r"\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-draftmode", document]
    log = subprocess.check_output(command, cwd=tmp_path, stdin=subprocess.DEVNULL).decode("latin1")
    assert ("Went on" in log) == (document == "paper")
    assert "Overfull" not in log
    assert "too large" not in log
