import numpy as np
import pytest
import torch
from safetensors.torch import save_file

from hybridtts.corpus import read_audio
from hybridtts.errors import HybridTTSError, HybridTTSWarning
from hybridtts.evaluation import judged_by, predicted_mos

pytest.importorskip("distillmos")
NOISE = np.random.default_rng(0).standard_normal(16_000)


def test_dnsmos_pro_gives_its_published_networks_scores(data):
    for name, expected in {"a0001": 3.2529, "a0002": 3.1860, "a0003": 2.8771}.items():
        samples = read_audio(data / f"arctic_slt/wav/arctic_{name}.flac").samples
        row = judged_by(["naturalness"], samples, 16_000)
        assert row["dnsmos_pro"] == pytest.approx(expected, abs=1e-3)
        assert row["naturalness"] == pytest.approx((expected + row["filled_mos"]) / 2, abs=1e-3)


def test_without_the_weights_it_says_so_and_is_the_filled_predictor(monkeypatch):
    monkeypatch.delenv("HYBRIDTTS_DNSMOS_PRO", raising=False)
    with pytest.warns(HybridTTSWarning, match="HYBRIDTTS_DNSMOS_PRO"):
        row = judged_by(["naturalness"], NOISE, 16_000)
    filled = predicted_mos(np.tile(NOISE, 8)[:122_880], 16_000)
    assert row == pytest.approx({"naturalness": filled, "filled_mos": filled}, abs=1e-4)


class Frames(torch.nn.Module):
    def forward(self, image):
        return torch.full((1, 2), image.shape[2] / 1001 * 5)


@pytest.mark.filterwarnings("ignore:.*torch.jit")
def test_a_torchscript_file_is_given_ten_seconds(monkeypatch, tmp_path):
    torch.jit.script(Frames()).save(str(tmp_path / "model_best.pt"))
    monkeypatch.setenv("HYBRIDTTS_DNSMOS_PRO", str(tmp_path / "model_best.pt"))
    assert judged_by(["naturalness"], NOISE, 16_000)["dnsmos_pro"] == 5


@pytest.mark.parametrize("name", ["absent.pt", "text.pt", "text.safetensors", "other.safetensors"])
def test_other_files_are_refused_by_name(name, monkeypatch, tmp_path):
    for suffix in ("pt", "safetensors"):
        (tmp_path / f"text.{suffix}").write_text("version https://git-lfs.github.com/spec/v1")
    save_file({"conv0.weight": torch.zeros(1)}, tmp_path / "other.safetensors")
    monkeypatch.setenv("HYBRIDTTS_DNSMOS_PRO", str(tmp_path / name))
    with pytest.raises(HybridTTSError, match=name):
        judged_by(["naturalness"], NOISE, 16_000)
