import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def data():
    """The folder of real speech; tests that ask for it skip without it."""
    folder = os.environ.get("HYBRIDTTS_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real speech: set HYBRIDTTS_DATA")
    return Path(folder).resolve()


@pytest.fixture(params=["on", "off"])
def either_form(request, monkeypatch):
    """Runs a test on the Numba kernels, and again on their PyTorch definitions."""
    monkeypatch.setenv("HYBRIDTTS_KERNELS", request.param)


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HYBRIDTTS_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield
