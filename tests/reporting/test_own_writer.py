import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from torch.utils.tensorboard import SummaryWriter

from hybridtts import HybridTTSError
from hybridtts.generation import DescentTrace, segmentwise
from hybridtts.reporting import log_trace, log_trajectories
from tests.generation.cases import make_case


def test_a_trace_and_trajectories_reach_a_summary_writer(tmp_path):
    case, trace = make_case(), DescentTrace()
    given = {"lambda0": torch.tensor([-1.0, -8, -1]), "theta": 0.5, "iterations": 3}
    result = segmentwise(case.mean.requires_grad_(), *case.states[1:], trace=trace, **given)
    with SummaryWriter(tmp_path) as writer:
        log_trace(writer, trace, "mine", 1)
        versions = {"natural": case.values, "$mine": result}
        log_trajectories(writer, versions, durations=case.durations, pinned=case.pinned, step=7)
    events = EventAccumulator(str(tmp_path)).Reload()
    assert [(x.step, x.value) for x in events.Scalars("mine/kappa")] == [*enumerate((0, 8, 12, 14))]
    norms = [event.value for event in events.Scalars("mine/static_norm")]
    assert norms == pytest.approx(trace.static_norm[:, 1].tolist())
    assert [image.step for image in events.Images("trajectories")] == [7]


def test_an_empty_trace_and_unbatched_trajectories_are_refused():
    with pytest.raises(HybridTTSError, match="the trace is empty"):
        log_trace(None, DescentTrace())
    with pytest.raises(HybridTTSError, match="mine must have shape"):
        log_trajectories(None, {"mine": torch.zeros(9, 3)})
