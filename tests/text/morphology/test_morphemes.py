import json

import pytest

from hybridtts.text import FrontEnd, Script, find_suffixes


@pytest.fixture(scope="module")
def turkish():
    pytest.importorskip("zeyrek")
    return FrontEnd("tr")


def cuts(front_end, text):
    return " ".join("-".join(word.morphemes) for word in front_end.analyse(text).words)


def suffix_phones(front_end, text):
    script = Script.from_sentence(front_end.analyse(text))
    return [
        "".join(script.phones[item.first : item.first + item.count])
        for item in find_suffixes(script)
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("evlerimizden", "ev-ler-imiz-den"),
        ("kitabı okuyorum", "kitab-ı oku-yor-um"),
        ("yürüyor bekliyor", "yürü-yor bekl-iyor"),
        ("Ankara'dan geldik", "Ankara-'dan gel-di-k"),
        ("gördük ve gördüğümüz", "gör-dü-k ve gör-düğ-ümüz"),
        ("kitabı geliyorum", "kitab-ı gel-iyor-um"),
        ("Ankara'dan geldim", "Ankara-'dan gel-di-m"),
        ("İSTANBUL'DA", "İSTANBUL-'DA"),
        ("zıpzurtlu'ya", "zıpzurtlu-'ya"),
        ("florpington", "florpington"),
    ],
)
def test_turkish_morphemes_spell_the_word_root_first(turkish, text, expected):
    assert cuts(turkish, text) == expected


@pytest.mark.parametrize(
    ("text", "spoken"),
    [
        ("1985", "bin dokuz yüz seksen beş"),
        ("%25", "yüzde yirmi beş"),
        ("3,5", "üç virgül beş"),
        ("1.200", "bin iki yüz"),
    ],
)
def test_turkish_numbers(turkish, text, spoken):
    assert [word.text for word in turkish.analyse(text).words] == spoken.split()


def test_dotted_and_dotless_capitals_keep_their_sounds(turkish):
    capitals, small = (turkish.analyse(text).words for text in ("Irmak İnce", "ırmak ince"))
    assert [word.phones for word in capitals] == [word.phones for word in small]
    assert capitals[0].phones[0] != capitals[1].phones[0]


@pytest.mark.parametrize(("word", "syllable"), [("evlerden", 2), ("gelmedi", 0), ("geliyor", 1)])
def test_turkish_stress_is_final_unless_a_suffix_moves_it(turkish, word, syllable):
    stress = [item.stress for item in turkish.analyse(word).words[0].syllables]
    assert stress.index(2) == syllable


def test_turkish_clitics_count_as_suffixes(turkish):
    assert [phones[0] for phones in suffix_phones(turkish, "Sen de var mı?")] == ["d", "m"]


def test_a_lexicon_overrides_the_analyser(turkish):
    assert cuts(FrontEnd("tr", {"kalem": "kale¦m"}), "Kalem") == "Kale-m"
    assert cuts(turkish, "kalem") == "kalem"


def test_english_endings_are_cut_and_found_among_the_phones():
    assert cuts(FrontEnd(), "walking king kindness") == "walk-ing king kind-ness"
    assert suffix_phones(FrontEnd(), "walking king") == ["ɪŋ"]


def test_segmented_text_works_in_any_language():
    assert cuts(FrontEnd("de"), "Kind¦er spiel¦en") == "Kind-er spiel-en"
    assert len(suffix_phones(FrontEnd("de"), "Kind¦er spiel¦en")) == 2


def test_phonemize_lists_morphemes(turkish, cli):
    (word,) = json.loads(cli("phonemize", "evlerde", "language=tr").out)
    assert word["morphemes"] == ["ev", "ler", "de"]
