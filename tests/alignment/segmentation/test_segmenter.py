import json

import numpy as np
import pytest
import soundfile

from hybridtts.alignment.segmentation.kernels import follow
from hybridtts.building import align_corpus
from hybridtts.corpus import read_audio, read_corpus
from hybridtts.models import TreeModel
from hybridtts.voice import Recipe


def report_of(folder):
    return json.loads((folder / "report.json").read_text(encoding="utf-8"))


@pytest.mark.slow
def test_a_chapter_with_a_readers_faults(data, script, cli, tmp_path):
    measure, slt = script("measure_segmentation"), data / "arctic_slt"
    utterances = read_corpus(slt).utterances[500:660]
    takes = measure.write_chapter(tmp_path / "book/one.mp3", utterances, slt, 0.03, seed=1)
    printed = cli("segment", "book", "-o", "cut").out
    report = report_of(tmp_path / "cut")
    figures = measure.scored(takes, report["pieces"])
    assert figures["speech kept"] >= 0.95
    assert figures["cuts in pauses"] >= 0.99
    assert figures["with another's text"] == 0
    assert figures["with one other word"] < figures["printed with one"] / 2
    assert report["left_out"][0]["end"] == pytest.approx(takes[9].end, abs=0.5)
    assert utterances[10].text[:30] in printed
    rows = [line.split("|") for line in (tmp_path / "cut/metadata.csv").read_text().splitlines()]
    assert rows == [[piece["name"], piece["text"], piece["text"]] for piece in report["pieces"]]
    assert "already holds a corpus" in cli("segment", "book", "-o", "cut", status=2).err


@pytest.fixture
def chapter(corpus, tmp_path):
    """Eighteen sentences in stereo at 22.05 kHz, and when each starts and ends."""
    items = read_corpus(corpus).utterances[:18]
    parts = [np.pad(read_audio(item.audio, 22_050).samples, 2000) for item in items]
    (tmp_path / "book").mkdir()
    soundfile.write(tmp_path / "book/one.flac", np.concatenate(parts)[:, None] * [1, 0.8], 22_050)
    edges = np.cumsum([0, *map(len, parts)]) / 22_050
    return list(zip(edges, edges[1:], (item.text for item in items), strict=False))


def subtitles(chapter):
    def clock(seconds):
        return f"00:{int(seconds // 60):02}:{seconds % 60:06.3f}".replace(".", ",")

    halves = (
        (start + n * (end - start) / 2, " ".join(words))
        for start, end, text in chapter
        for n, words in enumerate([text.split()[:3], text.split()[3:]])
    )
    return "".join(f"1\n{clock(at)} --> {clock(at + 1)}\n{text}\n\n" for at, text in halves)


@pytest.mark.parametrize(
    ("suffix", "written"),
    [
        (".txt", lambda chapter: " ".join(text for _, _, text in chapter)),
        (".txt", lambda chapter: "".join(f"{a:f}\t{b:f}\t{text}\n" for a, b, text in chapter)),
        (".srt", subtitles),
    ],
)
def test_each_kind_of_text_gives_each_sentence_its_own_audio(
    chapter, cli, tmp_path, suffix, written
):
    (tmp_path / f"book/one{suffix}").write_text(written(chapter))
    cli("segment", "book/one.flac", "-o", "cut")
    pieces, truth = report_of(tmp_path / "cut")["pieces"], {said[2]: said[:2] for said in chapter}
    assert len(pieces) >= 17
    for piece in pieces:
        assert (piece["start"], piece["end"]) == pytest.approx(truth[piece["text"]], abs=0.35)
        info = soundfile.info(tmp_path / f"cut/wavs/{piece['name']}.wav")
        assert (info.channels, info.samplerate) == (1, 22_050)
        assert info.duration == pytest.approx(piece["end"] - piece["start"], abs=0.001)


def test_another_books_text_is_refused(chapter, corpus, cli, tmp_path):
    others = read_corpus(corpus).utterances[18:]
    (tmp_path / "book/one.txt").write_text(" ".join(item.text for item in others))
    assert "no sentence of the text was found" in cli("segment", "book", "-o", "cut", status=2).err


def test_a_voice_is_built_and_measured_from_a_chapter(chapter, cli, tmp_path):
    (tmp_path / "book/one.txt").write_text(" ".join(text for _, _, text in chapter) + " Not read.")
    assert f"one-0001: {chapter[0][2]!r}" in cli("check", "book").out
    printed = cli("build", "book", "-o", "v.voice", "acoustic=trees", "inventory.size_mb=0").out
    assert "Left out one 'Not read.'" in printed
    cli(
        "run", "corpus.path=book", "voice.path=v.voice", "hydra.run.dir=job", "evaluation.inspect=0"
    )
    assert json.loads((tmp_path / "job/metrics.json").read_text())["mcd_db"] > 0
    aligned = align_corpus(tmp_path / "book", Recipe(acoustic=TreeModel()))
    assert len(aligned.utterances) == len(chapter)


@pytest.mark.parametrize("seed", range(10))
def test_the_search_finds_the_best_of_all_paths(seed):
    gains = np.random.default_rng(seed).normal(0, 1, (9, 5)).astype(np.float32)
    states = np.array([0, 3, 4, 0, 2, 1], np.int32)

    def best_from(frame, place):
        """The best total once `frame` is spent at `place`. A pause may be skipped, or costs 0.5."""
        options = [0.0] if place == 5 else [-np.inf]
        for step in (0, 1, 2) if frame < 8 else ():
            if place + step <= 5 and (step < 2 or states[place + 1] == 0):
                cost = 0.5 * (step == 1 and states[place + step] == 0)
                options.append(
                    gains[frame + 1, states[place + step]]
                    - cost
                    + best_from(frame + 1, place + step)
                )
        return max(options)

    total, _ = follow(gains, states, np.inf, np.empty((0, 0), np.int8))
    assert total == pytest.approx(best_from(-1, 0), abs=1e-5)
