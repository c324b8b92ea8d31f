"""Aligning and building on a device other than the CPU."""

import shutil
from dataclasses import asdict, replace

import numpy as np
import pytest
import torch

from hybridtts import HybridTTSError
from hybridtts.building import align_corpus
from hybridtts.building.statistics import fit_statistics
from hybridtts.corpus import read_labels
from hybridtts.models import TrainingRun, dataset
from hybridtts.models.hmm import hsmm, training
from hybridtts.models.network.layers import SequenceNetwork
from hybridtts.models.network.loss import error_and_misfit
from hybridtts.models.network.model import SequencePredictor
from hybridtts.models.network.trainer import Trainer
from hybridtts.models.trained import TrainedModel
from hybridtts.models.trees.model import TreePredictor
from hybridtts.runtime.devices import CPU
from hybridtts.voice import Recipe, Training
from tests.pretend_gpu import CUDA, pretend_gpu


def test_a_build_follows_the_device(cli, small):
    with pretend_gpu() as calls:
        cli("build", small, "-o", "a.voice", "vocoder=gss", "acoustic.epochs=2", "device=cuda")
    assert calls["expm1"] and calls["grad"] and calls["cdist"]  # the LF fit, training and ranking
    cli("say", "Hello.", "-v", "a.voice", "-o", "a.wav", "device=cpu")


def test_a_device_aligns_in_batches_as_the_cpu_does(small, tmp_path):
    expected = align_corpus(small, Recipe(device="cpu"))
    shutil.rmtree(tmp_path / "cache" / "training")
    with pretend_gpu() as calls:
        found = align_corpus(small, Recipe(device="cuda"))
    # Two of these a frame serve every utterance in both directions, in each of nine passes.
    # The test split has a tenth.
    longest = max(len(item.features) for item in expected.utterances)
    assert 0 < calls["logaddexp"] <= 2 * 10 * longest and calls["logsumexp"]
    assert calls["index_add_"] and calls["xlogy"]  # the trees are tallied and judged there
    # One for each stage and for each level of the trees, and a few of the analysis.
    assert calls["read back"] < 30
    for ours, theirs in zip(found.utterances, expected.utterances, strict=True):
        assert (ours.ends == theirs.ends).float().mean() > 0.98


def test_align_follows_the_device(cli, small, voice_file, tmp_path):
    with pretend_gpu() as calls:
        assert (
            "no effect" not in cli("align", small, "-v", voice_file, "-o", "a", "device=cuda").err
        )
    assert calls["linalg_cholesky_ex"] and calls["logaddexp"] and calls["argmin"]
    shutil.rmtree(tmp_path / "cache" / "features")
    cli("align", small, "-v", voice_file, "-o", "b", "device=cpu")
    ours, theirs = (
        np.array([x.end for file in sorted(folder.glob("*.lab")) for x in read_labels(file)])
        for folder in (tmp_path / "a", tmp_path / "b")
    )
    assert len(ours) > 100 and (np.abs(ours - theirs) < 0.011).mean() > 0.97


QUICK = Training(rounds=1, passes=1)


@pytest.fixture(scope="module")
def aligned(corpus):
    whole = align_corpus(corpus, Recipe(model=QUICK))
    return replace(whole, utterances=whole.utterances[:5])


def trained_hsmm(aligned, device):
    def uncached(stage, kind, compute):
        return compute()

    given = aligned.utterances, aligned.dimensions, QUICK, uncached, training.log_nothing
    return training.train_hsmm(*given, device)


def test_baum_welch_halves_its_batches_and_ends_where_the_cpu_does(aligned, monkeypatch):
    expected, search, sizes = trained_hsmm(aligned, CPU), hsmm.cheapest_path, []

    def short_of_memory(nodes, edges):  # when the batch's statistics have been stored
        sizes.append(len(nodes))
        if len(nodes) > 2:
            raise torch.OutOfMemoryError
        return search(nodes, edges)

    monkeypatch.setattr(hsmm, "cheapest_path", short_of_memory)
    with pretend_gpu():
        found = trained_hsmm(aligned, CUDA)
    assert sizes[:2] == [5, 2]
    torch.testing.assert_close(asdict(found), asdict(expected), atol=1e-3, rtol=1e-3)


def test_a_device_too_small_for_the_statistics_says_so(aligned, monkeypatch):
    def no_room(*_):
        raise torch.OutOfMemoryError

    monkeypatch.setattr(training, "Accumulator", no_room)
    with pretend_gpu(), pytest.raises(HybridTTSError, match="set device=cpu"):
        trained_hsmm(aligned, CUDA)


def test_a_device_measures_the_statistics_that_the_cpu_does(aligned):
    trees = TrainedModel("trees", TreePredictor(aligned.tied_states), aligned.dimensions)
    layout = aligned.dimensions.layout
    network = SequenceNetwork(aligned.dimensions, 16, 16).requires_grad_(False)
    predictor = SequencePredictor(network, aligned.dimensions, aligned.tied_states)
    for model in (trees, replace(trees, predictor=predictor)):
        expected = fit_statistics(aligned, model, layout, CPU)
        with pretend_gpu() as calls:
            found = fit_statistics(aligned, model, layout, CUDA)
        torch.testing.assert_close(asdict(found), asdict(expected), atol=1e-3, rtol=1e-3)
        assert 0 < calls["read back"] < 15


def trainer_on_a_device(aligned):
    network = SequenceNetwork(aligned.dimensions, 16, 16)
    return Trainer(network, aligned, TrainingRun(device=CUDA), 1, 1e-3, 0.1)


def test_a_batch_is_validated_as_each_of_its_utterances_alone(aligned, monkeypatch):
    monkeypatch.setattr(dataset, "_VALIDATION_EVERY", 2)
    torch.manual_seed(0)
    network, held_out = SequenceNetwork(aligned.dimensions, 16, 16), aligned.split("validation")
    alone = [held_out.collate([held_out[n]]) for n in range(len(held_out))]
    losses = [error_and_misfit(network, batch)[0].item() for batch in alone]
    torch.manual_seed(0)
    with pretend_gpu() as calls:
        found = trainer_on_a_device(aligned)._validation_loss()
    assert found == pytest.approx(np.mean(losses), rel=1e-5) and len(losses) == 2
    assert calls["read back"] == 1


def test_a_steps_gradients_take_no_copy_to_or_from_the_device(aligned):
    with pretend_gpu() as calls:
        trainer = trainer_on_a_device(aligned)
        batch = next(trainer._batches(torch.Generator()))
        calls.clear()
        trainer._batch_gradients(batch, [0], map, 1)
    assert calls["grad"] == 1
    assert not any(calls[name] for name in ("upload", "read back", "tensor", "new_tensor"))
