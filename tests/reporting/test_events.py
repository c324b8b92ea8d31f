"""Event files, as TensorBoard's own reader finds them. It checks every checksum."""

import io

import pytest
from PIL import Image
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from hybridtts.errors import HybridTTSError
from hybridtts.reporting.board import Board, run_name, set_logs_aside
from hybridtts.synthesis.display import plots


def test_events_can_be_read_as_they_come_and_after_a_second_writer(tmp_path):
    board, reader = Board(tmp_path), EventAccumulator(str(tmp_path))
    board.training("network_loss", [3.0])
    assert len(reader.Reload().Scalars("training/network_loss")) == 1
    board.training("network_loss", [3.0, 2.5])
    Board(tmp_path).curve("training/network_loss", [1.5], first_step=2)
    found = [
        (event.step, event.value) for event in reader.Reload().Scalars("training/network_loss")
    ]
    assert found == [(0, 3.0), (1, 2.5), (2, 1.5)]


def test_an_earlier_builds_curves_become_a_run_of_their_own(tmp_path):
    for loss in (3.0, 2.0):
        set_logs_aside(tmp_path)
        Board(tmp_path).curve("loss", [loss])
    runs = [EventAccumulator(str(x)).Reload() for x in (*tmp_path.glob("earlier/*"), tmp_path)]
    assert [[event.value for event in run.Scalars("loss")] for run in runs] == [[3.0], [2.0]]


def test_a_figure_is_a_picture_of_its_own_size(tmp_path):
    Board(tmp_path).figure("née/plot", plots.panels(size=(4, 3))[0])
    (event,) = EventAccumulator(str(tmp_path)).Reload().Images("née/plot")
    assert Image.open(io.BytesIO(event.encoded_image_string)).size == (800, 600)
    assert (event.width, event.height) == (800, 600)


def test_a_runs_name_is_one_folder_that_tells_its_keys_apart():
    settings = {"generation.step": "1", "own.step": "'a b:c'", "corpus.path": "../slt/"}
    assert run_name(settings) == "generation.step=1 own.step=a_b_c corpus=slt"
    assert len(run_name({"credit": "é" * 300}).encode()) < 255


def test_a_file_that_cannot_be_written_is_named(tmp_path):
    board = Board(tmp_path)
    board.curve("a", [1.0])
    (file,) = tmp_path.iterdir()
    file.unlink()
    file.mkdir()
    with pytest.raises(HybridTTSError, match=r"tfevents.*cannot write"):
        board.curve("a", [2.0])
