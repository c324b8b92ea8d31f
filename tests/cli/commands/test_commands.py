import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import pyworld
import soundfile
from praatio import textgrid
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from hybridtts import Voice
from hybridtts.cli.arguments import COMMANDS
from hybridtts.evaluation.synthetic_corpus import practice_sentences
from hybridtts.runtime.parallel import using_threads
from tests.signals import vowel


def test_help_needs_no_torch():
    program = (
        "import contextlib, sys\n"
        "from hybridtts.cli.main import main\n"
        f"for words in {[[], *([name] for name in COMMANDS if name != 'run')]}:\n"
        "    with contextlib.suppress(SystemExit):\n"
        "        main([*words, '--help'])\n"
        "assert 'torch' not in sys.modules"
    )
    printed = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert "selection.ratio" in printed.stdout


def test_say_uses_the_starter_voice(cli, tmp_path):
    summary = json.loads(cli("say", "Hello", "-o", "out.wav", "--json").out)
    assert soundfile.info(tmp_path / "out.wav").duration == pytest.approx(summary["seconds"])
    assert (summary["utterances"], summary["model_share"]) == (1, 1)


@pytest.mark.parametrize("text", ["Well, ${HOME}, a=b", "-5 degrees", "“Quoted” 🙂 text."])
def test_text_is_only_text(cli, voice_file, voice, tmp_path, text):
    cli("say", text, "-v", voice_file, "-o", "a, b=ü/out.wav", "seed=0")
    written = soundfile.read(tmp_path / "a, b=ü/out.wav")[0]
    np.testing.assert_allclose(written, voice.say(text).waveform, atol=1e-4)


def test_say_a_file_numbers_its_lines(cli, voice_file, tmp_path):
    (tmp_path / "lines.txt").write_text(
        "One.\r\n\r\n* * *\r\nTwo. And three.\r\n", encoding="utf-16"
    )
    printed = cli(
        "say", "-f", "lines.txt", "-v", voice_file, "-o", "out", "selection.ratio=0", "--json"
    )
    assert sorted(file.name for file in (tmp_path / "out").iterdir()) == ["0001.wav", "0003.wav"]
    assert "lines.txt, line 3" in printed.err
    assert json.loads(printed.out)["model_share"] == 0


def test_lines_that_processes_share_are_what_say_gives(cli, tmp_path):
    lines = [f"Take {number}." for number in range(23)]
    (tmp_path / "lines.txt").write_text("\n".join(lines))
    with using_threads(2):
        summary = json.loads(cli("say", "-f", "lines.txt", "-o", "out", "--json").out)
    written = [soundfile.read(file)[0] for file in sorted((tmp_path / "out").iterdir())]
    assert sum(map(len, written)) == round(16_000 * summary["seconds"])
    for samples, speech in zip(written, Voice.load().say_each(lines), strict=True):
        np.testing.assert_allclose(samples, speech.waveform, atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["say", "", "-o", "x.wav"], "nothing to speak"),
        (["say", "?!", "-o", "x.wav"], "nothing to speak"),
        (["say", "-o", "x.wav"], "give the text"),
        (["say", "-f", "gone.txt", "-o", "x"], "gone.txt"),
        (["say", "Hi", "-o", "x.wav", "-v", "gone.voice"], "gone.voice"),
        (["say", "Hi", "-o", "."], "is a folder"),
        (["say", "Hi", "there", "-o", "x.wav"], "'there' is not a key=value"),
        (
            ["say", "Hi", "-o", "x.wav", "selection.ratio=1.5"],
            "selection.ratio must be from 0 to 1",
        ),
        (["say", "Hi", "-o", "x.wav", "selection.ratoi=1"], "selection.ratoi is not a setting"),
        (["say", "Hi", "-o", "x.wav", "+prosody.tempo=1"], "prosody.tempo is not a setting"),
        (
            ["say", "Hi", "-o", "x.wav", "generation.theta=high"],
            "generation.theta must be a number",
        ),
        (["say", "Hi", "-o", "x.wav", "generation=best"], "choose from"),
        (["say", "Hi", "-o", "x.wav", "seed=[1"], "cannot read the setting"),
        (["say", "Hi", "-o", "x.wav", "device=cuda:99"], "no such device"),
        (["build", "gone", "-o", "x.voice"], "gone"),
        (["build", ".", "-o", "x.voice", "language=klingonese"], "klingonese"),
        (["build", ".", "-o", "x.voice", "model.states=0"], "model.states"),
        (["info", "gone.voice"], "gone.voice"),
        (["resynth", "gone.wav", "-o", "x.wav"], "gone.wav"),
        (["collect", "."], "holds no job"),
        (["run", "generation.theta=0.9,0.95"], "add -m"),
        (["run", "-m", "generation.theta=0.9,7"], "generation.theta must be from 0 to 1"),
        (["run", "-m", "generation.lamda0=0,1"], "generation.lamda0 is not a setting"),
    ],
)
def test_a_mistake_gives_status_2_one_line_and_no_files(cli, tmp_path, arguments, cause):
    (line,) = cli(*arguments, status=2).err.splitlines()
    assert cause in line
    assert not list(tmp_path.iterdir())


