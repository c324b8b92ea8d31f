"""Write a page of audio in which one voice speaks the same sentences in several ways."""

import argparse
import json
import os
import tempfile
from html import escape
from pathlib import Path

from hybridtts import Voice
from hybridtts.cli import parse_settings
from hybridtts.corpus import read_corpus
from hybridtts.evaluation import practice_corpus

SYSTEMS = {
    "The most likely trajectory": "selection=none generation=mlpg postfilter=none",
    "Global variance": "selection=none generation=gv postfilter=none",
    "Segment-wise": "selection=none postfilter=none",
    "The hybrid, by default": "",
    "The hybrid, half recorded": "selection.ratio=0.5",
    "Unit selection": "selection=units",
    "A breathy glottal source": "selection=none vocoder=gpf vocoder.quality=breathy",
}
SENTENCES = ("The first ship leaves the harbour at six.", "Did you put fresh sheets on the bed?")
_RECORDINGS = 100


def small_voice() -> tuple[Voice, str]:
    """And what it was built from."""
    slt = Path(os.environ.get("HYBRIDTTS_DATA") or "data", "arctic_slt").absolute()
    if not slt.is_dir():
        return Voice.build(practice_corpus(12)), "twelve synthetic sentences"
    items = read_corpus(slt).utterances[:_RECORDINGS]
    entries = [{"audio_filepath": str(item.audio), "text": item.text} for item in items]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "manifest.json").write_text(json.dumps(entries), encoding="utf-8")
        return Voice.build(folder), f"{_RECORDINGS} recordings of CMU ARCTIC slt"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-v", "--voice", type=Path, help="by default, a small one is built")
    parser.add_argument("-o", "--output", type=Path, required=True, help="a folder")
    arguments = parser.parse_args()
    given = arguments.voice
    voice, source = (Voice.load(given), given.name) if given else small_voice()
    rows = ["".join(f"<th>{escape(text)}</th>" for text in ("System", *SENTENCES))]
    for number, (name, keys) in enumerate(SYSTEMS.items()):
        cells = [f"{name}<br><code>{keys}</code>"]
        settings = parse_settings(keys.split()).synthesis
        for index, speech in enumerate(voice.say_each(SENTENCES, settings)):
            speech.save(arguments.output / f"{number}_{index}.wav")
            cells.append(f'<audio controls style="width: 15em" src="{number}_{index}.wav"></audio>')
        rows.append("".join(f"<td>{cell}</td>" for cell in cells))
    table = "\n".join(f"<tr>{row}</tr>" for row in rows)
    page = (
        f'<p>The voice is from {escape(source)}.</p>\n<table class="docutils">\n{table}\n</table>'
    )
    (arguments.output / "index.html").write_text(f'<meta charset="utf-8">\n{page}\n', "utf-8")


if __name__ == "__main__":
    main()
