"""What every reader of transcripts gives."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

Span = tuple[float, float]


class Row(NamedTuple):
    """An entry of a transcript: the recording it names and its text, or why it has none.

    Attributes:
        span: its seconds in that recording, if it is only a part.
        name: its id, if that is not the recording's.
        text_file: the file that holds this text alone.
    """

    key: str
    text: str
    fault: str = ""
    speaker: str = ""
    span: Span | None = None
    name: str = ""
    text_file: Path | None = None


@dataclass(frozen=True)
class Reading:
    """How transcripts are read.

    Attributes:
        text_column: a heading, or a number from 1.
        lines: those of the table that are wanted, if not all.
    """

    encoding: str | None = None
    language: str | None = None
    text_column: str | None = None
    speaker: str | None = None
    lines: list[str] | None = None
