import pytest
import torch

from references.generation_peers import MissingPeerError


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    """On tensors this small, PyTorch's threads only wait for each other."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


@pytest.fixture(params=["on", "off"], ids=["kernel", "pytorch"])
def either_form(request, monkeypatch):
    """Runs a test with the Numba kernels and again with the PyTorch definitions."""
    monkeypatch.setenv("HYBRIDTTS_KERNELS", request.param)


@pytest.fixture
def peer():
    """Makes a peer's solver, or skips the test and says how to install it."""

    def make(factory, *arguments):
        try:
            return factory(*arguments)
        except MissingPeerError as error:
            pytest.skip(str(error))

    return make
