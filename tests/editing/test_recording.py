"""Edits of real recordings, and of the starter voice's speech where no data is needed."""

import json
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from hybridtts import HybridTTSError, Voice
from hybridtts.corpus import Utterance, read_corpus
from hybridtts.editing import edit_recording
from hybridtts.evaluation import practice_sentences

TEXT = "The baker opens her shop very early on Monday."


@pytest.fixture(scope="module")
def starter():
    return Voice.load()


@pytest.fixture(scope="module")
def take(starter, tmp_path_factory):
    starter.say(TEXT).save(path := tmp_path_factory.mktemp("takes") / "take.wav")
    return path


def assert_untouched(before, after, edit):
    (old, rate), (new, new_rate) = (soundfile.read(f, always_2d=True) for f in (before, after))
    assert (new_rate, new.shape[1]) == (rate, old.shape[1])
    edges = [
        [0, *(round(t * rate) for s in edit.spans for t in times(s)), len(samples)]
        for times, samples in (
            (lambda s: (s.old_start, s.old_end), old),
            (lambda s: (s.new_start, s.new_end), new),
        )
    ]
    kept = list(zip(*map(pairwise, edges), strict=True))[::2]
    for was, now in kept:
        assert np.array_equal(old[slice(*was)], new[slice(*now)])
    assert sum(end - start for (start, end), _ in kept) / len(old) == pytest.approx(
        edit.untouched_share
    )


@pytest.mark.parametrize(
    ("new", "spans", "longer"),
    [
        ("The baker closes her shop very early on Monday.", 1, None),
        ("The baker opens her little shop very early on Monday.", 1, True),
        ("The baker opens her shop early on Monday.", 1, False),
        ("One baker opens her shop very early on Friday.", 2, None),
        ("baker opens her shop very early on", 2, False),
        ("Now the baker opens her shop very early on Monday morning.", 2, True),
        ("The tailor opens his shop early on Monday, they say.", 4, None),
        ("Nothing stays.", 1, False),
    ],
)
def test_words_change_and_every_other_sample_stays(new, spans, longer, take, starter, tmp_path):
    edit = edit_recording(take, TEXT, new, output := tmp_path / "new.wav", starter)
    assert len(edit.spans) == spans
    assert_untouched(take, output, edit)
    gained = soundfile.info(output).duration - soundfile.info(take).duration
    assert longer is None or (gained > 0.1 if longer else gained < -0.1)
    assert starter.align([Utterance("new", output, new)])


def test_an_edit_spans_no_more_than_its_word_and_the_phones_beside_it(take, starter, tmp_path):
    (span,) = edit_recording(
        take, TEXT, TEXT.replace("shop", "door"), tmp_path / "a.wav", starter
    ).spans
    her, shop, very = starter.say(TEXT).words[3:6]
    assert her.start < span.old_start < shop.start + 0.02
    assert shop.end - 0.02 < span.old_end < (very.start + very.end) / 2


@pytest.mark.parametrize(
    ("name", "coding"), [("a.wav", "PCM_24"), ("a.flac", "PCM_16"), ("a.wav", "FLOAT")]
)
def test_a_quiet_noisy_stereo_file_keeps_its_format_level_and_noise(
    name, coding, take, starter, tmp_path
):
    speech = resample_poly(soundfile.read(take)[0], 3, 1)[:, None] * [0.2, 0.1]
    noisy = speech + np.random.default_rng(0).normal(0, 2e-4, speech.shape)
    soundfile.write(source := tmp_path / name, noisy, 48_000, coding)
    output = source.with_stem("new")
    edit = edit_recording(source, TEXT, TEXT.replace("early", "slowly"), output, starter)
    assert_untouched(source, output, edit)
    with soundfile.SoundFile(output) as file:
        assert file.subtype == coding and "Edited" in file.comment
        (span,) = edit.spans
        made = file.read()[round(span.new_start * 48_000) : round(span.new_end * 48_000)]
    was = noisy[round(span.old_start * 48_000) : round(span.old_end * 48_000)]

    def above_12_khz(samples):
        return np.abs(np.fft.rfft(samples.T * np.hanning(len(samples)), norm="ortho"))[
            :, len(samples) // 4 :
        ].mean(1)

    assert 20 * np.log10(made.std(0) / was.std(0)) == pytest.approx([0, 0], abs=3)
    assert 20 * np.log10(above_12_khz(made) / above_12_khz(was)) == pytest.approx([0, 0], abs=2)


def test_no_change_gives_the_same_file(take, starter, tmp_path):
    for new in (TEXT, TEXT.lower()):
        assert edit_recording(take, TEXT, new, tmp_path / "a.wav", starter).spans == ()
        assert (tmp_path / "a.wav").read_bytes() == take.read_bytes()


def test_what_cannot_be_done_is_refused_by_name_and_writes_nothing(take, starter, tmp_path):
    before, other = take.read_bytes(), "Nobody knows why wild geese fly south in a wedge."
    (tmp_path / "link.wav").symlink_to(take)
    for old, new, output, cause in (
        (other, other.replace("wild", "tame"), "a.wav", "take.wav: will not align.*verify=false"),
        (TEXT, other, "link.wav", "link.wav"),
        (TEXT, other, "a.ogg", "a.ogg: that format would change every sample"),
        (TEXT, " ", "a.wav", "neither may be empty"),
    ):
        with pytest.raises(HybridTTSError, match=cause):
            edit_recording(take, old, new, tmp_path / output, starter)
    assert take.read_bytes() == before and [*tmp_path.iterdir()] == [tmp_path / "link.wav"]


def test_a_long_recording_is_edited_by_the_sentence(starter, tmp_path):
    text = " ".join(practice_sentences()[:20])
    starter.say(text).save(source := tmp_path / "chapter.wav")
    assert soundfile.info(source).duration > 40
    words = text.split()
    new = " ".join([*words[:2], "yellow", *words[2:-3], *words[-2:]])
    edit = edit_recording(source, text, new, tmp_path / "new.wav", starter)
    assert_untouched(source, tmp_path / "new.wav", edit)
    assert [span.old_start > 35 for span in edit.spans] == [False, True]
    assert edit.untouched_share > 0.97


def test_the_command_adapts_the_starter_says_so_and_prints_json(cli, take, tmp_path):
    (tmp_path / "old.txt").write_text(TEXT, encoding="utf-8-sig")
    given = "--text-file", "old.txt", "--to", TEXT.replace("shop", "door"), "-o", "new.flac"
    printed = cli("edit", take, *given, "--json")
    (span,) = json.loads(printed.out)["spans"]
    assert span["old_start"] == span["new_start"] < span["new_end"]
    assert "the starter voice had only 3 s" in printed.err


def test_a_recogniser_hears_the_edits_of_real_speech(data, recogniser, starter, tmp_path):
    errors = {"old": 0, "new": 0}
    for item in read_corpus(data / "arctic_slt").utterances[-4:]:
        words = item.text.split()
        new = " ".join([words[0], "garden", *words[2:-2], words[-1]])
        edit = edit_recording(item.audio, item.text, new, output := tmp_path / "a.wav", starter)
        assert_untouched(item.audio, output, edit)
        for name, text in (("old", item.text), ("new", new)):
            errors[name] += recogniser(*soundfile.read(output), text)[0]
    assert errors["new"] <= 3 and errors["old"] >= 7
