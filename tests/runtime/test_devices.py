import warnings
from types import SimpleNamespace
from unittest.mock import patch

import pytest
import torch

from hybridtts import HybridTTSError, HybridTTSWarning, Voice
from hybridtts.runtime import devices
from hybridtts.runtime.batching import map_batches
from tests.pretend_gpu import CUDA, pretend_gpu

NO_KERNEL = "CUDA error: no kernel image is available for execution on the device\nMore lines"


def old_driver():
    warnings.warn("CUDA initialization: The NVIDIA driver on your system is too old", stacklevel=1)
    return False


def failing_on_cuda(error, ones=torch.ones):
    def made(*shape, device=None, **named):
        if str(device).startswith("cuda"):
            raise error
        return ones(*shape, device=device, **named)

    return patch.object(torch, "ones", made)


FAULTS = {
    "driver on your system is too old": lambda: patch.object(
        torch.cuda, "is_available", old_driver
    ),
    "built for this card": lambda: failing_on_cuda(RuntimeError(NO_KERNEL)),
    "out of memory": lambda: failing_on_cuda(torch.OutOfMemoryError("CUDA out of memory")),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_card_that_does_not_work_is_passed_over_or_refused_with_the_cause(cli, cause):
    with pretend_gpu(), FAULTS[cause]():
        with pytest.warns(HybridTTSWarning, match=cause):
            assert devices.resolve_device("auto") == devices.CPU
        refused = cli("say", "Hi.", "-o", "a.wav", "device=cuda", status=2).err
        assert cause in refused and len(refused.splitlines()) == 1
        with patch("hybridtts.cli.commands.doctor.check_stages", lambda *_: {}):
            assert cause in cli("doctor", "device=cpu").out


def test_auto_leaves_a_small_job_on_the_cpu():
    with pretend_gpu() as calls:
        Voice.load().say("One sentence.")
        assert not calls
        list(Voice.load().say_each(["No."] * 8))
        assert calls["gelu"]


def test_jobs_take_the_cards_that_work_and_share_their_memory(monkeypatch):
    monkeypatch.setattr(devices, "_jobs_on_a_card", 1)
    tried = []

    def fault(number):
        tried.append(number)
        return "busy" if number == 1 else None

    with pretend_gpu(12e9), patch.object(torch.cuda, "device_count", lambda: 3):
        alone = devices.spare_bytes(CUDA)
        with patch.object(devices, "card_fault", fault):
            taken = [devices.device_for_job("auto", job, at_once=6) for job in range(5)]
        assert taken == ["cuda:0", "cuda:2", "cuda:2", "cuda:0", "cuda:0"]
        assert tried == [0, 1, 2, 2, 0, 1, 0]
        assert devices.spare_bytes(CUDA) == alone // 3


def test_work_that_runs_out_of_memory_is_split_as_far_as_it_can_be():
    def work(parts):
        if parts < 5:
            raise torch.OutOfMemoryError
        return parts

    assert devices.split_until_it_fits(work, 6, CUDA) == 6
    with pytest.raises(HybridTTSError, match="too little free memory"):
        devices.split_until_it_fits(work, 4, CUDA)


def test_a_library_that_runs_short_of_memory_gets_the_caches_and_then_half_the_batch(monkeypatch):
    events = []

    def work(batch, message="cuFFT error: CUFFT_INTERNAL_ERROR"):
        events.append(len(batch))
        if len(batch) > 2:
            raise RuntimeError(message)
        return batch

    plans = SimpleNamespace(clear=lambda: events.append("plans"))
    monkeypatch.setattr(torch.backends.cuda, "cufft_plan_cache", [plans])
    monkeypatch.setattr(torch.cuda, "empty_cache", lambda: events.append("blocks"))
    with pretend_gpu():
        assert map_batches(work, "abcd", [1] * 4, CUDA, 1) == list("abcd")
        assert events == [4, "plans", "blocks"] * 2 + [2, 2]
        assert devices.split_until_it_fits(lambda n: work("abcd"[::n]), 4, CUDA) == "ac"
        with pytest.raises(RuntimeError, match="shapes differ"):
            map_batches(lambda batch: work(batch, "shapes differ"), "abcd", [1] * 4, CUDA, 1)


def test_seeding_is_undone_and_reaches_no_other_card(monkeypatch):
    reseeded, before = [], torch.get_rng_state()
    monkeypatch.setattr(torch.cuda, "manual_seed_all", reseeded.append)
    with devices.seeded(3, devices.CPU):
        assert torch.rand(4).equal(torch.rand(4, generator=torch.Generator().manual_seed(3)))
    assert torch.get_rng_state().equal(before) and not reseeded


def test_apples_gpu_is_called_unsupported():
    with pytest.raises(HybridTTSError, match="device=mps: only cpu and cuda are supported"):
        devices.resolve_device("mps")
