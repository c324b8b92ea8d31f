import os
import shutil
from importlib import import_module
from pathlib import Path

import pytest
import torch
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")
if "PYTEST_XDIST_WORKER" in os.environ:  # each worker, and what it starts, keeps to one core
    torch.set_num_threads(int(os.environ.setdefault("OMP_NUM_THREADS", "1")))
HAS_CARD = torch.cuda.is_available()
if not HAS_CARD:  # Triton reads this when it is first imported
    os.environ.setdefault("TRITON_INTERPRET", "1")
# Tests start with empty caches, and would each compile the kernels again.
os.environ.setdefault("NUMBA_CACHE_DIR", str(Path(__file__).parents[1] / ".pytest_cache/kernels"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("gpu") and not HAS_CARD:
        pytest.skip("needs a CUDA card")


@pytest.fixture(scope="session")
def data():
    """The folder of real speech; tests that ask for it skip without it."""
    folder = os.environ.get("HYBRIDTTS_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real speech: set HYBRIDTTS_DATA")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def judges(data):
    """The folder of the judges' weights."""
    pytest.importorskip("distillmos")
    if not (data / "judges").is_dir():
        pytest.skip("needs the judges' weights in HYBRIDTTS_DATA")
    return data / "judges"


@pytest.fixture(scope="session")
def recogniser():
    """wav2vec2's word errors and words, for a waveform, its rate and its text."""
    from hybridtts.evaluation.wav2vec2 import MODEL_NAME, REVISION, wav2vec2_word_errors

    hub = pytest.importorskip("huggingface_hub")
    if not isinstance(
        hub.try_to_load_from_cache(MODEL_NAME, "model.safetensors", revision=REVISION), str
    ):
        pytest.skip(f"needs {MODEL_NAME}, which tests do not download")
    return wav2vec2_word_errors


@pytest.fixture
def script(monkeypatch):
    """Imports a module of scripts/ by its name."""
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "scripts")
    return import_module


@pytest.fixture(params=["on", "off"])
def either_form(request, monkeypatch):
    """Runs a test on the Numba kernels, and again on their PyTorch definitions."""
    monkeypatch.setenv("HYBRIDTTS_KERNELS", request.param)


@pytest.fixture(params=["cpu", pytest.param("cuda", marks=pytest.mark.gpu)])
def triton_device(request, monkeypatch):
    """Takes Triton's kernels: in its interpreter, or on a card. One of them must be launched."""
    pytest.importorskip("triton")
    from hybridtts.runtime import launching

    if request.param == "cpu" and not launching.INTERPRETED:
        pytest.skip("needs TRITON_INTERPRET=1")
    monkeypatch.setenv("HYBRIDTTS_KERNELS", "triton")
    before = launching.launches.total()
    yield torch.device(request.param)
    assert launching.launches.total() > before, "no kernel was launched"


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Workers share it, so that each voice is built once."""
    own = tmp_path_factory.getbasetemp()
    folder = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HYBRIDTTS_CACHE", str(folder / "cache"))
        yield


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """Thirty synthetic utterances, in a folder whose name would trip a careless parser."""
    from hybridtts import Voice
    from hybridtts.evaluation.synthetic_corpus import practice_sentences, write_corpus

    folder = tmp_path_factory.mktemp("corpus") / "my corpus, ü=${HOME}'s"
    write_corpus(folder, Voice.load(), practice_sentences()[:30])
    return folder


@pytest.fixture
def small(corpus, tmp_path, monkeypatch):
    """Eight utterances, and a cache of their own."""
    monkeypatch.setenv("HYBRIDTTS_CACHE", str(tmp_path / "cache"))
    folder = tmp_path / "small"
    shutil.copytree(corpus / "wavs", folder / "wavs")
    rows = (corpus / "metadata.csv").read_text().splitlines(keepends=True)
    (folder / "metadata.csv").write_text("".join(rows[:8]))
    return folder


@pytest.fixture(scope="session")
def voice_file(corpus, private_cache):
    from hybridtts.voice import Recipe
    from hybridtts.voice.shared import shared_voice

    return shared_voice(corpus, Recipe())


@pytest.fixture(scope="session")
def voice(voice_file):
    from hybridtts import Voice

    return Voice.load(voice_file)


@pytest.fixture(scope="session")
def tree_voice_file(corpus, private_cache):
    """Decision trees and vocoded units, as in the papers."""
    from hybridtts.voice.shared import shared_voice
    from tests.corpora import TREES

    return shared_voice(corpus, TREES)


@pytest.fixture(scope="session")
def tree_voice(tree_voice_file):
    from hybridtts import Voice

    return Voice.load(tree_voice_file)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in `tmp_path`, checks its exit status, and returns what it printed."""
    from hybridtts.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        capsys.readouterr()
        result = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert result == status, printed.err
        return printed

    return run
