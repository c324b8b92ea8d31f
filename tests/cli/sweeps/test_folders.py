"""A folder that is used twice, and jobs that leave no results."""

import json
import shutil

import pytest
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from hybridtts import HybridTTSError, Voice


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.fixture
def run(corpus, voice_file, tmp_path):
    (tmp_path / "lines.txt").write_text("Yes.\n")
    own = f"corpus.path={corpus}", f"voice.path={voice_file}", "evaluation.sentences=lines.txt"
    return "run", *own, "evaluation.inspect=0", "selection=none", "generation=mlpg"


@pytest.fixture
def unmeasured(monkeypatch):
    def measure(settings, folder, *_):
        for name in ("metrics.json", "timing.json"):
            (folder.path / name).write_text(
                json.dumps({"mcd_db": settings.seed, "footprint_mb": 1})
            )

    monkeypatch.setattr("hybridtts.cli.sweeps.job._measure", measure)


def test_another_experiment_is_refused_and_changes_nothing(cli, run, unmeasured, tmp_path):
    cli(*run, "-m", "seed=1,2", "hydra.sweep.dir=s")
    before = contents(tmp_path / "s")
    for other, cause in [
        (("-m", "seed=1,3", "hydra.sweep.dir=s"), "seed=2, where this one has 3"),
        (("-m", "seed=1", "hydra.sweep.dir=s"), "not of this sweep"),
        (("-m", "seed=1,2", "hydra.sweep.dir=s", "hydra.sweep.subdir=0"), "one folder"),
        (("seed=3", "hydra.run.dir=s/0"), "seed=1, where this one has 3"),
        (("seed=1", "hydra.run.dir=s"), "holds a sweep"),
    ]:
        assert cause in cli(*run, *other, status=2).err
    (tmp_path / "lines.txt").write_text("No.\n")
    assert "changed" in cli(*run, "-m", "seed=1,2", "hydra.sweep.dir=s", status=2).err
    assert contents(tmp_path / "s") == before


def test_a_job_spares_audio_that_it_did_not_write(cli, run, tmp_path):
    (tmp_path / "job/audio").mkdir(parents=True)
    (tmp_path / "job/audio/mine.wav").write_text("mine")
    assert "mine.wav" in cli(*run, "hydra.run.dir=job", status=2).err
    assert contents(tmp_path / "job") == {tmp_path / "job/audio/mine.wav": b"mine"}


def test_lost_jobs_are_named_and_run_again(cli, run, unmeasured, tmp_path):
    sweep = *run, "-m", "hydra.sweep.dir=s"
    cli(*sweep, "seed=1,2,3")
    shutil.rmtree(tmp_path / "s/1")
    killed = tmp_path / "s/2/job.json"
    killed.write_text(killed.read_text().replace('"finished"', '"running"'))
    printed = cli("collect", "s")
    assert "2 of 3 jobs have no results: 1 (missing), 2 (running)" in printed.err
    assert "seed=2" in printed.out
    cli(*sweep, "seed=2", "hydra.sweep.subdir=1")
    assert cli(*sweep, "seed=1,2,3").out.count("already finished") == 2
    assert "no results" not in cli("collect", "s").err


@pytest.mark.slow
def test_a_job_that_runs_again_keeps_only_its_own_audio_and_events(cli, run, tmp_path):
    job = tmp_path / "job"
    cli(*run, "hydra.run.dir=job")
    audio = contents(job / "audio")
    (job / "audio/0002.wav").touch()
    (job / "job.json").write_text((job / "job.json").read_text().replace("finished", "failed"))
    cli(*run, "hydra.run.dir=job")
    assert contents(job / "audio") == audio
    assert len(EventAccumulator(str(job / "tensorboard")).Reload().Scalars("metrics/mcd_db")) == 1


def test_say_adds_to_a_folder_only_if_it_holds_the_same_speech(cli, tmp_path):
    def say(lines, status=0):
        (tmp_path / "lines.txt").write_text(lines)
        return cli("say", "-f", "lines.txt", "-o", "out", "selection=none", status=status).err

    say("One.\nTwo.")
    whole = contents(tmp_path / "out")
    (tmp_path / "out/0001.wav").unlink()
    before = contents(tmp_path / "out")
    assert "0002.wav: is left from another run" in say("One.", status=2)
    assert "0002.wav: holds other speech" in say("One.\nSix.", status=2)
    assert contents(tmp_path / "out") == before
    say("One.\nTwo.")
    assert contents(tmp_path / "out") == whole


def test_say_names_a_bad_line(cli, tmp_path):
    (tmp_path / "lines.txt").write_text("One.\n\nTwo.\n<speak>Three <b></speak>\nFour.")
    assert "lines.txt, line 4: SSML" in cli("say", "-f", "lines.txt", "-o", "out", status=2).err
    with pytest.raises(HybridTTSError, match=r"^text 2: SSML"):
        list(Voice.load().say_each(["One.", "<speak>Three <b></speak>"]))


@pytest.mark.slow
def test_folders_named_by_their_settings_are_checked_too(cli, unmeasured, tmp_path):
    one = "run", "hydra.run.dir=${hydra:runtime.choices.selection}", "selection.epsilon=inf"
    cli(*one)
    assert "already finished" in cli(*one).out
    assert "hybrid: holds a job with seed" in cli(*one, "seed=9", status=2).err
    sweep = "run", "-m", "hydra.sweep.dir=s", "hydra.sweep.subdir=${hydra.job.override_dirname}"
    cli(*sweep, "seed=1,2")
    assert cli(*sweep, "seed=0,1,2").out.count("already finished") == 2
    assert "no results" not in cli("collect", "s").err
