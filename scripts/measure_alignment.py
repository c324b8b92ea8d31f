"""Phone boundaries of a voice's alignment against label files, or against known boundaries.

Supplied labels are usually automatic too, so they give a difference and not an error. With
--festival, Festival's HTS voice reads the practice sentences and says where it put each phone;
a voice is built from that audio and text alone, and its boundaries have a true error.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from hybridtts.corpus import find_label, read_corpus, read_labels
from hybridtts.evaluation import boundary_differences, practice_sentences
from hybridtts.reporting import markdown
from hybridtts.selection import InventorySettings
from hybridtts.vocoders import Analysis
from hybridtts.voice import Recipe, Voice


def differences_ms(voice: Voice, corpus: Path, labels: Path, count: int) -> np.ndarray:
    """Ours less theirs, at each boundary whose two phones are neighbours in both."""
    utterances = read_corpus(corpus).utterances[-count:]
    pairs = []
    for reference in voice.align(utterances):
        if path := find_label(labels, reference.utterance.name):
            pairs.append((reference.phones(), read_labels(path)))
    return 1000 * boundary_differences(pairs)


def festival_corpus(folder: Path) -> Path:
    """Audio with text beside it, and the synthesiser's own segments in lab/."""
    (folder / "lab").mkdir()
    program = ["(voice_cmu_us_slt_arctic_hts)"]
    for number, text in enumerate(practice_sentences()):
        (folder / f"{number:03d}.txt").write_text(text)
        program += [
            f'(set! utt (SynthText "{text}"))',
            f'(utt.save.wave utt "{number:03d}.wav" \'riff)',
            f'(utt.save.segs utt "lab/{number:03d}.lab")',
        ]
    (folder / "read.scm").write_text("\n".join(program))
    subprocess.run(["festival", "-b", "read.scm"], cwd=folder, check=True)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, metavar="VOICE CORPUS LABELS")
    parser.add_argument("--festival", action="store_true")
    parser.add_argument("--count", type=int, default=100, help="of the last utterances")
    arguments = parser.parse_args()
    if arguments.festival:
        with tempfile.TemporaryDirectory() as scratch:
            corpus = festival_corpus(Path(scratch))
            recipe = Recipe(analysis=Analysis(sample_rate=16_000), inventory=InventorySettings(0))
            found = differences_ms(
                Voice.build(corpus, recipe), corpus, corpus / "lab", arguments.count
            )
    elif len(arguments.paths) == 3:
        voice, corpus, labels = arguments.paths
        found = differences_ms(Voice.load(voice), corpus, labels, arguments.count)
    else:
        parser.error("give a voice, its corpus and a folder of labels, or --festival")
    size = np.abs(found)
    row = {
        "boundaries": len(found),
        "mean offset, ms": found.mean(),
        "median |ms|": np.median(size),
    }
    print(markdown([row | {f"% within {ms} ms": 100 * (size <= ms).mean() for ms in (10, 20, 50)}]))


if __name__ == "__main__":
    main()
