"""Transcript files: Festvox prompts, and tables with or without a header."""

import re
from collections.abc import Callable
from pathlib import Path

from hybridtts.corpus.layouts.rows import Reading, Row
from hybridtts.corpus.tables.cells import DELIMITERS, Table
from hybridtts.corpus.tables.columns import read_rows
from hybridtts.errors import naming
from hybridtts.runtime.textfile import read_text

_PROMPT = re.compile(r'\(\s*([^\s"“]+)\s*["“](.*)["”]\s*\)')
_PROBED_LINES = 200


def read_transcript(path: Path, is_audio: Callable[[str], bool], reading: Reading) -> list[Row]:
    """The file's rows. Its delimiter and columns are those under which `is_audio` finds most."""
    # A quoted cell may hold blank lines.
    every_line = reading.lines or read_text(path, reading.encoding).split("\n")
    lines = [line for line in every_line if line.strip(DELIMITERS)]
    probe = lines[:: 1 + len(lines) // _PROBED_LINES]
    if any(_PROMPT.fullmatch(line.strip()) for line in probe):
        return [_prompt(line) for line in map(str.strip, lines) if re.match(r'\(|[^;#].*"', line)]
    with naming(path):
        # One row in a thousand may be all that has audio, when a corpus was fetched in part.
        table = Table.detect(every_line, probe, is_audio)
        table = table or Table.detect(every_line, lines, is_audio)
        return read_rows(table, reading) if table else []


def _prompt(line: str) -> Row:
    match = _PROMPT.fullmatch(line)
    if match and not re.search(r'"\s*\)\s*\(', match[2]):
        return Row(match[1], re.sub(r'\\(["\\])', r"\1", match[2]))
    return Row((line.strip("( ").split() or [line])[0], "", 'its line is not ( name "text" )')
