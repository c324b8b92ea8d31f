"""Change, insert and delete a word in a corpus's last recordings, for docs/editing.md.

Needs the scoring extra and the judges. It downloads wav2vec2.
"""

import argparse
import random
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

import numpy as np
import pyworld

from experiments.corpora import first_utterances
from hybridtts import Voice
from hybridtts.cli import parse_settings
from hybridtts.corpus import Utterance, read_audio, read_corpus
from hybridtts.editing import edit_recording
from hybridtts.evaluation import each_judged_by
from hybridtts.reporting import markdown
from hybridtts.voice import CorpusSettings, Recipe, Synthesis, shared_voice

RATE, FIVE_MINUTES = 16_000, 100
KINDS = ("change", "insert", "delete")
WORDS = ("garden", "simple", "river", "paper", "market", "silver", "morning", "village", "table")
TRUSTING = Recipe(corpus=CorpusSettings(verify=False))  # so that every take is measured
JUDGES = ("panel", "wer_wav2vec2")


def edited_text(text: str, kind: str, chance: random.Random) -> str:
    """At a word of four letters or more, if there is one, with no punctuation."""
    words = text.split()
    plain = [n for n, word in enumerate(words) if word.isalpha()] or [0]
    at, new = chance.choice([n for n in plain if len(words[n]) > 3] or plain), chance.choice(WORDS)
    words[at : at + 1] = {"change": [new], "insert": [new, words[at]], "delete": []}[kind]
    return " ".join(words)


def pitch_steps(samples: np.ndarray, joins: Sequence[float]) -> list[float]:
    """The largest change in semitones over 10 ms within 40 ms of each join, by DIO."""
    f0, times = pyworld.dio(samples, RATE, frame_period=5)
    semitones = 12 * np.log2(np.where(f0 > 0, f0, np.nan))
    steps = np.nan_to_num(np.abs(semitones[2:] - semitones[:-2]))
    return [steps[np.abs(times[1:-1] - join) <= 0.04].max(initial=0) for join in joins]


def measured(
    takes: Sequence[Utterance], kind: str, voice: Voice, settings: Synthesis, judges: Sequence[str]
) -> dict[str, object]:
    chance, rows = random.Random(0), []
    with tempfile.TemporaryDirectory() as scratch:
        for take in takes:
            text, output = edited_text(take.text, kind, chance), Path(scratch, "edited.wav")
            edit = edit_recording(take.audio, take.text, text, output, voice, settings, TRUSTING)
            old, new = (read_audio(file, RATE).samples for file in (take.audio, output))
            before, after = each_judged_by(judges, [old, new], RATE, [take.text, text])
            own = pitch_steps(old, [t for s in edit.spans for t in (s.old_start, s.old_end)])
            made = pitch_steps(new, [t for s in edit.spans for t in (s.new_start, s.new_end)])
            row = {
                f"{name} gained": after[name] - before[name] for name in after if name != "words"
            }
            step = {"pitch step gained": fmean(made) - fmean(own)}
            rows.append(row | step | {"untouched": edit.untouched_share})
    means = {name: [row[name] for row in rows] for name in rows[0]}
    spread = {name: 1.96 * np.std(own, ddof=1) / len(own) ** 0.5 for name, own in means.items()}
    return {"edit": kind} | {k: f"{fmean(own):.3f} ± {spread[k]:.3f}" for k, own in means.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("overrides", nargs="*", metavar="key=value")
    parser.add_argument("--voice", type=Path, help="by default, of the first 100 utterances")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--takes", type=int, nargs=2, default=(-20, None), metavar=("FROM", "TO"))
    parser.add_argument("--no-wer", action="store_true")
    arguments = parser.parse_args()
    settings, corpus = parse_settings(arguments.overrides), arguments.corpus
    file = arguments.voice or shared_voice(first_utterances(corpus, FIVE_MINUTES), settings.recipe)
    takes, voice = read_corpus(corpus).utterances[slice(*arguments.takes)], Voice.load(file)
    given = voice, settings.synthesis, JUDGES[:1] if arguments.no_wer else JUDGES
    print(markdown([measured(takes, kind, *given) for kind in arguments.kinds]))


if __name__ == "__main__":
    main()
