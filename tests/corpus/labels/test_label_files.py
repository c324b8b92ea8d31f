from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from praatio import textgrid

from hybridtts import HybridTTSError
from hybridtts.corpus import (
    Label,
    find_label,
    label_frames,
    read_labels,
    write_hts_labels,
    write_textgrid,
)
from tests.damage import damaged

LABELS = [Label("sil", 0.0, 0.2), Label("ə", 0.2, 0.35), Label("t", 0.35, 1.0)]
HEAD = 'File type = "ooTextFile"\nObject class = "TextGrid"\n\n'
SHORT = (
    HEAD + '0\n1\n<exists>\n2\n"TextTier"\n"tones"\n0\n1\n1\n0.3\n"H*"\n'
    '"IntervalTier"\n"phones"\n0\n1\n3\n0\n0.2\n"sil"\n0.2\n0.35\n"ə"\n0.35\n1\n"t"'
)
LONG = HEAD + (
    'xmin = 0\nxmax = 1\ntiers? <exists>\nsize = 1\nitem []:\n item [1]:\n class = "IntervalTier"\n'
    ' name = "Ann"\n xmin = 0\n xmax = 1\n intervals: size = 3 ! 3 of "them"\n'
    ' intervals [1]:\n  xmin = -0\n  xmax = 2e-01\n  text = "sil"\n'
    ' intervals [2]:\n  xmin=0.2\n  xmax=0,35\n  text="ə "\n'
    ' intervals [3]:\n  xmin = 0.35\n  xmax = 1\n  text = "t"\n'
)
FORMS = {
    "ticks": "0 2000000 sil\n2000000 3500000 ə\n3500000 10000000 t\n",
    "scored": " 0 2000000 sil -81.2 SIL\r\n2000000 3500000 ə -3\r\n3500000 10000000 t -9\r\n.\r\n",
    "seconds": "0\t0.2\tsil\n0.2\t0.35\tə\n\n0.35\t1\tt",
    "decimal commas": "0,0\t0,2\tsil\n0,2\t0,35\tə\n0,35\t1,0\tt",
    "comments": "#by hand\n#\n0 0.2 sil\n0.2 0.35 ə\n0.35 1 t",
    "festvox": "separator ;\nnfields 1\n#\n0.2 125 sil\n0.35 121 ə\n1.0 125 t\n",
    "festvox without a header": "0.2 26 sil\n0.35 26 ə\n1.0 26 t\n",
    "short": SHORT,
    "long": LONG,
}
STATES = "0 100000 a[2]\n100000 300000 a[3]\n300000 400000 a[2]\n400000 900000 a[3]\n"


@pytest.fixture
def read(tmp_path):
    def through_a_file(text, encoding="utf-8", tier=None):
        (tmp_path / "x.lab").write_bytes(text.encode(encoding))
        return read_labels(tmp_path / "x.lab", tier)

    return through_a_file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_is_detected(read, form, encoding):
    assert read(FORMS[form], encoding) == LABELS


def test_states_join_into_phones_even_when_a_phone_repeats(read):
    assert read(STATES) == [Label("a", 0, 0.03, (0.01, 0.03)), Label("a", 0.03, 0.09, (0.04, 0.09))]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no labels"),
        ("Hello there", "line 1: expected"),
        ("0 0.5 a\n0.3 0.9 b", "label 2 .* overlaps"),
        ("0 1e999 a", "label 1"),
        ("0 1 a[2]\n1 2 b", "only some"),
        ("0 100000 s2 -9 a\n100000 200000 s3 -8", "names states"),
        (SHORT[:-11], "truncated"),
        (SHORT + '\n1\n2\n"x"', "more entries"),
        (LONG.replace("= -0\n", "= -0.1\n"), "runs from -0.1"),
        (SHORT.replace("phones", "words"), "it has 'words'. Name one with corpus.tier"),
        (SHORT.replace('"TextGrid"', '"PitchTier"'), "is a Praat PitchTier"),
    ],
)
def test_faults_are_refused_by_name(read, text, cause):
    with pytest.raises(HybridTTSError, match=rf"x\.lab: .*{cause}"):
        read(text)


