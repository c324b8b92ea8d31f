"""Everyday text, against what a person reading aloud would say."""

import re
import warnings
from importlib.util import find_spec

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hybridtts import HybridTTSError, HybridTTSWarning
from hybridtts.text import FrontEnd
from maintenance import train_homographs as training

# A bar marks a break inside a sentence, and a slash the end of one.
ENGLISH = {
    "We sail on Oct. 12 at dawn.": "We sail on October twelfth at dawn",
    "See Kim et al. 2021 for proof.": "See Kim et al twenty twenty one for proof",
    "She has a Ph.D. in law.": "She has a PhD in law",
    "J. R. Hale left. So did I.": "J R Hale left / So did I",
    "They sold 1450 cups.": "They sold one thousand four hundred and fifty cups",
    "It fell in 1453.": "It fell in fourteen fifty three",
    "It costs $2-$8.": "It costs two dollars to eight dollars",
    "Sold in 2019-03 for $2-8.": "Sold in March twenty nineteen for two to eight dollars",
    "Open 8am-6pm, Tue-Sat.": "Open eight AM to six PM| Tuesday to Saturday",
    "9 - 2 = 7": "nine minus two equals seven",
    "A 30 m² lawn and a rope of 4 m.": "A thirty square meter lawn and a rope of four meters",
    "An 8GB stick.": "An eight gigabyte stick",
    "Add 3 tsp of salt.": "Add three teaspoons of salt",
    "Use Ruby 2.11.13.": "Use Ruby two point eleven point thirteen",
    "Open data.csv now.": "Open data dot c s v now",
    "1. Stir it\n2. Let it cool": "one| Stir it / two| Let it cool",
    "Henry VIII ruled.": "Henry the eighth ruled",
    "Call 911 in Salem, OR 97301.": "Call nine one one in Salem| Oregon nine seven three zero one",
    "Salt &amp; pepper.": "Salt and pepper",
    "If a < b then stop.": "If a less than b then stop",
}
OTHERS = {
    ("de", "Es sind -7 Grad."): "Es sind minus sieben Grad",
    ("de", "Am 4. Juni kam sie zum 3. Mal."): "Am vierten Juni kam sie zum dritten Mal",
    ("de", "Am 09.11.1989."): "Am neunten November neunzehnhundertneunundachtzig",
    ("fr-fr", "Le 1er juin, la 20e fois."): "Le premier juin| la vingtième fois",
    ("fr-be", "90"): "nonante",
    ("pt-br", "17"): "dezessete",
    ("pt", "17"): "dezassete",
    ("es", "El 03/04/2020 costó $5."): "El tres de abril de dos mil veinte costó cinco dólares",
    ("es", "El 2.º piso."): "El segundo piso",
    ("ru", "Это 2,5 и -3."): "Это две целых пять десятых и минус три",
    ("pl", "-5"): "minus 5",
}


def read(text, language="en-us"):
    def spoken(sentence):
        return " ".join(w.text + "|" * bool(w.break_after) for w in sentence.words).rstrip("|")

    with warnings.catch_warnings(action="error"):
        return " / ".join(map(spoken, FrontEnd(language).sentences(text)))


def phones_of(word, text, lexicon=None):
    words = FrontEnd("en-us", lexicon).analyse(text).words
    return "".join(next(spoken for spoken in words if spoken.text == word).phones)


@pytest.mark.parametrize("text", ENGLISH)
def test_english(text):
    assert read(text) == ENGLISH[text]


@pytest.mark.parametrize(("language", "text"), OTHERS)
def test_other_languages(language, text):
    assert read(text, language) == OTHERS[language, text]


