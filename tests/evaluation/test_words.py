import pytest

from hybridtts import Voice
from hybridtts.evaluation import evaluate, harness
from hybridtts.evaluation.words import count_errors

pytest.importorskip("jiwer")
PAID = "lee paid twenty five dollars in nineteen ninety nine"


@pytest.mark.parametrize(
    ("text", "heard", "errors", "words"),
    [
        ("Dr. Lee paid $25 in 1999.", f"DOCTOR {PAID.upper()}", 0, 10),
        ("Dr. Lee paid $25 in 1999.", f"dr. {PAID}", 0, 10),
        (f"Doctor {PAID}.", "dr lee paid $25 in 1999", 0, 10),
        ("Dr. Lee paid $26 in 1999.", f"drive {PAID}", 2, 10),
        ("Mr. and Mrs. Day of Elm St. are OK.", "mr and missus day of elm st are okay", 0, 9),
        ("The BBC left the U.S. at 3 p.m.", "the b. b. c. left the u s at three p.m.", 0, 8),
        ("'A well-known café,' I’d say.", "a well-known cafe i'd say", 0, 6),
        ("<speak>Go <break time='1s'/><sub alias='west'>W</sub></speak>", "go west", 0, 2),
        ("Two words.", "", 2, 2),
    ],
)
def test_errors_are_counted_between_spoken_words(text, heard, errors, words):
    assert count_errors(text, heard) == (errors, words)


def test_a_voice_is_held_to_its_own_reading(monkeypatch):
    def perfect(judges, waveforms, english_texts, **_):
        heard = f"go charles i see doctor {PAID}"
        return [{"errors": count_errors(text, heard)[0]} for text in english_texts]

    monkeypatch.setattr(harness, "each_judged_by", perfect)
    result = evaluate(Voice.load(), sentences=["Go, Charles! I see Dr. Lee paid $25 in 1999."])
    assert result.rows["0001"]["errors"] == 0
