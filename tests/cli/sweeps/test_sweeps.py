import csv
import io
import json
import subprocess
import sys

import pytest
import soundfile
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from hybridtts import Voice
from hybridtts.evaluation import HeldOut, evaluate
from hybridtts.runtime.parallel import using_threads

PROMISED = "mcd_db f0_rmse_hz vuv_error variance_ratio model_share discontinuity_rate footprint_mb"


def read(path):
    return json.loads(path.read_text())


def test_a_job_records_itself_and_repeats_exactly(cli, corpus, voice, tmp_path, monkeypatch):
    monkeypatch.setattr(Voice, "build", None)  # the cache holds it
    for folder in ("one", "two"):
        assert "metrics.json" in cli("run", f"corpus.path={corpus}", f"hydra.run.dir={folder}").out
    metrics, job = read(tmp_path / "one/metrics.json"), read(tmp_path / "one/job.json")
    assert metrics == read(tmp_path / "two/metrics.json")
    assert all(isinstance(metrics[name], float) for name in PROMISED.split())
    assert metrics["mcd_db_low"] < metrics["mcd_db"] < metrics["mcd_db_high"]
    assert (job["status"], job["voice_sha256"]) == ("finished", voice.info()["sha256"])
    assert job["config"]["corpus"]["path"] == str(corpus)
    assert len(list((tmp_path / "one/audio").iterdir())) == 3

    events = EventAccumulator(str(tmp_path / "one/tensorboard")).Reload()
    lambdas = [event.value for event in events.Scalars("trace_of_descent_synthetic_0028/lambdas")]
    assert len(lambdas) == 151
    assert lambdas[1] == pytest.approx(0.95 * lambdas[0])
    assert (len(events.Tags()["images"]), len(events.Tags()["audio"])) == (5, 4)
    assert "test_split/long_term_spectrum" in events.Tags()["images"]
    assert metrics["spectrum_error_db"] > 0


def test_tensorboard_plays_the_speech_that_was_measured(cli, corpus, voice, tmp_path):
    cli("run", f"corpus.path={corpus}", "hydra.run.dir=job")
    events = EventAccumulator(str(tmp_path / "job/tensorboard")).Reload()
    played, _ = soundfile.read(
        io.BytesIO(events.Audio("synthetic_0028/hybrid")[0].encoded_audio_string)
    )
    measured = evaluate(voice, held_out=HeldOut.of(voice, corpus)).timed_speech["synthetic_0028"]
    assert played == pytest.approx(measured.waveform, abs=1e-3)


def test_a_job_of_a_sweep_gives_what_it_does_alone(cli, corpus, voice, tmp_path):
    job = f"corpus.path={corpus}", "selection.ratio=0.5", "evaluation.inspect=0"
    small, smaller = (round(voice.inventory.size_mb / n, 2) for n in (2, 4))
    cli("run", "-m", *job, f"inventory.size_mb={small},{smaller}", "hydra.sweep.dir=s")
    cli("run", *job, f"inventory.size_mb={smaller}", "hydra.run.dir=alone")
    first, second, alone = (
        [file.read_bytes() for file in sorted((tmp_path / folder).glob("audio/*"))]
        for folder in ("s/0", "s/1", "alone")
    )
    assert first != second == alone
    assert read(tmp_path / "s/1/metrics.json") == read(tmp_path / "alone/metrics.json")


def test_a_failed_job_is_recorded_and_the_others_finish(cli, corpus, tmp_path):
    sweep = "selection=units", "inventory.size_mb=0,0.3", "evaluation.inspect=0"
    failure = cli("run", "-m", f"corpus.path={corpus}", "hydra.sweep.dir=s", *sweep, status=2)
    assert "needs natural units" in failure.err
    cli("collect", "s")
    with (tmp_path / "s/summary/results.csv").open() as file:
        failed, finished = csv.DictReader(file)
    assert (failed["status"], failed["mcd_db"]) == ("failed", "")
    assert "needs natural units" in failed["error"]
    assert float(finished["mcd_db"]) == read(tmp_path / "s/1/metrics.json")["mcd_db"]