@pytest.mark.parametrize(
    ("word", "text", "phones"),
    [
        ("A", "Plan A worked.", "eɪ"),
        ("A", "Take vitamin A daily.", "eɪ"),
        ("A", "Ann A. Dale wrote it.", "eɪ"),
        ("A", "A dog barked.", "ə"),
        ("live", "The match is shown live.", "laɪv"),
        ("live", "We live by the sea.", "lɪv"),
        ("read", "Last week she read my note.", "ɹɛd"),
        ("lead", "The roof is made of lead.", "lɛd"),
        ("record", "Please record the call.", "ɹᵻkɔːɹd"),
        ("tube", "Watch the YouTube tube.", "tuːb"),
    ],
)
def test_context_decides_a_reading(word, text, phones):
    assert phones_of(word, text) == phones


def test_a_lexicon_outranks_the_homograph_classifier():
    assert phones_of("lead", "The roof is made of lead.", {"lead": "/liːd/"}) == "liːd"


def test_homographs_that_were_kept_aside(data):
    aside = [item for item in training.labelled(data / "homographs") if item.is_kept_aside]
    assert len(aside) > 1000
    assert training.accuracy(aside) >= 0.93
    assert training.homographs.MODEL_FILE.stat().st_size < 1e6


def test_agreement_with_a_normalisers_own_tests(data, script):
    found, total = script("measure_normalisation").disagreements(data / "normalisation")
    assert len(found) <= 0.15 * total


def test_split_gives_sentences_that_are_read_as_in_the_whole():
    front_end, text = FrontEnd(), "Dr. Lee paid $5 on Jan. 3. See Fig. 2.\n\nIs it 3.5 kg?"
    apart = [front_end.analyse(sentence).words for sentence in front_end.split(text)]
    assert len(apart) == 3
    assert apart == [sentence.words for sentence in front_end.sentences(text)]


PIECES = (
    "cat", "Haus", "niño", "мир", "猫", "İz", "7", "42", "3.5", "1,000", "2019", "5th", "$", "%",
    "+", "=", "§", "😀", "°", "x²", "½", "-", "/", "#", "~", ",", ".", "(", "π", "ǅ",
)  # fmt: skip
# Marks that a reader shows by pausing, if at all.
UNSPOKEN = "-,.("
TURKISH = ["tr"] if find_spec("zeyrek") else []  # an extra


@settings(max_examples=300)
@given(
    pieces=st.lists(st.sampled_from(PIECES), min_size=1, max_size=7),
    gaps=st.lists(st.sampled_from([" ", " ", ""]), min_size=7, max_size=7),
    language=st.sampled_from(["en-us", "de", "fr", "es", "pt-br", "ru", *TURKISH, "pl", "cmn"]),
)
def test_every_character_is_spoken_or_named_in_a_warning(pieces, gaps, language):
    text = "so " + "".join(piece + gap for piece, gap in zip(pieces, gaps, strict=False))
    with warnings.catch_warnings(record=True, action="always") as caught:
        sentences = list(FrontEnd(language).sentences(text))
    named = "".join(re.findall("'(.*?)'", " ".join(str(item.message) for item in caught)))
    spans = [(s.start + w.span[0], s.start + w.span[1]) for s in sentences for w in s.words]
    heard = {at for start, end in spans for at in range(start, end)}
    lost = [char for at, char in enumerate(text) if at not in heard and char not in f" {UNSPOKEN}"]
    assert set(lost) <= set(named)
    assert all(text[start:end].strip() for start, end in spans), "a word came from nothing"


def test_what_is_skipped_is_named():
    with pytest.warns(HybridTTSWarning, match="'😀' '猫'"):
        assert len(FrontEnd().analyse("One 😀 two 猫").words) == 2


@pytest.mark.parametrize(
    ("language", "text", "cause"),
    [
        ("ja", "天気がいい", "cannot read kanji"),
        ("fo", "Góðan dag", "no dictionary"),
        ("de", "天气", "cannot read '天气' in de"),
    ],
)
def test_what_espeak_cannot_read_is_refused(language, text, cause):
    with pytest.raises(HybridTTSError, match=cause):
        FrontEnd(language).analyse(text)