def test_build_reports_logs_and_refuses_an_unfit_vocoder(cli, corpus, tmp_path):
    settings = "experiment=tiomkin", "vocoder=pulse", "inventory.size_mb=0.2", "credit=Me, ${you}"
    assert "Coverage" in cli("build", corpus, "-o", "t.voice", *settings).out
    info = json.loads(cli("info", "t.voice").out)
    assert (info["states"], info["frame_shift_ms"], info["basis"]) == (3, 10, "triangular_dct")
    assert 0.19 < info["inventory_mb"] <= 0.2
    assert info["credit"] == "Me, ${you}"
    assert soundfile.read(tmp_path / "t.voice.build" / "sample.wav")[0].std() > 0.005
    events = EventAccumulator(str(tmp_path / "t.voice.build")).Reload()
    assert len(events.Scalars("training/log_likelihood")) == 6
    cli("say", "Hello.", "-v", "t.voice", "-o", "out.wav", "experiment=tiomkin")
    refusal = cli("say", "Hello.", "-v", "t.voice", "-o", "out.wav", "vocoder=world", status=2).err
    assert "t.voice: vocoder=world needs the aperiodicity stream" in refusal


def test_align_writes_what_praat_reads_and_build_takes_back(cli, corpus, voice_file, tmp_path):
    cli("align", corpus, "-v", voice_file, "-o", "labels")
    grid = textgrid.openTextgrid(str(tmp_path / "labels" / "synthetic_0001.TextGrid"), False)
    assert [word.label.lower() for word in grid.getTier("words").entries][:3] == [
        "the",
        "baker",
        "opens",
    ]
    duration = soundfile.info(corpus / "wavs" / "synthetic_0001.wav").duration
    assert grid.maxTimestamp == pytest.approx(duration, abs=0.01)
    cli(
        "build",
        corpus,
        "-o",
        "own.voice",
        "language=null",
        "corpus.labels=labels",
        "model.rounds=1",
        "acoustic.epochs=1",
    )
    assert (
        Voice.load(tmp_path / "own.voice")
        .say_labels(tmp_path / "labels/synthetic_0030.lab")
        .seconds
        > 1
    )


def test_resynth_copies_a_folder_and_names_what_it_cannot(cli, tmp_path):
    (tmp_path / "in").mkdir()
    soundfile.write(tmp_path / "in" / "a.flac", vowel(150, rate=22050), 22050)
    (tmp_path / "in" / "b.wav").write_text("no audio")
    assert "b.wav" in cli("resynth", "in", "-o", "out", "vocoder=mixed").err
    assert soundfile.info(tmp_path / "out" / "a.wav").frames == int(0.6 * 22050)
    assert "overwrite" in cli("resynth", "in", "-o", "in", status=2).err


def test_resynth_takes_its_pitch_from_the_chosen_tracker(cli, tmp_path):
    soundfile.write(tmp_path / "in.wav", vowel(150), 16000)
    copies = {}
    for tracker in ("correlation", "harvest"):
        cli("resynth", "in.wav", "-o", "out.wav", f"analysis.pitch_tracker={tracker}")
        copies[tracker] = soundfile.read(tmp_path / "out.wav")[0]
        f0, _ = pyworld.dio(copies[tracker], 16000)
        assert np.median(f0) == pytest.approx(150, rel=0.01)
    assert not np.array_equal(*copies.values())
    refusal = cli("resynth", "in.wav", "-o", "out.wav", "analysis.pitch_tracker=yin", status=2)
    assert "analysis.pitch_tracker must be one of correlation, harvest" in refusal.err


def test_phonemize(cli):
    words = json.loads(cli("phonemize", "Of the 2 cats").out)
    assert [word["text"].lower() for word in words] == ["of", "the", "two", "cats"]
    assert words[3]["phones"] == ["k", "æ", "t", "s"]


def test_say_never_writes_over_what_it_reads(cli, corpus, voice_file, tmp_path):
    shutil.copy(voice_file, "my.voice")
    shutil.copy(corpus / "wavs" / "synthetic_0001.wav", "take.wav")
    (tmp_path / "take.lab").write_text("pau\na\npau\n")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for arguments in (
        ("Hello.", "-v", "my.voice", "-o", "./my.voice"),
        (practice_sentences()[0], "--like", "take.wav", "-o", "take.wav"),
        ("--labels", "take.lab", "-o", "take.lab"),
        ("--labels", ".", "-o", "."),
    ):
        assert "would overwrite" in cli("say", *arguments, status=2).err
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}


def test_align_spares_the_textgrids_beside_a_corpus(cli, small):
    corrected = small / "wavs" / "synthetic_0002.TextGrid"
    corrected.write_text("corrected by its owner")
    assert "choose another folder" in cli("align", small, "-o", small / "wavs", status=2).err
    assert corrected.read_text() == "corrected by its owner"


def test_say_like_takes_the_channel_asked_for(cli, corpus, tmp_path):
    mono, text = corpus / "wavs" / "synthetic_0001.wav", practice_sentences()[0]
    samples, rate = soundfile.read(mono)
    soundfile.write("pair.wav", np.stack([samples[::-1], samples], 1), rate)
    assert "corpus.channel" in cli("say", text, "--like", "pair.wav", "-o", "a.wav", status=2).err
    assert cli("say", text, "--like", "pair.wav", "-o", "a.wav", "corpus.channel=1").err == ""
    cli("say", text, "--like", mono, "-o", "b.wav")
    assert (tmp_path / "a.wav").read_bytes() == (tmp_path / "b.wav").read_bytes()


def test_phones_are_printed_under_a_legacy_code_page():
    command = [sys.executable, "-m", "hybridtts", "phonemize", "ship"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert json.loads(printed)[0]["phones"] == ["ʃ", "ɪ", "p"]
