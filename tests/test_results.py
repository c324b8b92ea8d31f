"""The manual's tables and pictures follow the saved data, and a stale one is noticed."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from experiments import drawing, harvard, manual, records
from experiments.claims import CLAIMS
from experiments.corpora import in_a_room
from experiments.records import Record, is_stale
from experiments.registry import all_figures
from experiments.scores import SUFFIX, read_scores, save_scores
from experiments.study import Study
from experiments.tables import with_tables
from hybridtts import HybridTTSError
from hybridtts.corpus import read_corpus
from hybridtts.vocoders import Sinusoidal

ROOT = Path(__file__).parents[1]


def table(marker, folder):
    return with_tables(f"<!-- {marker} -->\n<!-- end -->", folder)


def test_the_manual_is_what_its_saved_data_give():
    assert not manual.outdated(ROOT), "run python -m experiments --manual --redraw"
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    for claim in (own for claims in CLAIMS.values() for own in claims):
        assert f"| {claim.quoted} |" in page
        assert not claim.figure or claim.figure in all_figures()
        if (path := ROOT / manual.SCORES / f"{claim.figure}{SUFFIX}").is_file():
            assert claim.differences(read_scores(path)), claim.text


def test_a_changed_score_number_or_style_is_noticed(tmp_path, monkeypatch):
    for folder in (manual.SCORES, manual.PICTURES):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    shutil.copy(ROOT / "README.md", tmp_path)
    monkeypatch.setattr(manual, "PAGES", ["README.md"])
    page, picture = tmp_path / "README.md", tmp_path / manual.PICTURES / "tiomkin-6.7.png"

    scores = read_scores(path := tmp_path / manual.SCORES / f"headline-slt{SUFFIX}")
    scores["defaults"] = scores["selection=none"]
    save_scores(path, scores)
    chart = json.loads((path := tmp_path / manual.SCORES / "tiomkin-6.7.chart.json").read_bytes())
    chart["panels"][0]["curves"][0]["y"][0] += 1
    path.write_text(json.dumps(chart))
    assert manual.refresh(tmp_path) == [page, picture]
    assert not manual.outdated(tmp_path)
    monkeypatch.setattr(drawing, "DOUBLE_COLUMN", 6)
    assert manual.outdated(tmp_path) == [picture]


def test_a_figure_goes_stale_with_its_settings_or_its_sound(small, tmp_path, monkeypatch):
    name, record = "tiomkin-5.5", Record.of("tiomkin-5.5", Study(small))

    def stale_with(**changes):
        (tmp_path / f"{name}{records.SUFFIX}").write_text(replace(record, **changes).to_json())
        return is_stale(tmp_path, name)

    assert is_stale(tmp_path, name)
    assert stale_with(settings=record.settings | {"synthesis.generation.lambda0": "-4.0"})
    assert not stale_with(made_from="other code", settings=record.settings | {"renamed": "1"})

    synthesize = Sinusoidal.synthesize

    def duller(*arguments):
        waveform = synthesize(*arguments)
        return waveform[1:] + 0.05 * waveform[:-1]

    monkeypatch.setattr(Sinusoidal, "synthesize", duller)
    monkeypatch.setattr(records, "_sound", records._sound.__wrapped__)
    assert is_stale(tmp_path, name)


@pytest.mark.parametrize(
    ("names", "heading"),
    [(("panel", "ldnet"), "Panel"), (("naturalness", "filled_mos"), "Mean of two, unfiltered")],
)
def test_a_table_names_its_judges_and_is_bold_only_where_none_dissents(tmp_path, names, heading):
    mean, judge = names
    scores = read_scores(ROOT / manual.SCORES / f"pipeline-ideas{SUFFIX}")
    usual = [{mean: 3 + n / 100, judge: 3} for n in range(100)]
    scores = dict.fromkeys(scores, usual)
    scores["slt: MLPG"] = [{mean: row[mean] - 0.3, judge: 2.9} for row in usual]
    scores["slt: GV"] = [{mean: row[mean] - 0.2, judge: 3.1} for row in usual]
    save_scores(tmp_path / f"pipeline-ideas{SUFFIX}", scores)
    made = table("ideas slt", tmp_path)
    assert "**+0.30**" in made and "| +0.20" in made
    assert heading in made and ("Panel" in made) == (heading == "Panel")


def test_the_harvard_sentences_are_fetched_whole_or_not_at_all(data, tmp_path):
    ours, lines = harvard.harvard_sentences(data), ["Another sentence."] * 720
    numbers = sorted([*harvard._PAIRS, *(n + 1 for n in harvard._PAIRS), *harvard._APART])
    for number, sentence in zip(numbers, ours, strict=True):
        lines[number] = sentence
    lines[455] = "Turn out the lantern which gives us light."
    (source := tmp_path / "lists").write_text("\n".join(lines[1:]))
    with pytest.raises(HybridTTSError, match="does not hold the Harvard sentences"):
        harvard.download_harvard(tmp_path / "got", source.as_uri())
    assert not (tmp_path / "got").exists()
    source.write_text("\r\n".join(lines))
    harvard.download_harvard(tmp_path / "got", source.as_uri())
    assert harvard.harvard_sentences(tmp_path / "got") == ours


def test_the_headline_speaks_no_other_sentences(script, tmp_path, capsys):
    assert script("headline").main(["--data", str(tmp_path)]) == 2
    assert "--download" in capsys.readouterr().err
    (tmp_path / harvard.FILE).write_text("Hello there.\n")
    assert script("headline").main(["--data", str(tmp_path)]) == 2
    assert "does not hold the Harvard sentences" in capsys.readouterr().err


def test_a_shortened_corpus_has_the_first_texts_and_the_room_its_decay(small):
    made = read_corpus(Study(small).shortened(3, in_a_room).corpus).utterances
    assert [own.text for own in made] == [own.text for own in read_corpus(small).utterances[:3]]
    tail = in_a_room(np.eye(1, 16_000)[0], 16_000)[1:1601].reshape(2, -1)
    early, late = 10 * np.log10(np.square(tail).sum(1))
    assert early - late == pytest.approx(60 * 0.05 / 0.35, abs=1)
