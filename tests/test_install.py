"""The package as users have it. `scripts/check_install.sh` also installs its dependencies anew."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from hybridtts import HybridTTSError
from hybridtts.glottal.inverse import at_rate

ROOT = Path(__file__).parents[1]
# As in a read-only container, where not even a temporary folder can be made.
NO_TEMPORARY_FOLDER = "import tempfile; tempfile.tempdir = '/dev/null/none'"
COMMAND = "from hybridtts.cli.main import main; raise SystemExit(main())"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    pytest.importorskip("setuptools")
    source, target = (tmp_path_factory.mktemp(name) for name in ("source", "installed"))
    for folder in ("hybridtts", "configs", "experiments"):
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__py*"))
    for file in ("setup.cfg", "README.md"):
        shutil.copy(ROOT / file, source)
    build = ["-c", "import setuptools; setuptools.setup()", "-q", "build_py", "-d", target]
    subprocess.run([sys.executable, *build], cwd=source, check=True, capture_output=True)
    return target


def test_the_package_holds_every_file_of_the_source(installed):
    for folder, place in {
        "hybridtts": "hybridtts",
        "configs": "hybridtts/configs",
        "experiments": "experiments",
    }.items():
        files = (own for own in (ROOT / folder).rglob("*.*") if "__pycache__" not in own.parts)
        assert not [
            f for f in files if not (installed / place / f.relative_to(ROOT / folder)).exists()
        ]


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/null")
def test_it_speaks_where_nothing_is_writable_and_leaves_no_kernel_in_the_package(installed):
    environment = os.environ | {"HYBRIDTTS_CACHE": "/dev/null/none", "NUMBA_CACHE_DIR": ""}
    done = subprocess.run(
        [
            sys.executable,
            "-c",
            f"{NO_TEMPORARY_FOLDER}; {COMMAND}",
            "say",
            "-o",
            "-",
            "generation=mlpg",
        ],
        input=b"Hello there.",
        cwd=installed,
        env=environment,
        capture_output=True,
    )
    assert done.stdout.startswith(b"RIFF"), done.stderr
    assert not list(installed.rglob("*.nb[ic]"))


def test_kernels_are_kept_in_the_projects_cache(tmp_path, monkeypatch):
    from hybridtts.runtime.kernels import jit

    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.setenv("HYBRIDTTS_CACHE", str(tmp_path))
    assert jit()(lambda value: value + 1)(1) == 2
    assert list((tmp_path / "kernels").rglob("*.nbi"))


def test_a_torchaudio_that_does_not_load_is_told_its_cure(monkeypatch):
    monkeypatch.setitem(sys.modules, "torchaudio.functional", None)
    with pytest.raises(HybridTTSError, match="pip install --force-reinstall torch torchaudio"):
        at_rate(None, 16_000, 8_000)
