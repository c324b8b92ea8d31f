import shutil
from collections import Counter

import numpy as np
import pytest
import soundfile

from hybridtts import HybridTTSError, HybridTTSWarning
from hybridtts.reporting.listening import create_test, creation, recordings
from hybridtts.reporting.listening.key import Key, plan_trials
from hybridtts.reporting.listening.loudness import loudness
from tests.reporting.listening.pages import clips_of, data_of, system_of


@pytest.mark.parametrize("kind", ["mos", "ab", "similarity"])
def test_only_the_key_tells_the_systems(kind, make, folders, tmp_path):
    reference = ["midsys"] if kind == "similarity" else []
    page, key_path = make(kind, reference=folders[1] if reference else None)
    for secret in ("lowsys", "midsys", "topsys", "_utt", tmp_path.name):
        assert secret not in page.read_text()
    clips, trials = clips_of(page), Key.load(key_path).trials
    assert len(trials) == len(clips) == 6
    for name, trial in data_of(page)["trials"].items():
        played = [clips[clip] for clip in trial["clips"]]
        assert list(map(system_of, played)) == reference + trials[name].systems
        seconds = {"first_utt": 0.1, "second_utt": 0.12}[trials[name].sentence]
        for samples, rate in played:
            assert rate == 22050
            assert len(samples) / rate == pytest.approx(seconds, abs=0.001)
            assert loudness(samples, rate) == pytest.approx(-23, abs=0.02)


def test_the_order_of_the_data_does_not_follow_the_systems(make):
    first_trials, first_clips = set(), set()
    for attempt in range(25):
        page, _ = make("mos", f"test{attempt}")
        clips = clips_of(page)
        first_clips.add(system_of(next(iter(clips.values()))))
        first_trials.add(system_of(clips[next(iter(data_of(page)["trials"].values()))["clips"][0]]))
    assert len(first_trials) > 1
    assert len(first_clips) > 1


def test_each_system_of_a_pair_comes_first_equally_often():
    trials = plan_trials("xyz", dict.fromkeys("0123456789", ""), 2)
    assert list(Counter(tuple(trial.systems) for trial in trials.values()).values()) == [5] * 6


def test_a_key_is_never_overwritten(make):
    page, key = make("mos")
    before = key.read_bytes()
    page.unlink()
    with pytest.raises(HybridTTSError, match=r"test\.key\.json: exists"):
        make("ab")
    assert key.read_bytes() == before


def test_a_page_that_cannot_be_written_leaves_no_key_in_the_way(make, monkeypatch, tmp_path):
    def full_disk(*_):
        raise HybridTTSError("disk full")

    monkeypatch.setattr(creation, "write_text", full_disk)
    with pytest.raises(HybridTTSError, match="disk full"):
        make("mos")
    assert not list(tmp_path.glob("test.*"))


def test_job_folders_are_named_by_what_tells_them_apart(folders, tmp_path):
    jobs = [tmp_path / "θ=0.9,x" / "0", tmp_path / "other" / "0"]
    for folder, job in zip(folders, jobs, strict=False):
        shutil.copytree(folder, job / "audio")
    key = create_test("ab", [jobs[0], jobs[1] / "audio"], tmp_path / "test.html")
    assert list(Key.load(key).folders) == ["θ=0.9,x/0", "other/0"]


def test_stems_match_across_formats_and_accent_forms(make, folders):
    for folder, name in zip(folders, ("é.wav", "e\u0301.WAV", "é.flac"), strict=True):
        soundfile.write(folder / name, *soundfile.read(folder / "first_utt.wav"))
    (folders[0] / "first_utt.wav").unlink()
    with pytest.warns(HybridTTSWarning, match="sys: left out 1 of 3 files.*first_utt"):
        _, key = make("mos")
    assert {trial.sentence for trial in Key.load(key).trials.values()} == {"é", "second_utt"}


def test_count_limits_the_sentences_and_the_audio(make):
    page, key = make("mos", count=1)
    assert len(Key.load(key).trials) == len(clips_of(page)) == 3


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("mushra", {}, "not a kind"),
        ("similarity", {}, "needs a reference"),
        ("mos", {"count": 3}, "the 2 sentences"),
        ("mos", {"count": 0}, "from 1"),
        ("mos", {"names": ["a", "b"]}, "different names"),
        ("mos", {"names": ["a", "b", "a"]}, "different names"),
    ],
)
def test_bad_options(kind, options, message, make):
    with pytest.raises(HybridTTSError, match=message):
        make(kind, **options)


def test_bad_folders(folders, tmp_path):
    def refused(message, *given):
        with pytest.raises(HybridTTSError, match=message):
            create_test("ab", given, tmp_path / "test.html")

    odd = tmp_path / "odd"
    refused("2 or more", folders[0])
    refused("lowsys: is given twice", folders[0], folders[0])
    refused("odd: is not a folder", folders[0], odd)
    odd.mkdir()
    refused("odd: .*no audio", folders[0], odd)
    soundfile.write(odd / "other.wav", np.zeros(800), 8000)
    refused("no file name is in every folder.*odd has other", folders[0], odd)
    soundfile.write(odd / "other.flac", np.zeros(800), 8000)
    refused("same stem", folders[0], odd)
    (folders[1] / "first_utt.wav").write_bytes(b"not audio")
    refused(r"midsys.first_utt\.wav", *folders)


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_CLIP_SECONDS", 0.11, r"second_utt\.wav: lasts"),
        ("MAX_PAGE_MEGABYTES", 0.03, "--count"),
    ],
)
def test_size_limits(limit, value, message, make, monkeypatch):
    monkeypatch.setattr(recordings, limit, value)
    with pytest.raises(HybridTTSError, match=message):
        make("mos")
