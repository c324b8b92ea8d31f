"""What only lays text out on a page: Markdown's signs, and hyphens at the ends of lines."""

import re
from collections.abc import Iterator

from hybridtts.text.normalisation.rewriting import Rewritten, Rule, Span

_LINE_END = r"[^\S\n]*+$"
_UNSPOKEN_LINE = (
    r"^[^\S\n]*+(?:={2,}+|--|(?P<rule>[-=*_~])(?>(?: ?(?P=rule)){2,})"  # underlines and rules
    r"|(?:```|~~~)\w*+|\|[-:| ]++"  # a code fence, the line under a table's headings
    rf"|\[[^\]\n]{{1,80}}\]: <?https?://[^\n]*+){_LINE_END}"  # where a link leads
)
_BLOCK_END = re.compile(
    rf"(?P<alone>^ {{0,3}}(?:#{{1,6}} [^\n]*+|\|[^\n]*\|{_LINE_END}))(?<![-:]\|)(?<![-:] \|)"
    rf"|{_UNSPOKEN_LINE}|\n[^\S\n]*+(?=\n)",
    re.M,
)
# After one of these a hyphen is the word's own; before one of those it stands for a shared part.
_COMPOUNDING = re.compile(
    r"(?i)well|self|half|(?:twen|thir|for|fif|six|seven|eigh|nine)ty|vingt|dix"
)
_CONJUNCTION = re.compile("and|or|und|oder|bzw|sowie|och|eller|og|ou")


def blocks(text: str) -> Iterator[Span]:
    """Paragraphs, headings and the rows of tables."""
    start = 0
    for match in _BLOCK_END.finditer(text):
        yield start, match.start()
        if match["alone"]:
            yield match.span()
        start = match.end()
    yield start, len(text)


def without_layout(text: Rewritten) -> Rewritten:
    return text.rewritten(_RULES)


def _rejoined(match: re.Match[str]) -> str:
    before = re.findall(r"\w+", match.string[max(0, match.start() - 12) : match.start()])[-1]
    after = match[1]
    if _CONJUNCTION.fullmatch(after):
        return "- "
    is_compound = _COMPOUNDING.fullmatch(before) or (after[0].isupper() and not before.isupper())
    return "-" if is_compound and match[0][0] != "\u00ad" else ""


def _emphasis(match: re.Match[str]) -> str:
    """Signs that cling to one side of a word. Others may be arithmetic, or part of a name."""
    before = match.string[max(0, match.start() - 2) : match.start()].rjust(2)
    after = match.string[match.end() : match.end() + 2].ljust(2)
    is_arithmetic = before.strip()[-1:].isdigit() and after.strip()[:1].isdigit()
    is_inside = (before[1] + after[0]).isalnum() or (before[1] + after[0]).isspace()
    return match[0] if is_arithmetic or is_inside else ""


def _nothing(match: re.Match[str]) -> str:
    return ""


_RULES: list[Rule] = [
    (re.compile(pattern, re.M), reading)
    for pattern, reading in (
        (_UNSPOKEN_LINE, _nothing),
        (r"^ {0,3}(?:> ?){1,8}(?![ =]*\d)", _nothing),
        (rf"^ {{0,3}}#{{1,6}} +|(?<=\S) #{{2,6}}{_LINE_END}", _nothing),
        (r"(?<!\d\n)^[ \t]{0,16}(?:[-*•]|(?<!\A)\+)[ \t]++(?:\[[ xX]\] )?", _nothing),
        (rf"^\|[^\n]*\|{_LINE_END}", lambda m: m[0].strip().strip("|").replace("|", ",")),
        (r"!?\[(?=[^\[\]]{0,300}\]\([^\n)]{1,500}\))", _nothing),
        (r"\]\((?:[^\n()]|\([^\n()]{0,80}\)){1,500}\)", _nothing),
        (r"\[([^\[\]\d][^\[\]]{0,200})\]\[[^\[\]\n]{0,40}\]", lambda m: m[1]),
        (r"<(https?://[^\s>]{1,300})>", lambda m: m[1]),
        (r"[*_]++|~~|`{1,3}(?![^\W\d_]{1,2}\b(?!`))", _emphasis),
        (r"(?<=[^\W\d_])[-‐\u00ad¬][ \t\r]{0,8}\n[ \t]{0,16}(?=([^\W\d_]{1,30}))", _rejoined),
    )
]
