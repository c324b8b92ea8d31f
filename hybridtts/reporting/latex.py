"""Tables for pdfLaTeX that need no package and fit a two-column page."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from textwrap import wrap

# In points, at \footnotesize: the narrowest usual text block and column, and a digit with slack.
_PAGE_WIDTH, _COLUMN_WIDTH, _DIGIT, _GAP = 465, 225, 4.3, 8
_PAGE_LINES, _LONGEST_NAME = 44, 26
_TOGETHER = 4  # the panel and its judges
_GREEK = {
    letter: unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
}
_MACROS = {
    **{sign: f"\\{sign}" for sign in "#%&_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # which `\\` would take as its own
    **{x: f"$\\{name.lower() if x.islower() else name.title()}$" for x, name in _GREEK.items()},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", '"': r'\texttt{"}', "`": "{`}", "ε": r"$\varepsilon$"},
    **{"−": "$-$", "×": r"$\times$", "±": r"$\pm$", "₀": "$_0$", "²": "$^2$", "$": r"$\$$"},
    **{letter: letter for letter in "ıßøØæÆœŒłŁ–—‘’“”…"},
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
# LaTeX sets \@nodocument to \relax once a document has begun.
_FILE = r"""% Give this file to \input, or compile it alone. It needs no package.
\expandafter\ifx\csname @nodocument\endcsname\relax\def\hybridttsend{}\else
\documentclass[twocolumn]{article}\def\hybridttsend{\end{document}}\begin{document}\fi

TABLES
\hybridttsend
"""


@dataclass(frozen=True)
class Number:
    """A cell of a table: a value, and any interval after it."""

    value: str = ""
    interval: str = ""
    bold: bool = False


def escaped(text: str) -> str:
    r"""Text that prints as itself. A character that the standard fonts lack becomes its code.

    Example:
        >>> print(escaped("5% of λ_0"))
        5\% of $\lambda$\_0
    """
    composed = unicodedata.normalize("NFC", " ".join(text.split()))
    return re.sub("-(?=-)", "-{}", "".join(map(_character, composed)))


def latex_file(tables: Sequence[str]) -> str:
    return _FILE.replace("TABLES", "\n".join(tables))


def latex_table(
    caption: str,
    headings: Sequence[str],
    names: Sequence[Sequence[str]],
    numbers: Sequence[Sequence[Number]],
) -> str:
    """Floats for a table whose rows have some `names` and then some `numbers`.

    Columns that would pass the margin go to a block below, and rows that would pass the foot of
    the page to another float. Each block repeats the names. If even the first few columns are too
    wide, intervals go under their values.
    """
    count = len(names[0])
    longest = min(_LONGEST_NAME, max(int(0.7 * _PAGE_WIDTH / _DIGIT / max(count, 1)) - 2, 3))
    columns = [_name_column(headings[n], [row[n] for row in names], longest) for n in range(count)]
    measures = list(zip(headings[count:], zip(*numbers, strict=True), strict=True))
    leading = [_number_column(*each, stacked=False) for each in measures[:_TOGETHER]]
    stacked, blocks = _width([*columns, *leading]) > _PAGE_WIDTH, [list(columns)]
    for column in (_number_column(*each, stacked) for each in measures):
        if len(blocks[-1]) > count and _width([*blocks[-1], column]) > _PAGE_WIDTH:
            blocks.append(list(columns))
        blocks[-1].append(column)
    kind = "table" if max(map(_width, blocks)) <= _COLUMN_WIDTH else "table*"
    floats: list[list[str]] = []
    free = 0
    for tabular, lines in (part for block in blocks for part in _tabulars(block)):
        if lines > free:
            floats.append([])
            free = _PAGE_LINES
        floats[-1].append(tabular)
        free -= lines
    return "\n".join(
        f"\\begin{{{kind}}}[tp]\n\\caption{{{'Continued.' if number else escaped(caption)}}}\n"
        "\\smallskip\\centering\\footnotesize\\setlength{\\tabcolsep}{4pt}\n"
        + "\\par\\medskip\n".join(tabulars)
        + f"\\end{{{kind}}}\n"
        for number, tabulars in enumerate(floats)
    )


@dataclass(frozen=True)
class _Column:
    """`cells` has the lines of the heading, and then those of each row. `width` is in digits."""

    alignment: str
    width: float
    cells: list[list[str]]


def _name_column(heading: str, names: Sequence[str], longest: int) -> _Column:
    cells = [_wrapped(name, longest) for name in names]
    width = max(map(_length, (line for cell in cells for line in cell)), default=0)
    cells.insert(0, _wrapped(heading, min(max(int(width), 12), longest)))
    width = max([width, *map(_length, cells[0])])
    return _Column("l", width, [list(map(escaped, cell)) for cell in cells])


def _number_column(heading: str, numbers: Sequence[Number], stacked: bool) -> _Column:
    cells, widths = [], []
    for number in numbers:
        value, interval = escaped(number.value), number.interval.replace("+", "")
        parts = [f"\\textbf{{\\boldmath {value}}}" if number.bold else value]
        parts += [f"{{\\scriptsize {escaped(interval)}}}"] * bool(interval)
        sizes = 1.1 * _length(number.value), 0.95 * _length(interval)
        cells.append(parts if stacked else [" ".join(parts)])
        widths.append(max(sizes) if stacked else sum(sizes) + 1)
    whole_unit = re.sub(r"\(.*\)", lambda unit: unit[0].replace(" ", "\xa0"), heading)
    lines = _wrapped(heading, 13) if stacked else _wrapped(whole_unit, 16)
    return _Column("c", max([*widths, *map(_length, lines)]), [list(map(escaped, lines)), *cells])


def _tabulars(block: Sequence[_Column]) -> Iterator[tuple[str, int]]:
    """The block in parts that each fit a page, with how many lines each takes."""
    heading, *rows = (_lines(row) for row in zip(*(x.cells for x in block), strict=True))
    parts: list[list[str]] = [[]]
    for row in rows:
        if parts[-1] and len(heading) + len(parts[-1]) + len(row) + 1 > _PAGE_LINES:
            parts.append([])
        parts[-1] += row
    opening = f"\\begin{{tabular}}{{{''.join(column.alignment for column in block)}}}"
    rule = r"\noalign{\vskip1pt}\hline\noalign{\vskip2pt}"
    for part in parts:
        lines = [opening, rule, *heading, rule, *part, rule, "\\end{tabular}\n"]
        yield "\n".join(lines), len(heading) + len(part) + 1


def _lines(cells: Sequence[list[str]]) -> list[str]:
    return [
        " & ".join(cell[line] if line < len(cell) else "" for cell in cells) + r" \\"
        for line in range(max(1, *map(len, cells)))
    ]


def _width(block: Sequence[_Column]) -> float:
    return sum(_DIGIT * column.width + _GAP for column in block)


def _wrapped(text: str, digits: int) -> list[str]:
    trials = (wrap(text, count) for count in range(2 * digits, 0, -1))
    return next((x for x in trials if max(map(_length, x), default=0) <= digits), list(text))


def _length(text: str) -> float:
    """About how many digits wide the text is."""

    def width(character: str) -> float:
        if escaped(character).startswith("{[}U+"):
            return 10
        if character in " \xa0.,:;'()[]fijlt":
            return 0.65
        if character in "cersz":
            return 0.87
        if character in "MW":
            return 2.1
        return 1.6 if character.isupper() or character in "mw+−×%&#@<=>" else 1

    return sum(map(width, text))


def _character(character: str) -> str:
    if character in _MACROS:
        return _MACROS[character]
    if " " <= character <= "~":
        return character
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"
