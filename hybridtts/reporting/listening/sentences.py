"""The text to show with each trial."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from hybridtts.errors import require
from hybridtts.reporting.listening.folders import some_of
from hybridtts.textfile import read_text

_FESTVOX = re.compile(r'\(\s*(\S+)\s+"(.*)"\s*\)')


def read_sentences(path: Path, stems: Sequence[str]) -> dict[str, str]:
    """Each stem's text: from the line that starts with it, or the line that `say -f` numbered."""
    content = unicodedata.normalize("NFC", read_text(path))
    lines = [line.strip() for line in content.splitlines() if line.strip()]
    longest_first = "|".join(map(re.escape, sorted(stems, key=len, reverse=True)))
    labelled = re.compile(rf'"?({longest_first})(?i:\.wav|\.flac|\.ogg|\.mp3)?"? *([\t|,; ])(.*)')
    texts: dict[str, str] = {}
    for line in lines:
        if festvox := _FESTVOX.fullmatch(line):
            stem, text = festvox[1], festvox[2].replace('\\"', '"')
        elif row := labelled.fullmatch(line):
            stem, text = row[1], _first_field(row[3].strip(), row[2])
        else:
            continue
        require(texts.setdefault(stem, text) == text, f"{path}: has two sentences for {stem}")
    if not texts:
        texts = {f"{number:04d}": line for number, line in enumerate(lines, 1)}
    missing = [stem for stem in stems if not texts.get(stem)]
    require(
        not missing,
        f"{path}: has no sentence for {some_of(missing)}; "
        "each line needs a file's stem, a tab and its text",
    )
    return {stem: texts[stem] for stem in stems}


def _first_field(rest: str, separator: str) -> str:
    """The text without a spreadsheet's quotes. Bare quotes and commas belong to the sentence."""
    if separator == "|":
        return rest.split("|")[0].strip()
    if separator != " " and re.match(rf'"([^"]|"")*"({separator}|$)', rest):
        return next(csv.reader([rest], delimiter=separator))[0].strip()
    return rest.split("\t")[0].strip(f"{separator} ")