@settings(max_examples=300)
@given(content=damaged(*FORMS.values(), STATES))
def test_any_bytes_give_frames_or_our_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "damaged.lab"
    path.write_bytes(content)
    with suppress(HybridTTSError):
        assert np.diff([0, *label_frames(read_labels(path), 200, 0.005, 5, path)]).min() >= 5


def test_real_states_join_into_the_phone_file(data):
    states, phones = (
        read_labels(data / f"formats/hts/arctic_a0009_{kind}.lab") for kind in ("state", "phone")
    )
    assert [(x.name, x.end) for x in states] == [(x.name, x.end) for x in phones]


def test_real_textgrids_read_as_praatio_reads_them(data):
    paths = sorted((data / "formats/textgrid").glob("*.TextGrid"))
    assert len(paths) > 10
    for path in paths:
        for tier in textgrid.openTextgrid(str(path), True, "silence").tiers:
            if isinstance(tier, textgrid.IntervalTier):
                assert read_labels(path, tier.name) == [Label(n, a, b) for a, b, n in tier.entries]


def test_written_hts_labels_are_in_ticks(read, tmp_path):
    for text in (FORMS["ticks"], STATES, "a\nb\n"):
        write_hts_labels(tmp_path / "out.lab", read(text))
        assert (tmp_path / "out.lab").read_text(encoding="utf-8") == text


def test_written_textgrids_fill_gaps_and_escape_quotes(tmp_path):
    path, words = tmp_path / "out.TextGrid", [Label('a "b"', 0.2, 0.9), Label("none", 0.9, 0.9)]
    write_textgrid(path, {"words": words, "phones": LABELS})
    entries = textgrid.openTextgrid(str(path), True).getTier("words").entries
    assert [tuple(entry) for entry in entries] == [(0, 0.2, ""), (0.2, 0.9, 'a "b"'), (0.9, 1, "")]
    assert read_labels(path) == LABELS


def test_a_textgrid_outranks_the_lab_beside_it_and_full_outranks_mono(tmp_path):
    for name in ("mono/a.lab", "full/a.lab", "a.lab", "a.TextGrid"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
        assert find_label(tmp_path, "a") == tmp_path / name
    assert find_label(tmp_path, "b") is None


def fitted(names, times, frames):
    labels = [Label(*fields) for fields in zip(names.split(), times, times[1:], strict=False)]
    return label_frames(labels, frames, 0.01, 4, Path("x.lab"))


@pytest.mark.parametrize(
    ("names", "times", "ends"),
    [
        ("a b c", [0, 0.204, 0.456, 1], [20, 46, 100]),
        ("a b c", [0, 0.5, 0.5, 1], [48, 52, 100]),
        ("a b c", [0, 0.01, 0.5, 1], [4, 50, 100]),
        ("a b sil", [0, 0.2, 0.4, 0.5], [20, 40, 100]),
        ("a b c", [0.02, 0.2, 0.4, 1.05], [20, 40, 100]),
        ("a b sil", [0, 0.2, 1.0, 1.3], [20, 96, 100]),
    ],
)
def test_small_faults_of_timing_are_mended(names, times, ends):
    assert fitted(names, times, 100) == ends


@pytest.mark.parametrize(
    ("names", "times", "frames", "cause"),
    [
        ("a b", [0, 0.2, 0.5], 100, "a gap between 0.50 and 1.00 s"),
        ("a sil", [0, 0.2, 0.5], 300, "a gap"),
        ("a b", [0, 200, 1000], 100, "an overrun"),
        ("a b c", [0, 0.02, 0.05, 0.1], 10, "do not fit"),
    ],
)
def test_large_ones_are_refused_by_name(names, times, frames, cause):
    with pytest.raises(HybridTTSError, match=rf"x\.lab: .*{cause}"):
        fitted(names, times, frames)


@given(st.lists(st.floats(0, 1), max_size=6))
def test_boundaries_move_no_further_than_the_short_phones_need(inner):
    times = [0, *sorted(inner), 1]
    ends = np.array(fitted("a " * (len(times) - 1), times, 100))
    assert np.diff(ends, prepend=0).min() >= 4
    assert np.abs(ends - 100 * np.array(times[1:])).max() <= 4 * len(inner) + 0.5
