import fnmatch
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybridtts import HybridTTSError
from hybridtts.corpus import read_labels
from hybridtts.text import HedQuestions, Script, questions_from_json
from hybridtts.text.contexts.hed import THRESHOLDS
from tests.damage import damaged

SCRIPT = Script.from_labels(["x^k-a+t=s@2_x/A:0", "k^a-t+s=x@12_1/A:x"])
FILE = r"""
// questions
RO 100 "stats"
QS "C-Vowel"  {*-a+*,*-e+*}
QS 'LL-k' { "k^*" }  # {quoted}
QS “R-s” {+s= +z=}
QS Two-digits {*@1?_*}
CQS "Position" {@(\d+)_}
"""


@pytest.fixture
def read(tmp_path):
    def through_a_file(text):
        (tmp_path / "q.hed").write_text(text, encoding="utf-16", newline="\r\n")
        return HedQuestions.read(tmp_path / "q.hed")

    return through_a_file


def test_both_dialects_are_answered_and_survive_a_voice_file(read):
    questions = questions_from_json(read(FILE).to_json())
    assert questions.names[:5] == ("C-Vowel", "LL-k", "R-s", "Two-digits", "Position<=0")
    assert questions.answer(SCRIPT).tolist() == [
        [True, False, False, False, *(limit >= 2 for limit in THRESHOLDS)],
        [False, True, True, True, *(limit >= 12 for limit in THRESHOLDS)],
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "has no QS"), ('\nQS "a" {*-a+*', "line 2"), ('CQS "n" {@x_}', "CQS 'n' needs")],
)
def test_faults_are_refused_by_name(read, text, cause):
    with pytest.raises(HybridTTSError, match=rf"q\.hed: {cause}"):
        read(text)


def test_labels_without_context_are_refused(read):
    with pytest.raises(HybridTTSError, match="need full-context labels"):
        read(FILE).answer(Script.from_labels(["a", "t"]))


@settings(max_examples=300)
@given(
    pattern=st.text("a-+?*", min_size=1, max_size=6).filter(lambda text: "*" in text),
    label=st.text("a-+", max_size=4).map("{}-a+a".format),
)
def test_patterns_match_as_shell_patterns_do(pattern, label):
    answer = HedQuestions([("QS", "q", [pattern])]).answer(Script.from_labels([label]))
    assert answer.item() == fnmatch.fnmatchcase(label, pattern)


@settings(max_examples=200)
@given(content=damaged(FILE))
def test_any_bytes_give_answers_or_our_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "damaged.hed"
    path.write_bytes(content)
    with suppress(HybridTTSError):
        questions = HedQuestions.read(path)
        assert questions.answer(SCRIPT).shape == (2, len(questions.names))


def test_the_hts_demos_questions_match_as_shell_patterns_do(data):
    path = data / "arctic_slt/questions/questions_qst001.hed"
    names = [label.name for label in read_labels(data / "arctic_slt/labels/full/arctic_a0005.lab")]
    patterns = [found.split(",") for found in re.findall(r"\{(.*)\}", path.read_text())]
    expected = [
        [any(fnmatch.fnmatchcase(n, p) for p in globs) for globs in patterns] for n in names
    ]
    assert HedQuestions.read(path).answer(Script.from_labels(names)).tolist() == expected


def test_merlins_questions_are_answered_as_nnmnkwii_answers_them(data):
    hts = pytest.importorskip("nnmnkwii.io.hts")
    path = data / "formats/hts/questions-radio_dnn_416.hed"
    names = [label.name for label in read_labels(data / "formats/hts/arctic_a0009_phone.lab")]
    binary, numeric = hts.load_question_set(str(path))
    answers = HedQuestions.read(path).answer(Script.from_labels(names))
    for name, row in zip(names, answers, strict=True):
        expected = [
            any(search.search(name) for search in searches) for _, searches in binary.values()
        ]
        for _, search in numeric.values():
            value = float(match[1]) if (match := search.search(name)) else np.inf
            expected += [value <= limit for limit in THRESHOLDS]
        assert row.tolist() == expected
