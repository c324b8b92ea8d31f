import numpy as np
import pytest
import torch
from torch.nn.utils.rnn import pad_sequence
from torch.testing import assert_close
from torch.utils.data import DataLoader

from hybridtts import HybridTTSError
from hybridtts.glottal import LF, GlottalCycles, GlottalSource, fit_lf, fit_waveforms, flow_measures
from hybridtts.glottal.fit import fit_error, is_at_a_limit
from references import glottal as references
from tests.signals import lf_vowel, noise


def test_a_triangular_flow_has_the_quotients_that_its_sides_give():
    """It rises for 0.4 of the period and falls for 0.2, so NAQ is 0.2 and QOQ is 0.3."""
    derivative = torch.tensor([0.0] * 400 + [1.0] * 400 + [-2.0] * 200).double()[None]
    naq, qoq, _ = flow_measures(3 * derivative)[:, 0].tolist()
    assert (naq, qoq) == pytest.approx((0.2, 0.3), abs=0.002)


def test_h1_h2_is_of_the_derivative():
    turn = torch.arange(128).double() * 2 * torch.pi / 128
    assert flow_measures((turn.sin() + (2 * turn).cos() / 10)[None])[2] == pytest.approx(20)


def test_the_measures_are_those_of_the_known_flows(data):
    for speech, truth in references.known_flows(data).values():
        source = GlottalSource.of(speech, 16000)
        found = GlottalCycles.of(source).summary()
        cycles = references.true_cycles(truth, source.closures.numpy())
        naq, qoq, h1_h2 = np.median(list(map(references.flow_quotients, cycles)), 0)
        rows = pad_sequence(list(map(torch.from_numpy, cycles)), batch_first=True)
        rd = fit_lf(rows, torch.tensor(list(map(len, cycles))), 16000).rd.median().item()
        assert found["rd"] == pytest.approx(rd, rel=0.15)
        assert found["naq"] == pytest.approx(naq, rel=0.25)
        assert found["qoq"] == pytest.approx(qoq, abs=0.06)
        assert -2 < found["h1_h2_db"] - h1_h2 < 4


def test_a_fit_that_presses_on_a_bound_is_flagged_and_its_error_is_a_share():
    beyond, within = (
        references.lf_cycle(128, 68, 127, 0.3, 1),
        references.lf_cycle(128, 56, 77, 3, 1),
    )
    cycles, lengths = torch.tensor(np.stack([beyond, within])), torch.tensor([128, 128])
    fitted = fit_lf(cycles, lengths, 16000)
    assert is_at_a_limit(fitted).tolist() == [True, False]
    half = LF(fitted.t0, fitted.tp, fitted.te, fitted.ta, fitted.ee / 2)
    assert fit_error(cycles, lengths, half)[1] == pytest.approx(0.25, abs=1e-3)


def test_a_summary_leaves_flagged_cycles_out():
    lf, zeros = (
        LF.from_rd(torch.full((4,), 0.01), torch.tensor([0.5, 2.5, 2.5, 1.0])),
        torch.zeros(4),
    )
    cycles = GlottalCycles(torch.arange(1, 5) / 100, lf, *[zeros] * 4, torch.tensor([0, 1, 2, 0]))
    whole = cycles.summary()
    assert (whole["cycles"], whole["trusted"], whole["rd"]) == pytest.approx((4, 0.5, 0.75))
    assert cycles.summary(0.01, 0.03) == {"cycles": 2, "trusted": 0}


@pytest.mark.parametrize("device", ["cpu", pytest.param("cuda", marks=pytest.mark.gpu)])
def test_a_batch_gives_each_waveform_what_it_gets_alone(device):
    rows = [
        np.concatenate([noise(0.2, level=1e-3), lf_vowel()]),
        lf_vowel(64, 96, 6)[:6000],
        noise(),
    ]
    rows = [torch.from_numpy(row).float() for row in rows]
    padded = pad_sequence(rows, batch_first=True, padding_value=torch.nan).to(device)
    batch = fit_waveforms(padded, torch.tensor(list(map(len, rows))), 16000)
    assert {batch.frames.te.device, batch.cycles.te.device, batch.voiced.device} == {padded.device}
    assert batch.frames.te.dtype == torch.float32 and batch.frames.rd.isfinite().all()
    assert batch.frame_counts.tolist() == [161, 76, 61] and batch.counts[2] == 0
    assert not batch.voiced[0, :36].any() and batch.voiced[0, 44:155].all()
    assert not batch.voiced[1:, 76:].any() and not batch.trusted[1, batch.counts[1] :].any()
    assert batch.frames.oq[0, 100].item() == pytest.approx((76.8 + 3) / 128, abs=0.04)
    alone = fit_waveforms(rows[1][None].to(device), None, 16000)
    assert_close(batch.cycles.rd[1, : batch.counts[1]], alone.cycles.rd[0])
    assert_close(batch.frames.rd[1, :76], alone.frames.rd[0])
    with pytest.raises(HybridTTSError, match="a length from 0 to"):
        fit_waveforms(padded, torch.tensor([1, 2, 10**6]), 16000)


def test_lf_passes_through_a_data_loader_and_a_file(tmp_path):
    cycles = LF.from_rd(torch.full((6, 3), 0.01), torch.linspace(0.5, 2, 6)[:, None])
    first = next(iter(DataLoader([{"lf": cycles[n]} for n in range(6)], batch_size=4)))["lf"]
    assert_close(vars(first), vars(cycles[:4]))
    torch.save(cycles.to(torch.float64), tmp_path / "cycles.pt")
    assert_close(torch.load(tmp_path / "cycles.pt").te, cycles.te.double())
