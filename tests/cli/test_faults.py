"""Real processes that are killed, interrupted, raced and starved of disk."""

import os
import random
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import soundfile

from hybridtts import Voice

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")

QUICK = ("model.rounds=1", "model.passes=1", "acoustic.epochs=2")
DEADLINE_S = 300
FILL_THE_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))"
RUN = "import runpy; runpy.run_module('hybridtts', run_name='__main__')"


@pytest.fixture
def start(tmp_path):
    started = []

    def launch(*arguments, entry=("-m", "hybridtts")):
        command = [sys.executable, *entry, *map(str, arguments)]
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        # A shell's background job ignores Ctrl-C, and would pass that on.
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        started.append(subprocess.Popen(command, cwd=tmp_path, start_new_session=True, **options))
        return started[-1]

    yield launch
    for process in started:
        if members(process):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def members(process):
    """The living processes of its session."""
    listing = subprocess.run(["ps", "-A", "-o", "pgid=,stat="], capture_output=True, text=True)
    rows = map(str.split, listing.stdout.splitlines())
    return [row for row in rows if int(row[0]) == process.pid and row[1][0] != "Z"]


def wait_for(condition):
    deadline = time.monotonic() + DEADLINE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def identity(path):
    return Voice.load(path).info()["sha256"]


@pytest.mark.slow
def test_killed_raced_and_corrupted_builds_all_give_the_same_voice(small, start, cli, tmp_path):
    cli("build", small, "-o", "first.voice", *QUICK)
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "a.voice").write_bytes(b"the old voice")
    chance = random.Random(0)
    for section in ("features", "training"):
        build = start("build", small, "-o", "a.voice", *QUICK)
        wait_for((tmp_path / "cache" / section).exists)
        time.sleep(chance.uniform(0, 0.1))
        build.kill()
        build.wait()
        assert (tmp_path / "a.voice").read_bytes() == b"the old voice"

    entries = sorted((tmp_path / "cache" / "features").glob("[!.]*"))
    entries[0].write_bytes(entries[0].read_bytes()[:-50])
    entries[1].write_bytes(entries[1].read_bytes()[:-4] + b"\1\2\3\4")
    for build in [start("build", small, "-o", name, *QUICK) for name in ("a.voice", "b.voice")]:
        assert build.wait(DEADLINE_S) == 0
    assert len({identity(tmp_path / f"{name}.voice") for name in ("first", "a", "b")}) == 1


def test_a_full_disk_is_reported_and_the_old_voice_survives(small, start, tmp_path):
    (tmp_path / "a.voice").write_bytes(b"the old voice")
    entry = "-c", f"{FILL_THE_DISK}\n{RUN}"
    build = start("build", small, "-o", "a.voice", *QUICK, entry=entry)
    message = build.communicate(timeout=DEADLINE_S)[1]
    assert build.returncode == 2, message
    for cause in ("going on without the cache", "a.voice: cannot write"):
        assert cause in message
    assert (tmp_path / "a.voice").read_bytes() == b"the old voice"
    assert not list(tmp_path.rglob("*.part"))


def test_ctrl_c_leaves_no_worker_and_the_sweep_can_be_run_again(small, start, cli, tmp_path):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    sweep = ["run", "-m", f"corpus.path={small}", *QUICK, "seed=0", "generation.theta=0.9,0.95"]
    sweep += ["hydra.sweep.dir=sweep", "evaluation.inspect=0"]
    process = start(*sweep, "launcher=cores", "hydra.launcher.n_jobs=2")
    wait_for((tmp_path / "cache" / "training").exists)
    os.killpg(process.pid, signal.SIGINT)
    assert process.wait(DEADLINE_S) == 130
    wait_for(lambda: not members(process))
    cli(*sweep)
    assert len(list(tmp_path.glob("sweep/*/metrics.json"))) == 2


def test_the_cache_notices_a_changed_recording_and_clears_only_its_own(small, cli, tmp_path):
    cli("build", small, "-o", "a.voice", *QUICK)
    changed = small / "wavs" / "synthetic_0001.wav"
    soundfile.write(changed, soundfile.read(changed)[0] / 2, 16000)
    cli("build", small, "-o", "b.voice", *QUICK)
    assert identity(tmp_path / "a.voice") != identity(tmp_path / "b.voice")
    (tmp_path / "cache" / "features" / "notes.txt").write_text("mine")
    assert str(tmp_path / "cache") in cli("cache").out
    cli("cache", "--clear")
    assert [file.name for file in tmp_path.glob("cache/*/*")] == ["notes.txt"]


def test_check_says_what_a_build_would_mend_and_skip(small, cli):
    wavs = sorted((small / "wavs").iterdir())
    wavs[0].write_bytes(b"not audio")
    soundfile.write(wavs[1], np.clip(soundfile.read(wavs[1])[0] * 30, -1, 1), 16000)
    wavs[2].unlink()
    report = cli("check", small, "corpus.test_count=0").out
    for name in ("out synthetic_0001", "on synthetic_0002", "out synthetic_0003", "clipped"):
        assert name in report
    assert "Would train on 6 utterances" in report
