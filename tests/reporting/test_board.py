"""The HParams table, as a running TensorBoard shows it."""

import subprocess
import sys

import pytest

from hybridtts.reporting.board import Board, run_name


@pytest.mark.parametrize("first", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_every_jobs_keys_are_columns_whatever_their_order(chromium, tmp_path, first):
    jobs = [{"generation": "mlpg"}, {"generation": "segmentwise", "generation.theta": 0.875}]
    for number in (0, 1):
        settings = jobs[(first + number) % 2]
        name = run_name({"generation": settings["generation"]})
        board = Board(tmp_path / str(number) / "tensorboard" / name)
        board.curve("trace_of_descent_a/lambdas", [1.0, 0.5])
        others = dict.fromkeys(("f0_rmse_hz", "vuv_error", "model_share", "footprint_mb"), 1.0)
        board.hyperparameters(settings, {"panel": 5.25 + number, **others, "wer": 0.0})
    command = [sys.executable, "-m", "tensorboard.main", "--logdir", tmp_path, "--port", "0"]
    options = ["--host", "127.0.0.1", "--load_fast", "false"]
    with subprocess.Popen([*command, *options], stderr=subprocess.PIPE, text=True) as server:
        try:
            address = next(line.split()[3] for line in server.stderr if " at http://" in line)
            page = chromium.new_page()
            page.route(lambda url: not url.startswith(address), lambda request: request.abort())
            page.goto(f"{address}#hparams")
            table = page.locator("tf-hparams-table-view")
            for shown in ("generation.theta", "0.875", "mlpg", "5.25", "6.25"):
                table.get_by_text(shown).first.wait_for(timeout=60_000)
            assert not table.get_by_text("descent").count()
            runs = page.request.get(f"{address}data/runs").json()
            assert sorted(run.rpartition("/")[2] for run in runs) == [
                "generation=mlpg",
                "generation=segmentwise",
            ]
        finally:
            server.terminate()
