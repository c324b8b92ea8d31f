import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from hybridtts.evaluation import PANEL, judging
from hybridtts.evaluation.judges.weights import FILES

pytest.importorskip("distillmos")
EXAMPLES = Path(__file__).parents[3] / "examples"
SAID = {
    "arctic_a0005": "Will we ever forget it.",
    "arctic_a0008": "Gad, your letter came just in time.",
}


def table(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write(path, samples, rate=16000):
    Path(path).parent.mkdir(exist_ok=True)
    soundfile.write(path, samples, rate)


def test_a_noisy_system_loses_to_the_recordings_on_every_measure(cli, data, judges, monkeypatch):
    for number, name in enumerate(SAID):
        clean = soundfile.read(data / f"arctic_slt/wav/{name}.flac")[0]
        noisy = clean + np.random.default_rng(0).normal(0, clean.std() / 2, len(clean))
        write(f"slt/{name}.flac", clean)
        write(f"snr=6/{number}.wav", 0.3 * resample_poly(noisy, 441, 320), 22050)
    Path("lines.txt").write_text("\n".join(SAID.values()))
    monkeypatch.syspath_prepend(EXAMPLES)
    command = ["score", "slt", "snr=6", "-o", "out", "--text", "lines.txt", "--reference", "slt"]
    command += ["evaluation.measures=[brightness.centroid_hz]"]
    printed = cli(*command)
    own, noisy = table("out/results.csv")
    assert (own["folder"], noisy["folder"], printed.err) == ("slt", "snr=6", "")
    assert list(own)[2:14:3] == ["panel", *PANEL]
    same = {"similarity": 1, "mcd_db": 0, "spectrum_error_db": 0, "duration_ratio": 1, "stoi": 1}
    assert {name: float(own[name]) for name in same} == pytest.approx(same, abs=1e-4)
    assert own["panel"] == own["recordings_panel"]
    for name in ("panel", "similarity", "pesq"):
        assert float(noisy[f"{name}_difference_high"]) < -0.1
    for name in ("wer", "mcd_db", "centroid_hz"):
        difference = float(noisy[f"{name}_difference"])
        assert 0 < difference == pytest.approx(float(noisy[name]) - float(own[name]))
    assert "| snr=6  | 2     | **−" in printed.out

    monkeypatch.setattr(judging, "_PREDICTORS", {})
    monkeypatch.setattr(judging, "speaker_vectors", None)
    assert cli(*command).out == printed.out  # from the cache


def test_faulty_files_are_named_and_a_missing_judge_leaves_no_panel(cli, judges):
    noise = np.random.default_rng(0).uniform(-0.3, 0.3, 8000)
    for name in ("a/one", "a/two", "a/three", "b/one", "b/stray"):
        write(f"{name}.wav", noise[: 5 if name == "b/stray" else None])
    Path("b/three.wav").write_text("not audio")
    Path("few").mkdir()
    shutil.copy(judges / FILES["ldnet"], "few")
    said = cli("score", "a", "b", "a", "-o", "out", "--judges", "few").err
    for words in ("b: missing: two", "pair in a: stray.wav", "b/three.wav: ", "no panel"):
        assert words in said
    rows = table("out/results.csv")
    assert [(x["folder"], x["files"]) for x in rows] == [("a", "3"), ("b", "2"), ("a (2)", "3")]
    assert not {"panel", "dnsmos_pro"} & set(rows[0])
    assert rows[1]["ldnet"] != rows[0]["ldnet"] and float(rows[1]["ldnet_difference"]) == 0
    notes = {x["name"] for x in table("out/utterances.csv") if x["note"]}
    assert notes == {"two", "three", "stray"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent", "absent: no such folder"),
        ("empty", "empty: holds no audio"),
        ("--judges absent", "absent: no such folder of judges"),
        ("--reference empty", "empty: holds no audio"),
        ("--text absent.txt", "absent.txt: cannot read"),
        ("--text out/results.csv", "would overwrite an input"),
        ("evaluation.measures=[no.such]", "cannot import 'no.such'"),
        ("evaluation.measures=[math.pi]", "math.pi is not a function"),
    ],
)
def test_mistakes_are_refused_in_a_line(cli, arguments, cause):
    write("a/one.wav", np.zeros(100))
    Path("empty").mkdir()
    said = cli("score", "a", *arguments.split(), "-o", "out", status=2).err
    assert cause in said and said.count("\n") == 1


@pytest.mark.parametrize("scores", ["false", pytest.param("true", marks=pytest.mark.slow)])
def test_run_measures_its_speech_as_score_does(
    cli, corpus, voice_file, judges, scores, monkeypatch
):
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.delenv("HYBRIDTTS_DATA")
    Path("lines.txt").write_text("The boat drifted slowly out to sea.\n")
    keys = ["evaluation.measures=[brightness.centroid_hz]", f"evaluation.judges={judges}"]
    job = [f"corpus.path={corpus}", f"voice.path={voice_file}", "evaluation.sentences=lines.txt"]
    cli(
        "run", *job, *keys, f"evaluation.scores={scores}", "evaluation.inspect=0", "hydra.run.dir=j"
    )
    cli("score", "j", "-o", "out", *keys)
    metrics, (row,) = json.loads(Path("j/metrics.json").read_text()), table("out/results.csv")
    assert metrics["centroid_hz"] == pytest.approx(float(row["centroid_hz"]), rel=1e-3)
    if scores == "true":
        assert metrics["panel"] == pytest.approx(float(row["panel"]), abs=0.1)
        assert 0.7 < metrics["similarity"] < 1 < metrics["recordings_panel_low"]
