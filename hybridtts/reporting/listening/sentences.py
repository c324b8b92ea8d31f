"""The text to show with each trial."""

from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from hybridtts.corpus.layouts.rows import Reading
from hybridtts.corpus.layouts.transcripts import read_transcript
from hybridtts.errors import require
from hybridtts.reporting.listening.folders import some_of
from hybridtts.runtime.textfile import UTF8, read_text


def read_sentences(path: Path, stems: Sequence[str]) -> dict[str, str]:
    """Each stem's text: from a transcript, or from the lines that `say -f` numbered."""
    wanted = set(stems)

    def stem_of(name: str) -> str | None:
        # This flavour of path takes both kinds of slash.
        file = PureWindowsPath(name)
        return next((stem for stem in (name, file.name, file.stem) if stem in wanted), None)

    texts: dict[str, str] = {}
    for row in read_transcript(path, lambda name: stem_of(name) is not None, Reading(UTF8)):
        if stem := stem_of(row.key):
            text = row.text.strip()
            require(not row.fault, f"{path}: {stem}: {row.fault}")
            require(texts.setdefault(stem, text) == text, f"{path}: has two sentences for {stem}")
    if not texts:
        lines = filter(None, map(str.strip, read_text(path).splitlines()))
        texts = {f"{number:04d}": line for number, line in enumerate(lines, 1)}
    missing = [stem for stem in stems if not texts.get(stem)]
    require(
        not missing,
        f"{path}: has no sentence for {some_of(missing)}; "
        "each line needs a file's stem, a tab and its text",
    )
    return {stem: texts[stem] for stem in stems}
