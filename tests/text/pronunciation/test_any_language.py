"""Dictionaries of phones, tones, and languages that espeak-ng lacks."""

import pytest

from hybridtts import HybridTTSError, HybridTTSWarning, Voice
from hybridtts.models import TreeModel
from hybridtts.text import FeatureQuestions, FrontEnd, Script, read_lexicon
from hybridtts.text.pronunciation.phones import features
from hybridtts.voice import Recipe

CAT = ("k", "æ", "t")


@pytest.fixture
def lexicon(tmp_path):
    def read(content):
        (tmp_path / "lexicon").write_text(content, encoding="utf-8")
        return read_lexicon(tmp_path / "lexicon")

    return read


def word(text, language, lexicon=None):
    return FrontEnd(language, lexicon).analyse(text).words[0]


@pytest.mark.filterwarnings("ignore:.*several pronunciations")
@pytest.mark.parametrize("language", ["en-us", "lexicon"])
@pytest.mark.parametrize(
    "content",
    [
        "dog\tk æ t\n",
        "<unk> spn\n!SIL sil\ndog k æ t\n",
        "dog 0.2 d ɔ ɡ\ndog 1.0 k æ t\n",
        "dog\t0.99\t0.1\t1.0\t1.0\tk æ t\ndog\t0.5\t0.1\t1.0\t1.0\td ɔ ɡ\n",
        ';;; header\n"QUOTE  K W OW1 T\nA  AH0\nDOG  K AE1 T\nDOG(1)  D AO1 G\n',
        "dog K_B AE1_I T_E\n",
        "dog k ae t\ndog(2) d ao g # rare\n",
        "pronunciation\tword\n/kæt/\tdog\n",
        "id,IPA,note,Word\n1,kæt,,dog\n2,bɪ,short,be\n",
        "/kæt/\tdog\n",
        "k æ t\tdog\n",
        "dog\t/kæt/, /dɔɡ/\n",
    ],
)
def test_each_form_of_dictionary(lexicon, content, language):
    assert word("Dog", language, lexicon(content)).phones == CAT


def test_a_second_pronunciation_is_reported_once(lexicon):
    with pytest.warns(HybridTTSWarning, match="2 of its words, such as 'a', have several") as said:
        lexicon("a AH0\na EY1\nthe DH AH0\nthe DH IY1\n")
    assert len(said) == 1


def test_letter_names_stay_a_respelling_unless_the_file_is_of_phones(lexicon):
    assert lexicon("SQL\tS Q L\nmph\tm p h\n") == {"SQL": "S Q L", "mph": "m p h"}
    assert lexicon("no n o\ncasa k a s a\n") == {"no": "/n o/", "casa": "/k a s a/"}


def test_arpabet_and_the_aligners_diphthongs_give_the_voices_own_phones(lexicon):
    usual = word("tomato", "en-us")
    for content in ("tomato T AH0 M EY1 DX OW0", "tomato\tt ə m ˈej ɾ ow"):
        assert word("tomato", "en-us", lexicon(content)).phones == usual.phones


@pytest.mark.parametrize("language", ["lexicon", "letters", "de", "vi"])
@pytest.mark.parametrize(
    "pair", [("/ba˥/", "/ba˩/"), ("b a1 n", "b a2 n"), ("/ban˧˥/", "/ban˥˧/"), ("/ba⁵⁵/", "/ba²¹/")]
)
def test_tones_reach_the_model(language, pair):
    front_end = FrontEnd(language, dict(zip(("high", "low"), pair, strict=True)))
    scripts = [Script.from_sentence(front_end.analyse(text)) for text in ("high", "low")]
    assert scripts[0].phones == scripts[1].phones
    questions = FeatureQuestions.for_scripts(scripts)
    assert (questions.answer(scripts[0]) != questions.answer(scripts[1])).any()


def test_another_phone_set_is_named_in_one_of_espeaks_languages():
    with pytest.warns(HybridTTSWarning, match="'к' is not IPA.*language=lexicon"):
        FrontEnd("en-us", {"cat": "/к а т/"})


def test_a_mandarin_contour_is_the_tone_that_espeak_numbers():
    assert word("x", "cmn", {"x": "/ma˨˩˦/"}).syllables[0].tone == 3


@pytest.mark.parametrize(
    ("text", "phones", "syllables"),
    [
        ("Ọ̀rọ̀", ("ọ̀", "r", "ọ̀"), 2),
        ("Мать", ("м", "а", "ть"), 1),
        ("λόγος", tuple("λόγος"), 2),
        ("ქალი", tuple("ქალი"), 2),
        ("किसी", tuple("किसी"), 2),
        ("ሰላም", tuple("selam"), 2),
        ("ni3hao3", tuple("nihao"), 3),
    ],
)
def test_letters_of_any_alphabet_are_phones(text, phones, syllables):
    found = word(text, "letters")
    assert (found.phones, len(found.syllables)) == (phones, syllables)
    assert all(map(features, found.phones))


def test_an_unknown_language_names_the_ways_on():
    with pytest.raises(HybridTTSError, match=r"'yo'.*language=letters.*language=lexicon"):
        FrontEnd("yo")
    with pytest.raises(HybridTTSError, match="needs lexicon=FILE"):
        FrontEnd("lexicon")


def test_what_has_no_pronunciation_is_named():
    with pytest.warns(HybridTTSWarning, match="'12' .write numbers"):
        word("ba 12", "letters")
    with pytest.warns(HybridTTSWarning, match="'dog' .not in the lexicon"):
        assert word("cat dog", "lexicon", {"cat": "c aa tt"}).phones == ("c", "aa", "tt")


@pytest.mark.parametrize("language", ["letters", "lexicon"])
def test_a_voice_is_built_and_speaks(small, tmp_path, language):
    texts = [row.split("|")[-1] for row in (small / "metadata.csv").read_text().splitlines()]
    words = {w.text.lower(): w for text in texts[1:] for w in FrontEnd().analyse(text).words}
    lines = (f"{text}\t{' '.join(found.phones)}\n" for text, found in words.items())
    (tmp_path / "words.dict").write_text("".join(lines), encoding="utf-8")
    path = str(tmp_path / "words.dict") if language == "lexicon" else None
    recipe = Recipe(language, path, acoustic=TreeModel())
    if path:
        lacking = next(w for w in texts[0].lower().split() if w not in words)
        with pytest.warns(HybridTTSWarning, match=f"words have no pronunciation.*{lacking}"):
            voice = Voice.build(small, recipe)
        assert list(voice.info()["skipped"])[:1] == ["synthetic_0001"]
    else:
        voice = Voice.build(small, recipe)
    voice.save(tmp_path / "v.voice")
    speech = Voice.load(tmp_path / "v.voice").say(texts[1])
    assert 1 < len(speech.waveform) / speech.sample_rate < 8
    assert speech.waveform.std() > 0.005
