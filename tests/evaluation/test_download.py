"""The makers' files are rebuilt from the data's weights, and served from this machine."""

import hashlib
import io
import pickle
import threading
import zipfile
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import pytest
import torch
from safetensors.torch import load_file
from torch import nn

from hybridtts.evaluation.judges.download import SOURCES
from hybridtts.evaluation.judges.weights import FILES

WHEEL = "Resemblyzer-0.1.4-py3-none-any.whl"
pytestmark = pytest.mark.filterwarnings("ignore:.*torch.jit")


def scripted_dnsmos_pro(weights):
    layers = []
    for n in range(4):
        outputs, inputs, *_ = weights[f"conv{n}.weight"].shape
        own = {f"conv{n}": nn.Conv2d(inputs, outputs, 3), f"norm{n}": nn.BatchNorm2d(outputs)}
        layers.append((own, [nn.ReLU(), nn.MaxPool2d(3), nn.Dropout()]))
    layers += [({f"dense{n}": nn.Linear(64, size)}, []) for n, size in enumerate((64, 64, 2))]
    named = nn.ModuleDict({name: layer for own, _ in layers for name, layer in own.items()})
    named.load_state_dict(weights, strict=False)
    blocks = [nn.Sequential(*own.values(), *others) for own, others in layers]
    return torch.jit.script(nn.Sequential(nn.Sequential(*blocks[:4]), nn.Sequential(*blocks[4:])))


@pytest.fixture
def makers(judges, tmp_path, monkeypatch):
    """A folder of their three files, and its address."""
    folder, checkpoint = tmp_path / "makers", io.BytesIO()
    folder.mkdir()
    weights = {judge: load_file(judges / name) for judge, name in FILES.items()}
    scripted_dnsmos_pro(weights["dnsmos_pro"]).save(str(folder / "model_best.pt"))
    counter = {"encoder.features.0.1.num_batches_tracked": torch.tensor(27_000)}
    torch.save(weights["ldnet"] | counter, folder / "model-27000.pt")
    state = weights["similarity"] | {"similarity_bias": torch.zeros(1)}
    torch.save({"model_state": state}, checkpoint, _use_new_zipfile_serialization=False)
    with zipfile.ZipFile(folder / WHEEL, "w") as wheel:
        wheel.writestr("resemblyzer/pretrained.pt", checkpoint.getvalue())
    sha256 = hashlib.sha256((folder / WHEEL).read_bytes()).hexdigest()
    monkeypatch.setitem(SOURCES, "similarity", replace(SOURCES["similarity"], sha256=sha256))
    monkeypatch.setenv("HYBRIDTTS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("HYBRIDTTS_DATA")
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield folder, f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def test_one_command_fetches_the_published_weights_and_only_once(cli, makers, judges):
    assert cli("judges").out.count("--download") == 3
    cli("judges", "--download", "--mirror", makers[1])
    assert "GET" not in cli("judges", "--download", "--mirror", makers[1]).err
    listed = cli("judges").out
    for name in FILES.values():
        path = Path("cache/judges", name).absolute()
        assert f"{path}\n" in listed
        torch.testing.assert_close(load_file(path), load_file(judges / name), atol=0, rtol=0)


def test_changed_and_missing_files_are_named_and_the_rest_are_kept(cli, makers):
    folder, url = makers
    weights = torch.load(folder / "model-27000.pt")
    weights["decoder_dnn.net.3.bias"] += 1e-3
    torch.save(weights, folder / "model-27000.pt")
    with (folder / WHEEL).open("ab") as wheel:
        wheel.write(b"\0")
    said = cli("judges", "--download", "--mirror", url, "-o", "mine", status=2).err
    assert "model-27000.pt: its tensors' SHA-256" in said and f"{WHEEL}: its SHA-256" in said
    assert [file.name for file in Path("mine").iterdir()] == [FILES["dnsmos_pro"]]
    (folder / WHEEL).unlink()
    said = cli("judges", "--download", "--mirror", url, "-o", "mine", status=2).err
    assert f"{WHEEL}: cannot download: 404" in said


def test_no_code_in_a_download_is_run(cli, makers, tmp_path):
    class Program:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    folder, url = makers
    with zipfile.ZipFile(folder / "model_best.pt", "w") as archive:
        archive.writestr("model_best/data.pkl", pickle.dumps(Program(), 2))
    torch.save(Program(), folder / "model-27000.pt")
    said = cli("judges", "--download", "--mirror", url, status=2).err.splitlines()[-1]
    assert "model_best.pt: " in said and "model-27000.pt: " in said
    assert not (tmp_path / "ran").exists()
