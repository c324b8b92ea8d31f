import pytest

from hybridtts.text import FrontEnd, Script, find_suffixes


@pytest.mark.parametrize(
    ("text", "endings"),
    [
        ("глазами", [("ами", "ɑ mʲ ɪ")]),
        ("улыбалась", [("ла", "ɭ ʌ"), ("сь", "sʲ")]),
        ("Новую", [("ую", "u j u")]),
        ("стол ли", [("ли", "ɭʲ ɪ")]),
        ("конь", []),
    ],
)
def test_endings_and_clitics_are_found_among_the_phones(text, endings):
    script = Script.from_sentence(FrontEnd("ru").analyse(text))
    found = find_suffixes(script)
    assert [
        (s.text, " ".join(script.phones[s.first : s.first + s.count])) for s in found
    ] == endings
