import shutil

import numpy as np
import pytest
import torch
from safetensors.torch import load_file, save_file

from hybridtts import HybridTTSError, Voice
from hybridtts.corpus import read_audio
from hybridtts.errors import HybridTTSWarning
from hybridtts.evaluation import PANEL, each_judged_by, judged_by, predicted_mos, similarity
from hybridtts.evaluation.judges.distill_mos import distill_mos
from hybridtts.evaluation.judges.dnsmos_pro import dnsmos_pro
from hybridtts.evaluation.judges.ldnet import _predicted, ldnet
from hybridtts.evaluation.judges.speaker import similarity_shares
from hybridtts.evaluation.judges.weights import FILES, load_weights, weights_file
from hybridtts.evaluation.judging import judges_at_hand
from hybridtts.evaluation.scoring import prepare
from hybridtts.runtime.devices import CPU

pytest.importorskip("distillmos")
RATE = 16_000
NOISE = np.random.default_rng(0).standard_normal(RATE)


def recordings(data, speaker, first, last):
    paths = (data / f"arctic_{speaker}/wav/arctic_a{n:04d}.flac" for n in range(first, last + 1))
    return [read_audio(path).samples for path in paths]


def test_the_predictors_give_their_published_networks_scores(data, judges):
    signals = [prepare(x, RATE).astype(np.float32) for x in recordings(data, "slt", 1, 3)]
    scores = dnsmos_pro(signals, CPU, load_weights("dnsmos_pro", judges, CPU))
    assert scores == pytest.approx([3.2529, 3.1860, 2.8771], abs=2e-4)
    weights, expected = load_weights("ldnet", judges, CPU), [3.6967, 2.9459, 1.9321]
    assert ldnet(signals, CPU, weights) == pytest.approx(expected, abs=2e-4)
    # As on a GPU: one padded batch of three lengths.
    assert _predicted(weights, CPU, signals) == pytest.approx(expected, abs=2e-4)


@pytest.mark.slow
def test_distill_mos_is_its_authors_on_a_filled_window_and_on_a_long_file():
    long = np.tile(NOISE, 8) * np.linspace(0, 1, 8 * RATE) ** 4
    expected = [predicted_mos(x, RATE) for x in (np.tile(NOISE, 8)[:122_880], long)]
    scores = distill_mos([x.astype(np.float32) for x in (NOISE, long)], CPU)
    assert scores == pytest.approx(expected, abs=1e-4)


def test_similarity_has_the_published_values(data, judges):
    speaker = recordings(data, "slt", 1, 15)
    for others, expected in ((("slt", 16, 30), 0.988), (("bdl", 1, 15), 0.600)):
        shares = similarity(recordings(data, *others), speaker, RATE)
        assert np.mean(shares) == pytest.approx(expected, abs=1e-3)


def test_a_files_share_of_the_similarity_is_the_jackknifes():
    vectors, speaker = torch.rand(2, 200, 8, generator=torch.Generator().manual_seed(0)).double()
    speaker[:, :4] = 0
    whole = torch.cosine_similarity(vectors.sum(0), speaker.sum(0), 0)
    without = torch.cosine_similarity(vectors.sum(0) - vectors, speaker.sum(0, True))
    expected = (200 * whole - 199 * without).tolist()
    assert similarity_shares(vectors, speaker) == pytest.approx(expected, abs=0.01)


def test_rumble_that_fools_a_judge_does_not_raise_the_panel(judges):
    clean = Voice.load().say("The old harbour was quiet after the storm.").waveform
    spectrum = np.fft.rfft(np.random.default_rng(0).standard_normal(len(clean)))
    rumble = np.fft.irfft(spectrum * (np.fft.rfftfreq(len(clean), 1 / RATE) < 57), len(clean))
    pair = [clean, clean + rumble * clean.std() / rumble.std() * 10 ** (-35 / 20)]
    unfiltered = [prepare(x, RATE).astype(np.float32) for x in pair]
    fooled = dnsmos_pro(unfiltered, CPU, load_weights("dnsmos_pro", judges, CPU))
    assert fooled[1] > fooled[0] + 0.15
    plain, rumbling = each_judged_by(["panel"], pair, RATE)
    assert rumbling == pytest.approx(plain, abs=0.03)
    assert list(plain) == ["panel", *PANEL]
    assert plain["panel"] == pytest.approx(np.mean([plain[judge] for judge in PANEL]))


def test_with_a_judge_missing_there_is_no_panel(judges, tmp_path):
    shutil.copy(judges / FILES["ldnet"], tmp_path)
    with pytest.warns(HybridTTSWarning, match="dnsmos_pro_bvcc.*--download.*no panel"):
        assert judges_at_hand(tmp_path) == ["distill_mos", "ldnet"]
    with pytest.raises(HybridTTSError, match="dnsmos_pro_bvcc"):
        judged_by(["panel"], NOISE, RATE, folder=tmp_path)


def test_other_weights_are_refused_by_name(judges, tmp_path):
    weights = load_file(judges / FILES["ldnet"])
    weights["decoder_dnn.net.3.bias"] += 0.1
    save_file(weights, tmp_path / FILES["ldnet"])
    (tmp_path / FILES["dnsmos_pro"]).write_text("version https://git-lfs.github.com/spec/v1")
    for judge in PANEL[1:]:
        with pytest.raises(HybridTTSError, match=FILES[judge]):
            judged_by([judge], NOISE, RATE, folder=tmp_path)


def test_a_named_folder_comes_before_the_downloads_and_those_before_the_data(tmp_path, monkeypatch):
    for name in ("named", "cache/judges", "data/judges"):
        (tmp_path / name).mkdir(parents=True)
        (tmp_path / name / FILES["ldnet"]).touch()
    monkeypatch.setenv("HYBRIDTTS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("HYBRIDTTS_DATA", str(tmp_path / "data"))
    assert weights_file("ldnet", tmp_path / "named").parent == tmp_path / "named"
    assert weights_file("ldnet", tmp_path) is None
    assert weights_file("ldnet").parent == tmp_path / "cache/judges"
    weights_file("ldnet").unlink()
    assert weights_file("ldnet").parent == tmp_path / "data/judges"


@pytest.mark.gpu
def test_a_batch_on_a_card_gets_the_scores_of_single_files_on_the_cpu(data, judges):
    speech, speaker = recordings(data, "slt", 1, 8), recordings(data, "bdl", 1, 4)
    speech.append(np.concatenate(speech[:4]))
    names = ["panel", "predicted_mos"]
    for row, waveform in zip(
        each_judged_by(names, speech, RATE, device="cuda"), speech, strict=True
    ):
        assert row == pytest.approx(judged_by(names, waveform, RATE, device="cpu"), abs=2e-3)
    on_card, on_cpu = (similarity(speech, speaker, RATE, device=x) for x in ("cuda", "cpu"))
    assert on_card == pytest.approx(on_cpu, abs=1e-3)
