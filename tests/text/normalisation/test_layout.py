"""Text as it is pasted from books, Markdown and headlines. The readings are model-labelled."""

import pytest

from hybridtts.text import FrontEnd

pytestmark = pytest.mark.filterwarnings("error")

# A bar marks a break inside a sentence, and a slash the end of one.
READINGS = {
    "The citi-\nzens met.": "The citizens met",
    "THE CITI-\r\n  ZENS MET.": "THE CITIZENS MET",
    "A soft\u00ad\nware fault.": "A software fault",
    "Well-\nknown Anglo-\nSaxon kings.": "Well known Anglo Saxon kings",
    "Pre-\nand post-war.": "Pre and post war",
    "Title\n=====\nText here.": "Title / Text here",
    "One\n---\n\n* * *\n\nTwo": "One / Two",
    "## A heading ##\nSome **bold**, _thin_ and `code` text.": (
        "A heading / Some bold| thin and code text"
    ),
    "**Stop.** Then ~~go~~ on.": "Stop / Then go on",
    "Buy:\n- milk\n* 2 eggs\n+ tea\n- [x] jam": "Buy / milk / two eggs / tea / jam",
    'See [the guide](https://x.org/a_(b) "Guide") or ![a map](map.png).': "See the guide or a map",
    "See [the guide][1].\n\n[1]: https://x.org/guide": "See the guide",
    "> Quoted\n> words.": "Quoted words",
    "| Name | Age |\n|---|:-:|\n| Ann | 7 |": "Name| Age / Ann| seven",
    "```sh\nmake tea\n```": "make tea",
    "It is 2*3 or 2 * 3.": "It is two times three or two times three",
    "II.": "2",
    "XIV. The storm": "14 / The storm",
    "See (iv), and then II, III and IV.": "See| 4| and then 2| 3 and 4",
    "They ran 3 million km.": "They ran three million kilometers",
    "It weighs 1 billion kg, or a thousand lbs.": (
        "It weighs one billion kilograms| or a thousand pounds"
    ),
    "Go 5KM at 60 MPH with 8gb.": "Go five kilometers at sixty miles per hour with eight gigabytes",
    "With 25,000, and more.": "With twenty five thousand| and more",
    "<speak><prosody rate='fast'>very</prosody><emphasis>quick</emphasis></speak>": "very quick",
    "<speak><w>one</w><w>cup<emphasis>board</emphasis></w>s</speak>": "one cupboard s",
    "<s:speak xmlns:s='http://www.w3.org/2001/10/synthesis'>a<s:s>b</s:s></s:speak>": "a / b",
}
ABROAD = {
    ("de", "Siehe www.example.org dazu."): "Siehe www Punkt example Punkt org dazu",
    ("fr", "Écris à anne@poste.fr vite."): "Écris à anne arobase poste point fr vite",
    ("it", "Vedi esempio.it/casa ora."): "Vedi esempio punto it casa ora",
    ("sw", "Tazama www.mfano.org leo."): "Tazama www mfano org leo",
    ("de", "Die Bür-\nger, Ein-\nund Ausgang."): "Die Bürger| Ein und Ausgang",
    ("de", "Nur 5KM oder 3 Millionen km."): "Nur fünf Kilometer oder drei Millionen Kilometer",
    ("fr", "Pour 2 000 euros."): "Pour deux mille euros",
    ("ru", "За 10 000 рублей."): "За десять тысяч рублей",
}


def read(text, language="en-us"):
    def spoken(sentence):
        *inner, last = sentence.words
        return " ".join([*(word.text + "|" * bool(word.break_after) for word in inner), last.text])

    return " / ".join(map(spoken, FrontEnd(language).sentences(text)))


def phones(text):
    return ["".join(word.phones) for word in FrontEnd().analyse(text).words]


@pytest.mark.parametrize("text", READINGS)
def test_layout_is_not_read_aloud(text):
    assert read(text) == READINGS[text]
    assert " / ".join(map(read, FrontEnd().split(text))) == READINGS[text]


@pytest.mark.parametrize(("language", "text"), ABROAD)
def test_other_languages(language, text):
    assert read(text, language) == ABROAD[language, text]


def test_no_numeral_is_called_roman():
    assert phones("An IV drip.")[1] == "aɪviː"
    for numeral in ("II", "iii", "XL", "xiv", "XXIV", "VI", "XLIX"):
        assert "ɹoʊmən" not in "".join(phones(f"Take {numeral} now.") + phones(f"{numeral}."))


@pytest.mark.parametrize(
    ("text", "at", "said"),
    [
        ("STOP IT", 1, "ɪt"),
        ("She cried HELP US and ran.", 3, "ʌs"),
        ("And IT WORKS now.", 1, "ɪt"),
        ("The US ARMY came.", 1, "juːɛs"),
        ("Ask IT first.", 1, "aɪtiː"),
        ("THE US HAS LEFT", 1, "juːɛs"),
    ],
)
def test_capitals_are_shouted_or_initials(text, at, said):
    assert phones(text)[at].replace("ɾ", "t") == said