def test_collect_draws_the_heat_map(cli, corpus, tmp_path):
    sweep = "generation.lambda0=0,-5", "generation.theta=0.9,0.95", "selection=none"
    cli("run", "-m", f"corpus.path={corpus}", "hydra.sweep.dir=s", "evaluation.inspect=0", *sweep)
    assert len([line for line in cli("collect", "s").out.splitlines() if line[:1] == "|"]) == 6
    assert (tmp_path / "s/summary/lambda0_theta.png").read_bytes()[1:4] == b"PNG"
    runs = sorted(file.parent.name for file in tmp_path.rglob("events.out.tfevents.*"))
    assert runs == [f"lambda0={x} theta={y}" for x in (-5, 0) for y in (0.9, 0.95)]
    ratios = [read(tmp_path / f"s/{job}/metrics.json")["variance_ratio"] for job in (1, 2, 3)]
    assert ratios == sorted(ratios)
    kappas = [read(tmp_path / f"s/{job}/metrics.json")["kappa"] for job in (1, 2, 3)]
    assert kappas == pytest.approx([0, 50, 100], abs=0.1)
    assert read(tmp_path / "s/1/metrics.json")["overshoots"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_parallel_jobs_share_one_build(small, tmp_path, launcher, monkeypatch):
    pytest.importorskip(f"hydra_plugins.hydra_{launcher.partition('_')[0]}_launcher")
    sweep = [f"hydra/launcher={launcher}", "selection.ratio=0,1", "evaluation.inspect=0"]
    sweep += [f"corpus.path={small}", "hydra.sweep.dir=s"]
    sweep += ["hydra.launcher.n_jobs=2"] * (launcher == "joblib")  # whatever OMP_NUM_THREADS is
    subprocess.run(
        [sys.executable, "-m", "hybridtts", "run", "-m", *sweep], cwd=tmp_path, check=True
    )
    monkeypatch.setenv("HYBRIDTTS_CACHE", str(tmp_path / "empty"))  # an independent build
    with using_threads(3):  # and on more cores
        voice = Voice.build(small)
    jobs = [tmp_path / "s" / job for job in "01"]
    assert [read(job / "metrics.json")["model_share"] for job in jobs] == [0, 1]
    assert {read(job / "job.json")["voice_sha256"] for job in jobs} == {voice.info()["sha256"]}
    runs = [job / f"tensorboard/ratio={job.name}" for job in jobs]
    logs = [EventAccumulator(str(run)).Reload().Tags()["scalars"] for run in runs]
    assert sum("training/log_likelihood" in tags for tags in logs) == 1


def test_without_a_corpus_run_announces_a_synthetic_one(cli, monkeypatch, tmp_path):
    from hybridtts.evaluation import synthetic_corpus as synthetic

    monkeypatch.delenv("HYBRIDTTS_DATA", raising=False)
    sentences = synthetic.practice_sentences()[:12]
    monkeypatch.setattr(synthetic, "practice_sentences", lambda: sentences)
    assert "SYNTHETIC" in cli("run", "hydra.run.dir=job", "evaluation.inspect=0").out
    assert read(tmp_path / "job/metrics.json")["model_share"] < 1


def test_collect_takes_a_swept_list(cli, corpus, tmp_path):
    sweep = "selection=suffix", "selection.join_weights=[1.0],[1.0,0.5]", "evaluation.inspect=0"
    cli("run", "-m", f"corpus.path={corpus}", "hydra.sweep.dir=s", *sweep)
    cli("collect", "s")
    with (tmp_path / "s/summary/results.csv").open() as file:
        swept = [json.loads(row["selection.join_weights"]) for row in csv.DictReader(file)]
    assert swept == [[1], [1, 0.5]]
    assert (tmp_path / "s/summary/selection_join_weights.png").read_bytes()[1:4] == b"PNG"


def test_a_job_refuses_to_measure_training_speech(cli, voice_file, small):
    job = "run", f"voice.path={voice_file}", "evaluation.inspect=0"
    assert "trained on" in cli(*job, f"corpus.path={small}", "hydra.run.dir=a", status=2).err
