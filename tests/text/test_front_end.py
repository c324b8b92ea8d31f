import pytest

from hybridtts.text import FrontEnd


@pytest.mark.parametrize(
    ("text", "spoken"),
    [
        ("Dr. Smith paid $3.50", "doctor Smith paid three dollars and fifty cents"),
        ("Jan. 5, 1999", "January fifth nineteen ninety nine"),
        ("out of the way", "out of the way"),
        ("\x1b[1;32mall green\x1b[0m", "all green"),
    ],
)
def test_words_are_those_a_reader_says(text, spoken):
    assert [word.text for word in FrontEnd().analyse(text).words] == spoken.split()


def test_plus_moves_russian_stress():
    assert FrontEnd("ru").analyse("вол+ос").words[0].phones == ("v", "ʌ", "ɭ", "o", "s")


def test_abbreviations_end_no_sentence():
    assert FrontEnd().split("Dr. Lee left. Why?") == ["Dr. Lee left.", "Why?"]


def test_lexicon_outranks_espeak():
    assert FrontEnd("en", {"cat": "/dɪɡ/"}).analyse("Cat").words[0].phones == ("d", "ɪ", "ɡ")
