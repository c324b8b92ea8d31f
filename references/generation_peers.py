"""Other implementations of parameter generation, for the benchmark and the tests to compare with.

Each takes and returns NumPy arrays. None is a dependency of the package.
"""

import shutil
import subprocess
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

import numpy as np
from scipy import sparse

from hybridtts.generation import DEFAULT_WINDOWS

Windows = Sequence[Sequence[float]]
Solver = Callable[[np.ndarray, np.ndarray], np.ndarray]


class MissingPeerError(Exception):
    """The message says how to install it."""


def import_peer(module: str) -> ModuleType:
    # nnmnkwii imports pkg_resources, which setuptools has dropped, only to find its example data.
    stand_in = "pkg_resources" not in sys.modules and find_spec("pkg_resources") is None
    if stand_in:
        sys.modules["pkg_resources"] = ModuleType("pkg_resources")
        vars(sys.modules["pkg_resources"])["resource_filename"] = lambda package, name: name
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingPeerError(
            f"needs {package}: pip install --no-deps {package} ({error})"
        ) from error
    finally:
        if stand_in:
            del sys.modules["pkg_resources"]


def nnmnkwii_mlpg(windows: Windows = DEFAULT_WINDOWS) -> Solver:
    """`nnmnkwii.paramgen.mlpg` for one (T, 3D) utterance."""
    paramgen = import_peer("nnmnkwii.paramgen")
    triples = [(len(each) // 2, len(each) // 2, np.array(each)) for each in [(1.0,), *windows]]
    return lambda mean, variance: paramgen.mlpg(mean, variance, triples)


def sptk_mlpg(look_ahead: int = 30) -> Solver:
    """SPTK 3's `mlpg` command for one (T, 3D) utterance. It is recursive and reads float32."""
    if shutil.which("sptk") is None:
        raise MissingPeerError("needs SPTK: apt-get install sptk")

    def solve(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
        dimensions = mean.shape[1] // 3
        command = ["sptk", "mlpg", "-l", str(dimensions), "-s", str(look_ahead)]
        for window in DEFAULT_WINDOWS:
            command += ["-d", *map(str, window)]
        pdfs = np.hstack([mean, variance]).astype(np.float32).tobytes()
        output = subprocess.run(command, input=pdfs, capture_output=True, check=True).stdout
        return np.frombuffer(output, np.float32).reshape(-1, dimensions).copy()

    return solve


def scipy_descent(
    mean: np.ndarray,
    variance: np.ndarray,
    durations: np.ndarray,
    lambda0: float,
    theta: float,
    iterations: int,
) -> np.ndarray:
    """Tiomkin 2009, eq. 5.21, as §5.4 runs it: one sparse product an iteration, step 1 / ‖g‖."""
    states, frames, dimensions = len(durations), durations.sum(), mean.shape[1] // 3
    state = np.repeat(np.arange(states), durations)
    average = sparse.csr_array((1 / durations[state], (state, np.arange(frames))))
    interior = sparse.diags_array(np.r_[0.0, np.ones(states - 2), 0.0])
    rows = [average] + [
        interior @ average @ sparse.diags_array(window, offsets=(-1, 0, 1), shape=(frames, frames))
        for window in DEFAULT_WINDOWS
    ]
    transform = sparse.kron(sparse.vstack(rows), sparse.eye_array(dimensions), format="csr")
    transform.eliminate_zeros()

    def by_stream(statistic: np.ndarray) -> np.ndarray:
        return statistic.reshape(states, 3, dimensions).swapaxes(0, 1).ravel()

    weighted = transform.T @ sparse.diags_array(1 / by_stream(variance))
    hessian, pull = (weighted @ transform).tocsr(), weighted @ by_stream(mean)
    trajectory = mean[state, :dimensions].ravel()
    for n in range(iterations):
        gradient = hessian @ trajectory - pull + lambda0 * theta**n * trajectory
        trajectory -= gradient / np.sqrt(np.einsum("i,i", gradient, gradient))
    return trajectory.reshape(frames, dimensions)
