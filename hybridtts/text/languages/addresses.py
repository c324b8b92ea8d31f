"""Web and mail addresses outside English, whose dots are words and end nothing."""

import re

from hybridtts.text.language import read_words
from hybridtts.text.normalisation.rewriting import Rule, rules

_WORDS = read_words(__file__)
_LABEL = r"[\w+-]{1,60}+"
# Not every country's: after a missing space, most would be words.
_ENDINGS = "com|org|net|edu|gov|info|io|eu|de|fr|es|it|pt|br|ru|tr|nl|pl|cz|ch|at|uk|ua|fi|cn|jp|рф"
_ADDRESS = (
    rf"(?<![\w.@+-])(?:(?:https?://|www\.|{_LABEL}(?:\.{_LABEL}){{0,3}}@){_LABEL}(?:\.{_LABEL}){{1,6}}"
    rf"|(?=[\w-]{{2}}){_LABEL}(?:\.{_LABEL}){{0,4}}\.(?:{_ENDINGS})\b)(?:/[\w/.-]{{0,100}}\w)?"
)


def address_rules(language: str) -> list[Rule]:
    base = language.partition("-")[0]
    hyphen, underscore = _WORDS["joints"].get(base, "/").split("/")
    words = {".": _WORDS["dot"].get(base, ""), "-": hyphen, "_": underscore}
    return rules(
        (_ADDRESS, lambda m: re.sub("[.:/_-]", lambda s: f" {words.get(s[0], '')} ", m[0]))
    )
